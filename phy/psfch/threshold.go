package psfch

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// orderStatistic estimates noise as the k-th smallest of n cells, which ignores up to n − k cells
// that hold signals. In noise, each cell's power is exponentially distributed.
type orderStatistic struct{ k, n int }

// mean is the expected value of the k-th smallest cell where the noise power is 1.
func (o orderStatistic) mean() (sum float64) {
	for i := range o.k {
		sum += 1 / float64(o.n-i)
	}
	return sum
}

// threshold returns the T for which the mean of one more cell of noise from each of one or two
// antennas exceeds T times the estimate with probability p. With t = antennas·T/mean, that is the
// product of (n−i)/(n−i+t) for i < k, so the estimate's own error is allowed for. Two antennas
// multiply it by 1 + Σ t/(n−i+t).
func (o orderStatistic) threshold(p float64, antennas int) float64 {
	lgamma := func(x float64) float64 { v, _ := math.Lgamma(x); return v }
	top, bottom := float64(o.n+1), float64(o.n-o.k+1)
	low, high := 0.0, 1e6
	for range 50 {
		t := (low + high) / 2
		second := float64(antennas-1) * t * (mathext.Digamma(top+t) - mathext.Digamma(bottom+t))
		if lgamma(top)-lgamma(bottom)+lgamma(bottom+t)-lgamma(top+t)+math.Log1p(second) > math.Log(p) {
			low = t
		} else {
			high = t
		}
	}
	return high * o.mean() / float64(antennas)
}

// meanThreshold is threshold for the mean of many cells. It takes the estimate to be as good as a
// mean of k cells, which makes their ratio F-distributed.
func (o orderStatistic) meanThreshold(p float64, cells int) float64 {
	x := mathext.InvRegIncBeta(float64(o.k), float64(cells), p)
	return (1 - x) / x * float64(o.k) / float64(cells)
}

// smallest returns the k-th smallest of some powers, from 1, and overwrites them. Their bits sort as
// they do, so it narrows them down a byte at a time, without the branches that noise would defeat.
func smallest(x []float32, k int) float32 {
	for _, shift := range [...]uint{23, 15, 7, 0} {
		var counts [256]int32
		for _, v := range x {
			counts[byte(math.Float32bits(v)>>shift)]++
		}
		digit, n := byte(0), 0
		for ; int(counts[digit]) < k; digit++ {
			k -= int(counts[digit])
		}
		for _, v := range x {
			x[n] = v
			n += int((uint32(byte(math.Float32bits(v)>>shift)^digit) - 1) >> 31)
		}
		if x = x[:n]; n == 1 {
			break
		}
	}
	return x[0]
}
