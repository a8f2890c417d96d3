package dsp

import "math"

// Peak returns where power is largest from low to high, between points by a parabola.
func Peak(power func(int) float64, low, high int) float64 {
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
