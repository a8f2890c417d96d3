package simd

import (
	"math"
	"math/cmplx"
	"unsafe"
)

// Pass is one stage of a Stockham FFT of radix·m·s points. With w the root of unity of order
// radix·m, and for p < m and q < s:
//
//	dst[q + s·(radix·p + k)] = w^(p·k) · DFT_k of src[q + s·(p + m·j)] over j
type Pass struct {
	radix, m, s int
	twiddles    []complex64
	k           [4]float32 // the direction's signs, then cos and sin of 2π/3
	kernel      passKernel // nil where plain Go runs
}

// NewPass prepares a stage of radix 2, 3, 4 or 8.
func (p Path) NewPass(radix, m, s int, inverse bool) *Pass {
	sign := 1.0
	if inverse {
		sign = -1
	}
	ps := &Pass{radix: radix, m: m, s: s, k: [4]float32{float32(sign), float32(-sign), -0.5, float32(math.Sqrt(0.75))}}
	lanes := 1 // how many values of p have their twiddles side by side
	switch {
	case s == 1 && radix == 8 && m%8 == 0 && p != Generic:
		ps.kernel, lanes = asm[p].fftFirst, 2<<p
	case s%8 == 0 && m == 1:
		ps.kernel = asm[p].fftLast[radix]
	case s%8 == 0:
		ps.kernel = asm[p].fftMiddle[radix]
	}
	ps.twiddles = Aligned(m * (radix - 1))
	for i := range m {
		w := cmplx.Rect(1, -sign*2*math.Pi*float64(i)/float64(radix*m))
		for k, wk := 0, w; k < radix-1; k, wk = k+1, wk*w {
			ps.twiddles[(i/lanes*(radix-1)+k)*lanes+i%lanes] = complex64(wk)
		}
	}
	return ps
}

// Run applies the stage. dst may be src only where m is 1.
func (ps *Pass) Run(dst, src []complex64) {
	r, m, s := ps.radix, ps.m, ps.s
	dst, src = dst[:r*m*s], src[:r*m*s]
	if ps.kernel != nil {
		ps.kernel(dst, src, ps.twiddles, m, s, &ps.k)
		return
	}
	var x [8]complex64
	for p := range m {
		w := ps.twiddles[p*(r-1):][:r-1]
		for q := range s {
			for j := range r {
				x[j] = src[q+s*(p+m*j)]
			}
			ps.dft(&x)
			out := dst[q+s*r*p:]
			out[0] = x[0]
			for k, wk := range w {
				out[s*(k+1)] = Product(x[k+1], wk)
			}
		}
	}
}

// turn rotates x by a quarter in the transform's direction.
func (ps *Pass) turn(x complex64) complex64 { return complex(ps.k[0]*imag(x), ps.k[1]*real(x)) }

func times(x complex64, c float32) complex64 { return complex(real(x)*c, imag(x)*c) }

func (ps *Pass) dft4(a, b, c, d complex64) (y0, y1, y2, y3 complex64) {
	t := ps.turn(b - d)
	return a + c + (b + d), a - c + t, a + c - (b + d), a - c - t
}

func (ps *Pass) dft(x *[8]complex64) {
	switch ps.radix {
	case 2:
		x[0], x[1] = x[0]+x[1], x[0]-x[1]
	case 3:
		mid, t := x[0]+times(x[1]+x[2], ps.k[2]), ps.turn(times(x[1]-x[2], ps.k[3]))
		x[0], x[1], x[2] = x[0]+x[1]+x[2], mid+t, mid-t
	case 4:
		x[0], x[1], x[2], x[3] = ps.dft4(x[0], x[1], x[2], x[3])
	case 8:
		d0, d1, d2, d3 := x[0]-x[4], x[1]-x[5], x[2]-x[6], x[3]-x[7]
		x[0], x[2], x[4], x[6] = ps.dft4(x[0]+x[4], x[1]+x[5], x[2]+x[6], x[3]+x[7])
		x[1], x[3], x[5], x[7] = ps.dft4(d0, times(ps.turn(d1)+d1, math.Sqrt2/2), ps.turn(d2), times(ps.turn(d3)-d3, math.Sqrt2/2))
	}
}

// Aligned returns n zeros that start on a cache line. Go's allocator aligns sizes that are powers
// of two, and anything larger than a page's worth of them to a page.
func Aligned(n int) []complex64 {
	size := 128
	for size < min(n, 8192) {
		size *= 2
	}
	return make([]complex64, max(size, n))[:n:n]
}

// AlignedReals is Aligned for real values.
func AlignedReals(n int) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(Aligned(n/2+1)))), n)
}
