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
	a.mulScaled()
	a.dotConj()
	a.energy()
	a.power()
	a.fromInt16()
	a.maxWeightedSum()
}

func (a isa) mul(name string, combine func(...Op), add bool) {
	a.text(name, "func(dst, x, y []complex64)")
	dst, x, y := pointer("dst"), pointer("x"), pointer("y")
	a.elements(length("dst"), func(a isa, i Register) {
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
	a.elements(length("dst"), func(a isa, i Register) {
		v, divisor := a.load(at(x, i, 8)), a.vec()
		VMOVSLDUP(at(y, i, 8), divisor)
		VADDPS(a.fit(one), divisor, divisor)
		VDIVPS(divisor, v, v)
		VMOVUPS(v, at(dst, i, 8))
	})
	leave()
}

func (a isa) scale(name string, add bool) {
	a.text(name, "func(dst, x []complex64, re, im float32)")
	dst, x := pointer("dst"), pointer("x")
	re, im := a.broadcast(Load(Param("re"), XMM())), a.broadcast(Load(Param("im"), XMM()))
	a.elements(length("dst"), func(a isa, i Register) {
		v := a.load(at(x, i, 8))
		a.cmul(v, a.fit(re), a.fit(im))
		if add {
			VADDPS(at(dst, i, 8), v, v)
		}
		VMOVUPS(v, at(dst, i, 8))
	})
	leave()
}

func (a isa) mulScaled() {
	a.text("mulScaled", "func(dst, x, y []complex64, re, im float32)")
	dst, x, y := pointer("dst"), pointer("x"), pointer("y")
	re, im := a.broadcast(Load(Param("re"), XMM())), a.broadcast(Load(Param("im"), XMM()))
	a.elements(length("dst"), func(a isa, i Register) {
		v := a.load(at(x, i, 8))
		a.cmul(v, a.fit(re), a.fit(im))
		yRe, yIm := a.split(at(y, i, 8))
		a.cmul(v, yRe, yIm)
		VMOVUPS(v, at(dst, i, 8))
	})
	leave()
}

// reduce adds terms up over n complex values, a multiple of 4, in several chains at once. It returns
// each sum's even and odd lanes.
func (a isa) reduce(n Register, count, chains int, add func(a isa, i Register, offset int, sums []VecVirtual)) (totals []Register) {
	sums, i := make([][]VecVirtual, chains), counter()
	for k := range sums {
		for range count {
			sums[k] = append(sums[k], a.zero())
		}
	}
	upTo("next", i, n, chains*a.bytes/8, func() {
		for k := range sums {
			add(a, i, k*a.bytes, sums[k])
		}
	})
	var rest []VecVirtual
	for range count {
		rest = append(rest, avx2.zero())
	}
	upTo("rest", i, n, 4, func() { add(avx2, i, 0, rest) })
	for j, total := range sums[0] {
		for _, chain := range sums[1:] {
			VADDPS(chain[j], total, total)
		}
		VADDPS(a.fit(rest[j]), total, total) // a narrow write has cleared the upper half
		totals = append(totals, a.fold(total, VADDPS))
	}
	return totals
}

func (a isa) dotConj() {
	a.text("dotConj", "func(sums *[4]float32, x, y []complex64)")
	out, x, y := integer("sums"), pointer("x"), pointer("y")
	for k, total := range a.reduce(length("x"), 2, 2, func(a isa, i Register, offset int, sums []VecVirtual) {
		v := a.load(at(x, i, 8).Offset(offset))
		re, im := a.split(at(y, i, 8).Offset(offset))
		VFMADD231PS(v, re, sums[0])
		VFMADD231PS(v, im, sums[1])
	}) {
		VMOVSD(total, Mem{Base: out, Disp: 8 * k})
	}
	leave()
}

func (a isa) energy() {
	a.text("energy", "func(sums *[2]float32, x []complex64)")
	out, x := integer("sums"), pointer("x")
	VMOVSD(a.reduce(length("x"), 1, 128/a.bytes, func(a isa, i Register, offset int, sums []VecVirtual) {
		v := a.load(at(x, i, 8).Offset(offset))
		VFMADD231PS(v, v, sums[0])
	})[0], Mem{Base: out})
	leave()
}

func (a isa) fromInt16() {
	a.text("fromInt16", "func(dst []complex64, raw []byte)")
	dst, raw, scale := pointer("dst"), pointer("raw"), a.dwords(math.Float32bits(1.0/(1<<15)))
	a.elements(length("dst"), func(a isa, i Register) {
		v := a.vec()
		VPMOVSXWD(at(raw, i, 4), v)
		VCVTDQ2PS(v, v)
		VMULPS(a.fit(scale), v, v)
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
