package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func (a isa) filterKernels() {
	a.fir()
	a.decimate()
	a.blend()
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

// decimate is fir for one phase and a step of whole vectors. Four outputs then meet the same inputs, each
// a step later than the one before.
func (a isa) decimate() {
	a.text("decimate", "func(dst, x []complex64, bank []float32, taps, step int)")
	dst, x, bank, taps, step, three := pointer("dst"), pointer("x"), pointer("bank"), inBytes("taps"), inBytes("step"), GP64()
	LEAQ(at(step, step, 2), three)
	loop("outputs", length("dst"), 4, func(n Register) {
		sums := [4]VecVirtual{a.zero(), a.zero(), a.zero(), a.zero()}
		loop("part", step, a.bytes, func(part Register) {
			i, in := GP64(), GP64()
			MOVQ(part, i)
			LEAQ(at(x, part, 1), in)
			window := []VecVirtual{a.load(Mem{Base: in}), a.load(at(in, step, 1)), a.load(at(in, step, 2))}
			LEAQ(at(x, three, 1), in)
			Label("tap")
			h := a.load(at(bank, i, 1))
			window = append(window, a.load(at(in, i, 1)))
			for k, sum := range sums {
				if VFMADD231PS(h, window[k], sum); k > 0 {
					VMOVAPS(window[k], window[k-1])
				}
			}
			ADDQ(step, i)
			CMPQ(i, taps)
			JLT(LabelRef("tap"))
		})
		VMOVUPS(a.foldFour(sums), at(dst, n, 8))
		LEAQ(at(x, step, 4), x)
	})
	leave()
}

// foldFour returns the sum of each vector's complex values.
func (a isa) foldFour(v [4]VecVirtual) Register {
	var pairs [2]Register
	for k := range pairs {
		low, high := a.vec(), a.vec()
		VUNPCKLPD(v[2*k+1], v[2*k], low)
		VUNPCKHPD(v[2*k+1], v[2*k], high)
		VADDPS(high, low, low)
		if pairs[k] = low.AsY(); a.wide() {
			VEXTRACTF64X4(U8(1), low, high.AsY())
			VADDPS(high.AsY(), pairs[k], pairs[k])
		}
	}
	low, high := YMM(), YMM()
	VPERM2F128(U8(0x20), pairs[1], pairs[0], low)
	VPERM2F128(U8(0x31), pairs[1], pairs[0], high)
	VADDPS(high, low, low)
	return low
}

// blend keeps at least four sums going, since each has to wait for its last term: of 32 outputs
// while there are as many, and then of 8 outputs over every fourth row.
func (a isa) blend() {
	a.text("blend", "func(dst []complex64, rows []float32, weights []complex64)")
	dst, n, rows, weights, count, i := pointer("dst"), length("dst"), pointer("rows"), pointer("weights"), length("weights"), counter()
	part := func(label string, outputs, chains int) {
		sums, row, j := make([][]VecVirtual, chains), GP64(), counter()
		for c := range sums {
			sums[c] = vectors(8*outputs/a.bytes, func(int) VecVirtual { return a.zero() })
		}
		LEAQ(at(rows, i, 8), row)
		add := func(c int) {
			weight := a.vec()
			VBROADCASTSD(at(weights, j, 8).Offset(8*c), weight)
			for k, sum := range sums[c] {
				VFMADD231PS(Mem{Base: row, Disp: k * a.bytes}, weight, sum)
			}
			LEAQ(at(row, n, 8), row)
		}
		upTo(label+"Rows", j, count, chains, func() {
			for c := range chains {
				add(c)
			}
		})
		if chains > 1 {
			upTo(label+"Rest", j, count, 1, func() { add(0) })
		}
		for k, sum := range sums[0] {
			for _, chain := range sums[1:] {
				VADDPS(chain[k], sum, sum)
			}
			VMOVUPS(sum, at(dst, i, 8).Offset(k*a.bytes))
		}
	}
	upTo("many", i, n, 32, func() { part("many", 32, 1) })
	upTo("few", i, n, 8, func() { part("few", 8, 4) })
	leave()
}
