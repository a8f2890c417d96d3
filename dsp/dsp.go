// Package dsp holds signal processing that knows nothing of NR. Samples are complex64.
//
// Constructors allocate; nothing else does. Element-wise functions take their length from the
// first slice, and may work in place.
package dsp

import (
	"unsafe"

	"github.com/slphy/slphy/internal/simd"
)

// CodePath names the kernels in use: avx512, avx2 or generic. The environment variable SLPHY_SIMD
// can name a slower one than the CPU has.
func CodePath() string { return simd.Active.String() }

// Make returns n zero samples, aligned for the vector kernels.
func Make(n int) []complex64 { return simd.Aligned(n) }

// Mul sets dst[i] = x[i]·y[i].
func Mul(dst, x, y []complex64) { simd.Active.Mul(dst, x, y) }

// MulConj sets dst[i] = x[i]·conj(y[i]).
func MulConj(dst, x, y []complex64) { simd.Active.MulConj(dst, x, y) }

// AddMulConj adds x[i]·conj(y[i]) to dst[i].
func AddMulConj(dst, x, y []complex64) { simd.Active.AddMulConj(dst, x, y) }

// Scale sets dst[i] = c·x[i].
func Scale(dst, x []complex64, c complex64) { simd.Active.Scale(dst, x, c) }

// AddScaled adds c·x[i] to dst[i].
func AddScaled(dst, x []complex64, c complex64) { simd.Active.AddScaled(dst, x, c) }

// Correlate returns the sum of x[i]·conj(y[i]).
func Correlate(x, y []complex64) complex64 { return simd.Active.DotConj(x, y) }

// Energy returns the sum of |x[i]|².
func Energy(x []complex64) float64 { return float64(simd.Active.Energy(x)) }

// Power sets dst[i] = |x[i]|².
func Power(dst []float32, x []complex64) { simd.Active.Power(dst, x) }

// AddPowers adds x[i] to dst[i].
func AddPowers(dst, x []float32) {
	pairs := func(x []float32) []complex64 {
		return unsafe.Slice((*complex64)(unsafe.Pointer(unsafe.SliceData(x))), len(x)/2)
	}
	AddScaled(pairs(dst), pairs(x[:len(dst)]), 1)
	if last := len(dst) - 1; last%2 == 0 {
		dst[last] += x[last]
	}
}

// MaxWeightedSum returns the largest (x[i] + y[i])·w[i] over the length of w, or 0.
func MaxWeightedSum(x, y, w []float32) float32 { return simd.Active.MaxWeightedSum(x, y, w) }

// Ramp sets dst[i] = e^(j2π·(first + i·step)).
func Ramp(dst []complex64, first, step float64) {
	v, w := phasor(first), phasor(step)
	const head = 16
	for i := range dst[:min(len(dst), head)] {
		dst[i] = complex64(v)
		v *= w
	}
	// Each round doubles what is done, so rounding errors do not pile up.
	for done := 1; done < len(dst); done, w = 2*done, w*w {
		if done >= head {
			Scale(dst[done:min(2*done, len(dst))], dst, complex64(w))
		}
	}
}
