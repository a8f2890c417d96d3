package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func (a isa) polarKernels() {
	a.text("checkNode", "func(dst, a, b []float32)")
	dst, x, y, sign := pointer("dst"), pointer("a"), pointer("b"), a.dwords(1<<31)
	loop("next", length("dst"), a.bytes/4, func(i Register) {
		u, v, signs := a.load(at(x, i, 4)), a.load(at(y, i, 4)), a.vec()
		VXORPS(u, v, signs)
		VANDPS(sign, signs, signs)
		VANDNPS(u, sign, u)
		VANDNPS(v, sign, v)
		VPMINUD(u, v, v)
		VORPS(signs, v, v)
		VMOVUPS(v, at(dst, i, 4))
	})
	leave()

	a.text("bitNode", "func(dst, a, b []float32, left []byte)")
	dst, x, y = pointer("dst"), pointer("a"), pointer("b")
	left := pointer("left")
	loop("next", length("dst"), a.bytes/4, func(i Register) {
		v := a.vec()
		VPMOVZXBD(at(left, i, 1), v)
		VPSLLD(U8(31), v, v)
		VXORPS(at(x, i, 4), v, v)
		VADDPS(at(y, i, 4), v, v)
		VMOVUPS(v, at(dst, i, 4))
	})
	leave()
}
