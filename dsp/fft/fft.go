// Package fft computes complex64 discrete Fourier transforms of 2^n and 3·2^n points.
package fft

import (
	"fmt"
	"math/bits"

	"github.com/slphy/slphy/internal/simd"
)

// Plan transforms one size in one direction, without scaling. It is not safe for concurrent use.
type Plan struct {
	passes  []*simd.Pass
	scratch []complex64
}

// Supported reports whether n is 2^k or 3·2^k, and at least 2.
func Supported(n int) bool {
	if n%3 == 0 {
		return n > 0 && bits.OnesCount(uint(n/3)) == 1
	}
	return n > 1 && bits.OnesCount(uint(n)) == 1
}

// Forward plans X[k] = Σ x[i]·e^(−j2πik/n). It panics unless Supported(n).
func Forward(n int) *Plan { return newPlan(simd.Active, n, false) }

// Inverse plans x[i] = Σ X[k]·e^(+j2πik/n). It panics unless Supported(n).
func Inverse(n int) *Plan { return newPlan(simd.Active, n, true) }

func newPlan(path simd.Path, n int, inverse bool) *Plan {
	if !Supported(n) {
		panic(fmt.Sprintf("fft: size %d is neither 2^k nor 3·2^k", n))
	}
	p := &Plan{scratch: simd.Aligned(n)}
	for s := 1; s < n; {
		radix := nextRadix(n / s)
		p.passes = append(p.passes, path.NewPass(radix, n/s/radix, s, inverse))
		s *= radix
	}
	return p
}

// nextRadix takes eights first, avoids ending on a two, and leaves a three for last: that is the
// order in which every pass has a vector kernel.
func nextRadix(left int) int {
	switch bits.TrailingZeros(uint(left)) {
	case 0:
		return 3
	case 1:
		return 2
	case 2, 4:
		return 4
	}
	return 8
}

// Transform writes the transform of src to dst, which must not overlap it. src is left as it was.
func (p *Plan) Transform(dst, src []complex64) {
	last := len(p.passes) - 1
	for i, pass := range p.passes {
		// The last pass works in place, so the one before it also writes to dst.
		out := dst
		if i < last && (last-i)%2 == 0 {
			out = p.scratch
		}
		pass.Run(out, src)
		src = out
	}
}
