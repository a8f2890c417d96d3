package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func (a isa) vectorKernels() {
	a.mul("mul", VFMADDSUB213PS, false)
	a.mul("mulConj", VFMSUBADD213PS, false)
	a.mul("addMulConj", VFMSUBADD213PS, true)
	a.divRealPlusOne()
	a.scale("scale", false)
	a.scale("addScaled", true)
	a.dotConj()
	a.power()
	a.fromInt16()
	a.maxWeightedSum()
}

func (a isa) mul(name string, combine func(...Op), add bool) {
	a.text(name, "func(dst, x, y []complex64)")
	dst, x, y := pointer("dst"), pointer("x"), pointer("y")
	loop("next", length("dst"), a.bytes/8, func(i Register) {
		v := a.load(at(x, i, 8))
		re, im := a.split(at(y, i, 8))
		t := a.swap(v)
		VMULPS(im, t, t)
		combine(t, re, v)
		if add {
			VADDPS(at(dst, i, 8), v, v)
		}
		VMOVUPS(v, at(dst, i, 8))
	})
	leave()
}

func (a isa) divRealPlusOne() {
	a.text("divRealPlusOne", "func(dst, x, y []complex64)")
	dst, x, y, one := pointer("dst"), pointer("x"), pointer("y"), a.dwords(0x3f800000)
	loop("next", length("dst"), a.bytes/8, func(i Register) {
		v, divisor := a.load(at(x, i, 8)), a.vec()
		VMOVSLDUP(at(y, i, 8), divisor)
		VADDPS(one, divisor, divisor)
		VDIVPS(divisor, v, v)
		VMOVUPS(v, at(dst, i, 8))
	})
	leave()
}

func (a isa) scale(name string, add bool) {
	a.text(name, "func(dst, x []complex64, re, im float32)")
	dst, x := pointer("dst"), pointer("x")
	re, im := a.broadcast(Load(Param("re"), XMM())), a.broadcast(Load(Param("im"), XMM()))
	loop("next", length("dst"), a.bytes/8, func(i Register) {
		v := a.load(at(x, i, 8))
		a.cmul(v, re, im)
		if add {
			VADDPS(at(dst, i, 8), v, v)
		}
		VMOVUPS(v, at(dst, i, 8))
	})
	leave()
}

func (a isa) dotConj() {
	a.text("dotConj", "func(sums *[4]float32, x, y []complex64)")
	sums, x, y := integer("sums"), pointer("x"), pointer("y")
	acc := [2][2]VecVirtual{{a.zero(), a.zero()}, {a.zero(), a.zero()}}
	loop("next", length("x"), a.bytes/4, func(i Register) {
		for k, s := range acc {
			v := a.load(at(x, i, 8).Offset(k * a.bytes))
			re, im := a.split(at(y, i, 8).Offset(k * a.bytes))
			VFMADD231PS(v, re, s[0])
			VFMADD231PS(v, im, s[1])
		}
	})
	for k := range 2 {
		VADDPS(acc[1][k], acc[0][k], acc[0][k])
		VMOVSD(a.fold(acc[0][k], VADDPS), Mem{Base: sums, Disp: 8 * k})
	}
	leave()
}

func (a isa) fromInt16() {
	a.text("fromInt16", "func(dst []complex64, raw []byte)")
	dst, raw, scale := pointer("dst"), pointer("raw"), a.dwords(math.Float32bits(1.0/(1<<15)))
	loop("next", length("dst"), a.bytes/8, func(i Register) {
		v := a.vec()
		VPMOVSXWD(at(raw, i, 4), v)
		VCVTDQ2PS(v, v)
		VMULPS(scale, v, v)
		VMOVUPS(v, at(dst, i, 8))
	})
	leave()
}

func (a isa) power() {
	a.text("power", "func(dst []float32, x []complex64)")
	dst, x := pointer("dst"), pointer("x")
	var even VecVirtual
	if a.wide() {
		even = a.load(evenFloats)
	}
	loop("next", length("dst"), a.bytes/4, func(i Register) {
		lo, hi := a.load(at(x, i, 8)), a.load(at(x, i, 8).Offset(a.bytes))
		VMULPS(lo, lo, lo)
		VMULPS(hi, hi, hi)
		if a.wide() {
			VADDPS(a.swap(lo), lo, lo)
			VADDPS(a.swap(hi), hi, hi)
			VPERMT2PS(hi, even, lo)
		} else {
			VHADDPS(hi, lo, lo)
			VPERMPD(U8(0xd8), lo, lo)
		}
		VMOVUPS(lo, at(dst, i, 4))
	})
	leave()
}

func (a isa) maxWeightedSum() {
	a.text("maxWeightedSum", "func(best *[2]float32, x, y, w []float32)")
	best, x, y, w := integer("best"), pointer("x"), pointer("y"), pointer("w")
	m := a.zero()
	loop("next", length("w"), a.bytes/4, func(i Register) {
		v := a.load(at(x, i, 4))
		VADDPS(at(y, i, 4), v, v)
		VMULPS(at(w, i, 4), v, v)
		VMAXPS(m, v, m) // keeps m where v is NaN
	})
	VMOVSD(a.fold(m, VMAXPS), Mem{Base: best})
	leave()
}

func (a isa) fir() {
	a.text("fir", "func(dst, x []complex64, bank []float32, taps int, phases, pos, step uint64)")
	dst, x, bank := pointer("dst"), pointer("x"), pointer("bank")
	taps, phases, pos, step := integer("taps"), integer("phases"), integer("pos"), integer("step")
	loop("output", length("dst"), 1, func(n Register) {
		in, row := GP64(), GP64()
		MOVQ(pos, in)
		MOVL(in.As32(), row.As32())
		SHRQ(U8(32), in)
		LEAQ(at(x, in, 8), in)
		IMULQ(phases, row)
		SHRQ(U8(32), row)
		IMULQ(taps, row)
		LEAQ(at(bank, row, 8), row)
		acc := []VecVirtual{a.zero(), a.zero()}
		loop("tap", taps, a.bytes/4, func(i Register) {
			for k, s := range acc {
				VFMADD231PS(at(row, i, 8).Offset(k*a.bytes), a.load(at(in, i, 8).Offset(k*a.bytes)), s)
			}
		})
		VADDPS(acc[1], acc[0], acc[0])
		VMOVSD(a.fold(acc[0], VADDPS), at(dst, n, 8))
		ADDQ(step, pos)
	})
	leave()
}
