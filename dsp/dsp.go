// Package dsp holds signal processing that knows nothing of NR. Samples are complex64.
//
// Constructors allocate; nothing else does. Element-wise functions take their length from the
// first slice, and may work in place.
package dsp

import (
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

// Ramp sets dst[i] = e^(j2π·(first + i·step)).
func Ramp(dst []complex64, first, step float64) {
	v, w := phasor(first), phasor(step)
	const head = 16
	w2 := w * w
	w4, v1, v2, v3, rest := w2*w2, v*w, v*w2, v*w*w2, dst[:min(len(dst), head)]
	for ; len(rest) >= 4; rest = rest[4:] { // four at a time, since each product waits for the one before
		rest[0], rest[1], rest[2], rest[3] = complex64(v), complex64(v1), complex64(v2), complex64(v3)
		v, v1, v2, v3 = v*w4, v1*w4, v2*w4, v3*w4
	}
	for i := range rest {
		rest[i], v = complex64(v), v*w
	}
	// Each round doubles what is done, so rounding errors do not pile up.
	for done, w := head, w4*w4*(w4*w4); done < len(dst); done, w = 2*done, w*w {
		Scale(dst[done:min(2*done, len(dst))], dst, complex64(w))
	}
}
