package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func (a isa) softKernels() {
	a.parts()
	a.demap()
	a.misses()
	a.addSoft()
	a.signs()
	a.minSum()
}

// parts works on 256 bits with either instruction set, since memory is what limits it.
func (a isa) parts() {
	a.text("parts", "func(re, im, step []float32, x, y []complex64, a, b float32)")
	scale := func(name string) VecVirtual {
		v := YMM()
		VBROADCASTSS(Load(Param(name), XMM()), v)
		return v
	}
	x, y, first := pointer("x"), pointer("y"), scale("a")
	outputs := []struct {
		dst, src Register
		lanes    U8
		scale    VecVirtual
	}{{pointer("re"), x, 0x88, first}, {pointer("im"), x, 0xdd, first}, {pointer("step"), y, 0x88, scale("b")}}
	loop("next", length("re"), 8, func(i Register) {
		for _, o := range outputs {
			v := YMM()
			VMOVUPS(at(o.src, i, 8), v)
			VSHUFPS(o.lanes, at(o.src, i, 8).Offset(32), v, v)
			VPERMPD(U8(0xd8), v, v)
			VMULPS(o.scale, v, v)
			VMOVUPS(v, at(o.dst, i, 4))
		}
	})
	leave()
}

// dwords fills a vector with a 32-bit constant.
func (a isa) dwords(value uint32) VecVirtual {
	g, v := GP32(), a.vec()
	MOVL(U32(value), g)
	VMOVD(g, v.AsX())
	VPBROADCASTD(v.AsX(), v)
	return v
}

func (a isa) demap() {
	a.text("demap", "func(planes []int8, re, im, step []float32, scrambling []byte, stride, levels int, limit float32)")
	planes, re, im, step, scrambling := pointer("planes"), pointer("re"), pointer("im"), pointer("step"), pointer("scrambling")
	stride, levels := integer("stride"), integer("levels")
	high, sign, half := a.broadcast(Load(Param("limit"), XMM())), a.dwords(1<<31), a.dwords(0x3f000000)
	loop("next", length("re"), a.bytes/4, func(i Register) {
		axes, t, flips := []VecVirtual{a.load(at(re, i, 4)), a.load(at(im, i, 4))}, a.load(at(step, i, 4)), a.vec()
		VPMOVZXBD(at(scrambling, i, 1), flips)
		out := GP64()
		LEAQ(at(planes, i, 1), out)
		loop("level", levels, 1, func(Register) {
			for _, x := range axes {
				size, v := a.vec(), a.vec()
				VANDNPS(x, sign, size)
				VPSLLD(U8(31), flips, v)
				VPSRLD(U8(1), flips, flips)
				VXORPS(x, v, v)
				VANDPS(sign, v, v)
				VSUBPS(size, t, x)
				VMINPS(high, size, size) // takes the limit for NaN
				VORPS(size, v, v)
				VCVTPS2DQ(v, v)
				a.storeBytes(v, Mem{Base: out})
				ADDQ(stride, out)
			}
			VMULPS(half, t, t)
		})
	})
	leave()
}

func (a isa) misses() {
	a.text("misses", "func(sums *[4]float32, re, im, step []float32, half float32, outer uint32)")
	out, re, im, step := integer("sums"), pointer("re"), pointer("im"), pointer("step")
	half, outer := a.broadcast(Load(Param("half"), XMM())), a.vec()
	VMOVD(Load(Param("outer"), GP32()), outer.AsX())
	VPBROADCASTD(outer.AsX(), outer)
	sign, odd, one, zero, sum, count := a.dwords(1<<31), a.dwords(1), a.dwords(0x3f800000), a.zero(), a.zero(), a.zero()
	loop("next", length("re"), a.bytes/4, func(i Register) {
		t, scale, squares := a.load(at(step, i, 4)), a.vec(), a.zero()
		VDIVPS(t, half, scale)
		for _, axis := range []Register{re, im} {
			x, point := a.vec(), a.vec()
			VANDNPS(at(axis, i, 4), sign, x)
			VMULPS(scale, x, x)
			VCVTTPS2DQ(x, point)
			VORPS(odd, point, point)
			VPMINUD(outer, point, point)
			VCVTDQ2PS(point, point)
			VSUBPS(point, x, x)
			VFMADD231PS(x, x, squares)
		}
		const greater = U8(0x1e)
		if a.wide() {
			counts := K()
			VCMPPS(greater, zero, t, counts)
			VADDPS(squares, sum, counts, sum)
			VADDPS(one, count, counts, count)
			return
		}
		VCMPPS(greater, zero, t, t)
		VANDPS(t, squares, squares)
		VANDPS(one, t, t)
		VADDPS(squares, sum, sum)
		VADDPS(t, count, count)
	})
	VMOVSD(a.fold(sum, VADDPS), Mem{Base: out})
	VMOVSD(a.fold(count, VADDPS), Mem{Base: out, Disp: 8})
	leave()
}

func (a isa) signs() {
	a.text("signs", "func(dst []byte, x []int8)")
	dst, x, order := pointer("dst"), pointer("x"), a.load(reversedBytes)
	loop("next", length("dst"), a.bytes/8, func(i Register) {
		v := a.load(at(x, i, 8))
		if VPSHUFB(order, v, v); a.wide() {
			bits := K()
			VPMOVB2M(v, bits)
			KMOVQ(bits, at(dst, i, 1))
			return
		}
		bits := GP32()
		VPMOVMSKB(v, bits)
		MOVL(bits, at(dst, i, 1))
	})
	leave()
}

// storeBytes stores each dword of v as a byte.
func (a isa) storeBytes(v VecVirtual, m Mem) {
	if a.wide() {
		VPMOVSDB(v, m)
		return
	}
	t := XMM()
	VEXTRACTI128(U8(1), v, t)
	VPACKSSDW(t, v.AsX(), t)
	VPACKSSWB(t, t, t)
	VMOVQ(t, m)
}

func (a isa) addSoft() {
	a.text("addSoft", "func(dst, x []int8)")
	dst, x := pointer("dst"), pointer("x")
	loop("next", length("dst"), a.bytes, func(i Register) {
		v := a.load(at(dst, i, 1))
		VPADDSB(at(x, i, 1), v, v)
		VMOVUPS(v, at(dst, i, 1))
	})
	leave()
}

// minSum updates one layer, a vector of checks at a time. It goes from the last vector down, so that
// what the last one spills past z is overwritten by the second copy of the first.
func (a isa) minSum() {
	const maxDegree, edgeBytes = 19, 8
	a.text("minSum", "func(beliefs, messages, earlier, unsatisfied []int8, edges [][2]uint32, z int, rule *[33]uint8)")
	beliefs, messages, earlier, unsatisfied := pointer("beliefs"), pointer("messages"), pointer("earlier"), pointer("unsatisfied")
	edges, degree, z, rule := pointer("edges"), length("edges"), integer("z"), Mem{Base: integer("rule")}
	extrinsic := GP64()
	LEAQ(AllocLocal((maxDegree+1)*a.bytes).Offset(a.bytes-1), extrinsic)
	ANDQ(I8(int8(-a.bytes)), extrinsic)
	correction, limit, offset, fifteen := a.vec(), a.vec(), a.vec(), a.dwords(0x0f0f0f0f)
	for k, table := range []VecVirtual{offset, correction} {
		if a.wide() {
			VBROADCASTI32X4(rule.Offset(16*k), table)
		} else {
			VBROADCASTI128(rule.Offset(16*k), table)
		}
	}
	VPBROADCASTB(rule.Offset(32), limit)
	i := GP64()
	LEAQ(Mem{Base: z, Disp: -1}, i)
	ANDQ(I8(int8(-a.bytes)), i)
	Label("vector")
	column, slot := GP64(), GP64()
	LEAQ(at(beliefs, i, 1), column)
	eachEdge := func(label string, field int, body func(belief, saved Mem)) {
		XORQ(slot, slot)
		loop(label, degree, 1, func(e Register) {
			where := GP64()
			MOVL(at(edges, e, edgeBytes).Offset(field), where.As32())
			ADDQ(column, where)
			body(Mem{Base: where}, at(extrinsic, slot, 1))
			ADDQ(U8(a.bytes), slot)
		})
	}

	least, second, signs, parity := a.dwords(0x7f7f7f7f), a.vec(), a.zero(), a.zero()
	VMOVAPS(least, second)
	eachEdge("gather", 0, func(belief, saved Mem) {
		v, size, t := a.load(belief), a.vec(), a.vec()
		VXORPS(v, parity, parity)
		VPSUBSB(at(earlier, slot, 1), v, v)
		VMOVUPS(v, saved)
		VXORPS(v, signs, signs)
		VPABSB(v, size)
		VPMAXUB(size, least, t)
		VPMINUB(size, least, least)
		VPMINUB(t, second, second)
	})
	VORPS(at(unsatisfied, i, 1), parity, parity)
	VMOVUPS(parity, at(unsatisfied, i, 1))

	less := func(x, table, index VecVirtual) VecVirtual {
		v := a.vec()
		VPMINUB(fifteen, index, v)
		VPSHUFB(v, table, v)
		VPSUBUSB(v, x, v)
		return v
	}
	gap := a.vec()
	VPSUBB(least, second, gap)
	toOthers, toLeast := less(less(least, offset, least), correction, gap), less(second, offset, second)
	VPMINUB(limit, toOthers, toOthers)
	VPMINUB(limit, toLeast, toLeast)
	zero := a.zero()
	eachEdge("scatter", 4, func(belief, saved Mem) {
		v, size, sign, m := a.load(saved), a.vec(), a.vec(), a.vec()
		VPABSB(v, size)
		VXORPS(v, signs, sign)
		if a.wide() {
			isLeast, negative := K(), K()
			VPCMPEQB(size, least, isLeast)
			VPBLENDMB(toLeast, toOthers, isLeast, m)
			VPMOVB2M(sign, negative)
			VPSUBB(m, zero, negative, m)
		} else {
			VPCMPEQB(size, least, size)
			VPBLENDVB(size, toLeast, toOthers, m)
			VPSUBB(m, zero, size)
			VPBLENDVB(sign, size, m, m)
		}
		VMOVUPS(m, at(messages, slot, 1))
		VPADDSB(m, v, v)
		VMOVUPS(v, belief)
		VMOVUPS(v, belief.Idx(z, 1))
	})
	ADDQ(slot, messages)
	ADDQ(slot, earlier)
	SUBQ(U8(a.bytes), i)
	JGE(LabelRef("vector"))
	leave()
}
