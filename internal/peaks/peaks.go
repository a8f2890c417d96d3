// Package peaks works on the power profiles in which the receivers look for a signal.
package peaks

import (
	"math"
	"unsafe"

	"github.com/slphy/slphy/internal/simd"
)

// Find returns where power is largest from low to high, between points by a parabola.
func Find(power func(int) float64, low, high int) float64 {
	at, best := (low+high)/2, 0.0
	for i := low; i <= high; i++ {
		if p := power(i); p > best {
			at, best = i, p
		}
	}
	before, here, after := math.Sqrt(power(at-1)), math.Sqrt(best), math.Sqrt(power(at+1))
	if before > here || after > here || !(before+after < 2*here) {
		return float64(at)
	}
	return float64(at) + (after-before)/(2*(2*here-before-after))
}

// AddPowers adds x[i] to dst[i].
func AddPowers(dst, x []float32) {
	pairs := func(x []float32) []complex64 {
		return unsafe.Slice((*complex64)(unsafe.Pointer(unsafe.SliceData(x))), len(x)/2)
	}
	simd.Active.AddScaled(pairs(dst), pairs(x[:len(dst)]), 1)
	if last := len(dst) - 1; last%2 == 0 {
		dst[last] += x[last]
	}
}

// MaxWeightedSum returns the largest (x[i] + y[i])·w[i] over the length of w, or 0.
func MaxWeightedSum(x, y, w []float32) float32 { return simd.Active.MaxWeightedSum(x, y, w) }
