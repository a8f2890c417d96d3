package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const matchPoints = 1024

// matchKernels are the passes of a matched filter. The first takes in its product, and the last its powers.
func (a isa) matchKernels() {
	a.matchFirst()
	a.matchRest()
}

func constant(value int) Register {
	r := GP64()
	MOVQ(U32(value), r)
	return r
}

func (a isa) matchFirst() {
	a.text("matchFirst", "func(dst, x, y, twiddles []complex64, k *[4]float32)")
	b, x, y := a.newButterfly(8), pointer("x"), pointer("y")
	a.firstPass(constant(matchPoints/8), func(p Register) []VecVirtual {
		rows := make([]VecVirtual, 8)
		for j := range rows {
			rows[j] = a.load(at(x, p, 8).Offset(j * matchPoints))
			re, im := a.split(at(y, p, 8).Offset(j * matchPoints))
			t := a.swap(rows[j])
			VMULPS(im, t, t)
			VFMSUBADD213PS(t, re, rows[j])
		}
		return b.dft(rows)
	})
}

// matchRest works in place on rows of eight values, and so reads the last pass's rows in the order of their
// reversed digits. That pass has a radix of 16 where there are registers for it.
func (a isa) matchRest() {
	a.text("matchRest", "func(dst []float32, x, twiddles []complex64, k *[4]float32)")
	b, x, tw, radices, rows := a.newButterfly(8), pointer("x"), pointer("twiddles"), []int{4, 4}, matchPoints/8
	dft, powers := b.dft, a.narrowPowers
	if a.wide() {
		radices, dft, powers = []int{8}, b.sixteen(), a.widePowers()
	}
	for i, radix := range radices {
		rows /= radix
		b.inPlace(fmt.Sprint("pass", i), x, tw, radix, rows)
	}
	dst, s := pointer("dst"), matchPoints/rows
	loop("next", constant(8*radices[0]), 8, func(q Register) {
		for second := 0; second < s; second += 8 * radices[0] {
			for lane := 0; lane < 8; lane += a.bytes / 8 {
				y := dft(vectors(rows, func(j int) VecVirtual { return a.load(Mem{Base: x, Disp: 64*j + 8*lane}) }))
				for k, out := 0, at(dst, q, 4).Offset(4*(second+lane)); k < rows; k += 2 {
					powers(y[k], y[k+1], out.Offset(4*s*k), out.Offset(4*s*(k+1)))
				}
			}
			ADDQ(U32(64*rows), x)
		}
	})
	leave()
}

// inPlace is a pass over each group of radix·m rows. It leaves tw after its own twiddles.
func (b butterfly) inPlace(label string, x, tw Register, radix, m int) {
	loop(label, constant(64*m), 64, func(p Register) {
		for group := 0; group < 8*matchPoints; group += 64 * m * radix {
			for lane := 0; lane < 64; lane += b.bytes {
				row := func(j int) Mem { return at(x, p, 1).Offset(group + lane + 64*m*j) }
				for k, v := range b.dft(vectors(radix, func(j int) VecVirtual { return b.load(row(j)) })) {
					if w := (Mem{Base: tw, Disp: 8 * (k - 1)}); k > 0 {
						b.cmul(v, b.broadcast(w), b.broadcast(w.Offset(4)))
					}
					VMOVUPS(v, row(k))
				}
			}
		}
		ADDQ(U8(8*(radix-1)), tw)
	})
}

// narrowPowers stores the powers of two vectors.
func (a isa) narrowPowers(x, y VecVirtual, first, second Mem) {
	VMULPS(x, x, x)
	VMULPS(y, y, y)
	VHADDPS(y, x, x)
	VPERMPD(U8(0xd8), x, x)
	VMOVUPS(x.AsX(), first)
	VEXTRACTF128(U8(1), x, second)
}

func (a isa) widePowers() func(x, y VecVirtual, first, second Mem) {
	even, odd := a.load(evenFloats), a.dwords(1)
	VORPS(even, odd, odd)
	return func(x, y VecVirtual, first, second Mem) {
		re := a.vec()
		VMOVAPS(x, re)
		VPERMT2PS(y, even, re)
		VPERMT2PS(y, odd, x)
		VMULPS(x, x, x)
		VFMADD231PS(re, re, x)
		VMOVUPS(x.AsY(), first)
		VEXTRACTF64X4(U8(1), x, second)
	}
}

// sixteen returns a DFT made of two of eight points. A twiddle is its cosine times 1 + j·tangent.
func (b butterfly) sixteen() func([]VecVirtual) []VecVirtual {
	cos, tan := [4]VecVirtual{2: b.c1}, [4]VecVirtual{2: b.sign}
	for k := 1; k < 4; k += 2 {
		angle := float64(k) * math.Pi / 8
		cos[k], tan[k] = b.dwords(math.Float32bits(float32(math.Cos(angle)))), b.dwords(math.Float32bits(float32(math.Tan(angle))))
		VMULPS(b.sign, tan[k], tan[k])
	}
	return func(x []VecVirtual) []VecVirtual {
		even, odd := b.dft(vectors(8, func(j int) VecVirtual { return x[2*j] })), b.dft(vectors(8, func(j int) VecVirtual { return x[2*j+1] }))
		y := make([]VecVirtual, 16)
		y[0], y[8] = b.addSub(even[0], odd[0])
		y[4], y[12] = b.addSubTurned(even[4], odd[4])
		for k := 1; k < 4; k++ {
			VFMADD231PS(b.swap(odd[k]), tan[k], odd[k])
			y[k], y[8+k] = b.addSubScaled(even[k], odd[k], cos[k])
			VFNMADD231PS(b.swap(odd[8-k]), tan[k], odd[8-k])
			y[16-k], y[8-k] = b.addSubScaled(even[8-k], odd[8-k], cos[k])
		}
		return y
	}
}
