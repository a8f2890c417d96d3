// Command _asm writes the AVX2 and AVX-512 kernels of package simd. Each kernel is described
// once, over an isa, and emitted for both.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func main() {
	ConstraintExpr("!purego")
	declareConstants()
	for _, a := range []isa{avx2, {"AVX512", 64}} {
		a.vectorKernels()
		a.filterKernels()
		a.fftKernels()
		a.softKernels()
		a.polarKernels()
	}
	Generate()
}

// isa is an instruction set, known by the width of its registers.
type isa struct {
	name  string
	bytes int
}

var avx2 = isa{"AVX2", 32}

func (a isa) wide() bool { return a.bytes == 64 }

func (a isa) vec() VecVirtual {
	if a.wide() {
		return ZMM()
	}
	return YMM()
}

// fit is as much of v as the instruction set takes.
func (a isa) fit(v VecVirtual) Register {
	if a.wide() {
		return v.AsZ()
	}
	return v.AsY()
}

func (a isa) text(name, signature string) {
	TEXT(name+a.name, 0, signature)
	Pragma("noescape")
}

func (a isa) load(m Mem) VecVirtual {
	v := a.vec()
	VMOVUPS(m, v)
	return v
}

func (a isa) broadcast(m Op) VecVirtual {
	v := a.vec()
	VBROADCASTSS(m, v)
	return v
}

func (a isa) zero() VecVirtual {
	v := a.vec()
	VXORPS(v, v, v)
	return v
}

// swap exchanges the real and imaginary parts.
func (a isa) swap(x Op) VecVirtual {
	v := a.vec()
	VPERMILPS(U8(0xb1), x, v)
	return v
}

// split loads complex values as two vectors: each real part twice, and each imaginary part twice.
func (a isa) split(m Mem) (re, im VecVirtual) {
	re, im = a.vec(), a.vec()
	VMOVSLDUP(m, re)
	VMOVSHDUP(m, im)
	return re, im
}

// cmul multiplies x by re + j·im in place.
func (a isa) cmul(x VecVirtual, re, im Op) {
	t := a.swap(x)
	VMULPS(im, t, t)
	VFMADDSUB213PS(t, re, x)
}

// fold reduces v with op until its lowest two floats hold the even and the odd lanes' results.
func (a isa) fold(v VecVirtual, op func(...Op)) Register {
	t := YMM()
	if a.wide() {
		VEXTRACTF64X4(U8(1), v, t)
		op(t, v.AsY(), v.AsY())
	}
	VEXTRACTF128(U8(1), v.AsY(), t.AsX())
	op(t.AsX(), v.AsX(), v.AsX())
	VMOVHLPS(v.AsX(), v.AsX(), t.AsX())
	op(t.AsX(), v.AsX(), v.AsX())
	return v.AsX()
}

func vectors(n int, each func(j int) VecVirtual) []VecVirtual {
	all := make([]VecVirtual, n)
	for j := range all {
		all[j] = each(j)
	}
	return all
}

func pointer(name string) Register { return Load(Param(name).Base(), GP64()) }
func length(name string) Register  { return Load(Param(name).Len(), GP64()) }
func integer(name string) Register { return Load(Param(name), GP64()) }

func at(base, index Register, scale uint8) Mem { return Mem{Base: base, Index: index, Scale: scale} }

// loop runs body for i = 0, step, ... below n, which must be positive.
func loop(label string, n Register, step int, body func(i Register)) {
	i := GP64()
	XORQ(i, i)
	Label(label)
	body(i)
	ADDQ(U32(step), i)
	CMPQ(i, n)
	JLT(LabelRef(label))
}

// upTo goes on from i in steps, for as long as a whole one lies below n.
func upTo(label string, i, n Register, step int, body func()) {
	last := GP64()
	LEAQ(Mem{Base: n, Disp: -step}, last)
	CMPQ(i, last)
	JGT(LabelRef(label + "Done"))
	Label(label)
	body()
	ADDQ(U32(step), i)
	CMPQ(i, last)
	JLE(LabelRef(label))
	Label(label + "Done")
}

func counter() Register {
	i := GP64()
	XORQ(i, i)
	return i
}

// elements runs body over n complex values, a multiple of 4. An odd 4 take a narrow register.
func (a isa) elements(n Register, body func(a isa, i Register)) {
	i := counter()
	if upTo("next", i, n, a.bytes/8, func() { body(a, i) }); a.wide() {
		upTo("rest", i, n, 4, func() { body(avx2, i) })
	}
}

func leave() {
	VZEROUPPER()
	RET()
}

var rootHalf, evenFloats, reversedBytes Mem

func declareConstants() {
	rootHalf = ConstData("rootHalf", F32(0.70710678))
	evenFloats = GLOBL("evenFloats", RODATA|NOPTR)
	for i := range 16 {
		DATA(4*i, U32(2*i))
	}
	reversedBytes = GLOBL("reversedBytes", RODATA|NOPTR)
	for i := range 8 {
		DATA(8*i, U64(0x0001020304050607+uint64(i%2)*0x0808080808080808))
	}
}
