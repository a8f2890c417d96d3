package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const passSignature = "func(dst, src, twiddles []complex64, m, s int, k *[4]float32)"

func (a isa) fftKernels() {
	a.fftFirst()
	a.matchKernels()
	for _, radix := range []int{4, 8} {
		a.fftMiddle(radix)
	}
	for _, radix := range []int{3, 4, 8} {
		a.fftLast(radix)
	}
}

// butterfly emits small DFTs. sign·swap(x) is x turned a quarter in the transform's direction.
type butterfly struct {
	isa
	sign VecVirtual
	c1   VecVirtual // radix 8: √½; radix 3: cos(2π/3)
	c2   VecVirtual // radix 3: sin(2π/3)
}

func (a isa) newButterfly(radix int) butterfly {
	k := Mem{Base: integer("k")}
	b := butterfly{isa: a, sign: a.vec()}
	VBROADCASTSD(k, b.sign)
	switch radix {
	case 8:
		b.c1 = a.broadcast(rootHalf)
	case 3:
		b.c1, b.c2 = a.broadcast(k.Offset(8)), a.broadcast(k.Offset(12))
	}
	return b
}

func (b butterfly) addSub(x, y VecVirtual) (sum, diff VecVirtual) {
	diff = b.vec()
	VSUBPS(y, x, diff)
	VADDPS(y, x, x)
	return x, diff
}

// addSubScaled returns x ± c·y.
func (b butterfly) addSubScaled(x, y, c VecVirtual) (sum, diff VecVirtual) {
	diff = b.vec()
	VMOVAPS(x, diff)
	VFMADD231PS(y, c, x)
	VFNMADD231PS(y, c, diff)
	return x, diff
}

// addSubTurned returns x ± y turned a quarter.
func (b butterfly) addSubTurned(x, y VecVirtual) (sum, diff VecVirtual) {
	return b.addSubScaled(x, b.swap(y), b.sign)
}

func (b butterfly) dft(x []VecVirtual) []VecVirtual {
	y := make([]VecVirtual, len(x))
	switch len(x) {
	case 3:
		s, d := b.addSub(x[1], x[2])
		y[0] = b.vec()
		VADDPS(s, x[0], y[0])
		VFMADD231PS(s, b.c1, x[0])
		VMULPS(b.c2, d, d)
		y[1], y[2] = b.addSubTurned(x[0], d)
	case 4:
		s0, d0 := b.addSub(x[0], x[2])
		s1, d1 := b.addSub(x[1], x[3])
		y[0], y[2] = b.addSub(s0, s1)
		y[1], y[3] = b.addSubTurned(d0, d1)
	case 8:
		var s, d [4]VecVirtual
		for i := range 4 {
			s[i], d[i] = b.addSub(x[i], x[i+4])
		}
		for i, v := range b.dft(s[:]) {
			y[2*i] = v
		}
		e0, e1 := b.addSubTurned(d[0], d[2])
		o0, o1 := b.addSubTurned(d[1], d[3])
		VFMADD231PS(b.swap(o0), b.sign, o0)  // √2 · an eighth of a turn
		VFNMADD231PS(b.swap(o1), b.sign, o1) // −√2 · three eighths
		y[1], y[5] = b.addSubScaled(e0, o0, b.c1)
		y[7], y[3] = b.addSubScaled(e1, o1, b.c1)
	}
	return y
}

// rows addresses up to eight rows that lie a fixed distance apart.
type rows struct{ base, half, stride, stride3 Register }

func newRows(base, stride Register) rows {
	r := rows{base, GP64(), stride, GP64()}
	LEAQ(at(base, stride, 4), r.half)
	LEAQ(at(stride, stride, 2), r.stride3)
	return r
}

func (r rows) row(i int) Mem {
	base := r.base
	if i >= 4 {
		base = r.half
	}
	return []Mem{{Base: base}, at(base, r.stride, 1), at(base, r.stride, 2), at(base, r.stride3, 1)}[i%4]
}

func (r rows) advance(by Op) {
	ADDQ(by, r.base)
	ADDQ(by, r.half)
}

func (b butterfly) transform(in rows, radix int) []VecVirtual {
	x := make([]VecVirtual, radix)
	for i := range x {
		x[i] = b.load(in.row(i))
	}
	in.advance(U8(b.bytes))
	return b.dft(x)
}

func inBytes(name string) Register {
	r := integer(name)
	SHLQ(U8(3), r)
	return r
}

// fftFirst is the radix-8 pass with s = 1. Its lanes run over p, so it transposes before it stores.
func (a isa) fftFirst() {
	a.text("fftFirst", passSignature)
	b, in := a.newButterfly(8), newRows(pointer("src"), inBytes("m"))
	a.firstPass(integer("m"), func(Register) []VecVirtual { return b.transform(in, 8) })
}

func (a isa) firstPass(m Register, transform func(p Register) []VecVirtual) {
	dst, tw, lanes := pointer("dst"), pointer("twiddles"), a.bytes/8
	loop("next", m, lanes, func(p Register) {
		y := transform(p)
		for k := 1; k < 8; k++ {
			re, im := a.split(Mem{Base: tw, Disp: (k - 1) * a.bytes})
			a.cmul(y[k], re, im)
		}
		for k := 0; k < 8; k += lanes {
			for p, v := range a.transpose(y[k : k+lanes]) {
				VMOVUPS(v, Mem{Base: dst, Disp: 64*p + 8*k})
			}
		}
		ADDQ(U32(7*a.bytes), tw)
		ADDQ(U32(8*a.bytes), dst)
	})
	leave()
}

// transpose turns a square of complex values.
func (a isa) transpose(x []VecVirtual) []VecVirtual {
	half := len(x) / 2
	round := func(lo, hi func(x, y, dst Op), place func(i int) (int, int)) {
		y := make([]VecVirtual, len(x))
		for i := range half {
			l, h := place(i)
			y[l], y[h] = a.vec(), a.vec()
			lo(x[2*i+1], x[2*i], y[l])
			hi(x[2*i+1], x[2*i], y[h])
		}
		x = y
	}
	apart := func(i int) (int, int) { return i, i + half }
	round(func(x, y, d Op) { VUNPCKLPD(x, y, d) }, func(x, y, d Op) { VUNPCKHPD(x, y, d) }, apart)
	if !a.wide() {
		round(func(x, y, d Op) { VPERM2F128(U8(0x20), x, y, d) }, func(x, y, d Op) { VPERM2F128(U8(0x31), x, y, d) }, apart)
		return x
	}
	for range 2 {
		round(func(x, y, d Op) { VSHUFF64X2(U8(0x88), x, y, d) }, func(x, y, d Op) { VSHUFF64X2(U8(0xdd), x, y, d) }, apart)
	}
	return x
}

// fftMiddle is a pass whose lanes run over q and share their twiddles.
func (a isa) fftMiddle(radix int) {
	a.text(fmt.Sprint("fftMiddle", radix), passSignature)
	b := a.newButterfly(radix)
	tw, m, s, distance := pointer("twiddles"), integer("m"), inBytes("s"), inBytes("s")
	IMULQ(m, distance)
	in, out := newRows(pointer("src"), distance), newRows(pointer("dst"), s)
	Label("group")
	loop("next", s, a.bytes, func(Register) {
		for k, v := range b.transform(in, radix) {
			if k > 0 {
				w := Mem{Base: tw, Disp: 8 * (k - 1)}
				a.cmul(v, a.broadcast(w), a.broadcast(w.Offset(4)))
			}
			VMOVUPS(v, out.row(k))
		}
		out.advance(U8(a.bytes))
	})
	out.advance(out.stride3)
	if radix == 8 {
		LEAQ(at(out.base, s, 4), out.base)
		LEAQ(at(out.half, s, 4), out.half)
	}
	ADDQ(U8(8*(radix-1)), tw)
	DECQ(m)
	JNZ(LabelRef("group"))
	leave()
}

// fftLast is the pass with m = 1, whose twiddles are all 1.
func (a isa) fftLast(radix int) {
	a.text(fmt.Sprint("fftLast", radix), passSignature)
	b := a.newButterfly(radix)
	s := inBytes("s")
	in, out := newRows(pointer("src"), s), newRows(pointer("dst"), s)
	loop("next", s, a.bytes, func(Register) {
		for k, v := range b.transform(in, radix) {
			VMOVUPS(v, out.row(k))
		}
		out.advance(U8(a.bytes))
	})
	leave()
}
