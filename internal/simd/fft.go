package simd

import (
	"math"
	"math/cmplx"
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
	run := ps.small
	switch r {
	case 8:
		run = ps.eights
	case 4:
		run = ps.fours
	}
	for p := range m {
		run(dst[s*r*p:], src[s*p:], ps.twiddles[p*(r-1):][:r-1])
	}
}

func times(x complex64, c float32) complex64 { return complex(real(x)*c, imag(x)*c) }

// turn rotates x by a quarter, in the direction of a sign.
func turn(x complex64, sign float32) complex64 { return complex(sign*imag(x), -sign*real(x)) }

func dft4(a, b, c, d complex64, sign float32) (y0, y1, y2, y3 complex64) {
	a, c, b, d = a+c, a-c, b+d, turn(b-d, sign)
	return a + b, c + d, a - b, c - d
}

// small runs the butterflies of radix 2 or 3 that share some twiddles.
func (ps *Pass) small(out, in, w []complex64) {
	s, d := ps.s, ps.s*ps.m
	for q := range s {
		a, b := in[q], in[q+d]
		if ps.radix == 2 {
			out[q], out[q+s] = a+b, Product(a-b, w[0])
			continue
		}
		c := in[q+2*d]
		mid, t := a+times(b+c, ps.k[2]), turn(times(b-c, ps.k[3]), ps.k[0])
		out[q], out[q+s], out[q+2*s] = a+b+c, Product(mid+t, w[0]), Product(mid-t, w[1])
	}
}

func (ps *Pass) fours(out, in, w []complex64) {
	s, d, sign := ps.s, ps.s*ps.m, ps.k[0]
	for q := range s {
		y0, y1, y2, y3 := dft4(in[q], in[q+d], in[q+2*d], in[q+3*d], sign)
		out[q], out[q+s], out[q+2*s], out[q+3*s] = y0, Product(y1, w[0]), Product(y2, w[1]), Product(y3, w[2])
	}
}

func (ps *Pass) eights(out, in, w []complex64) {
	s, d, sign := ps.s, ps.s*ps.m, ps.k[0]
	for q := range s {
		x0, x1, x2, x3, x4, x5, x6, x7 := in[q], in[q+d], in[q+2*d], in[q+3*d], in[q+4*d], in[q+5*d], in[q+6*d], in[q+7*d]
		d0, d1, d2, d3 := x0-x4, x1-x5, x2-x6, x3-x7
		y0, y2, y4, y6 := dft4(x0+x4, x1+x5, x2+x6, x3+x7, sign)
		out[q], out[q+2*s], out[q+4*s], out[q+6*s] = y0, Product(y2, w[1]), Product(y4, w[3]), Product(y6, w[5])
		y1, y3, y5, y7 := dft4(d0, times(turn(d1, sign)+d1, math.Sqrt2/2), turn(d2, sign), times(turn(d3, sign)-d3, math.Sqrt2/2), sign)
		out[q+s], out[q+3*s], out[q+5*s], out[q+7*s] = Product(y1, w[0]), Product(y3, w[2]), Product(y5, w[4]), Product(y7, w[6])
	}
}
