// Package simd holds the hot kernels. Plain Go defines each one; the assembly must agree with it.
package simd

import (
	"os"
	"strings"
)

//go:generate go run -C _asm . -out ../kernels_amd64.s -stubs ../stubs_amd64.go -pkg simd

// Path is one implementation of the kernels.
type Path uint8

// The paths, slowest first.
const (
	Generic Path = iota
	AVX2
	AVX512
)

// Active is the fastest path that the CPU has, or a slower one named by SLPHY_SIMD.
var Active = choose(os.Getenv("SLPHY_SIMD"))

func (p Path) String() string { return [...]string{"generic", "avx2", "avx512"}[p] }

// Paths lists the paths that this CPU can run, slowest first.
func Paths() []Path { return []Path{Generic, AVX2, AVX512}[:fastest()+1] }

func choose(name string) Path {
	for _, p := range Paths() {
		if strings.EqualFold(name, p.String()) {
			return p
		}
	}
	return fastest()
}

// The assembly's lengths must be a multiple of one of these.
const (
	quad  = 4
	block = 16
)

// kernels is one path's assembly. Every function needs a positive length.
type kernels struct {
	mul, mulConj, addMulConj, divRealPlusOne func(dst, x, y []complex64)
	scale, addScaled                         func(dst, x []complex64, re, im float32)
	mulScaled                                func(dst, x, y []complex64, re, im float32)
	blend                                    func(dst []complex64, rows []float32, weights []complex64)
	signs                                    func(dst []byte, x []int8)
	power                                    func(dst []float32, x []complex64)
	fir                                      func(dst, x []complex64, bank []float32, taps int, phases, pos, step uint64)
	demap                                    func(planes []int8, re, im, step []float32, scrambling []byte, stride, levels int, limit float32)
	parts                                    func(re, im, step []float32, x, y []complex64, a, b float32)
	addSoft                                  func(dst, x []int8)
	minSum                                   func(beliefs, messages, earlier, unsatisfied []int8, edges []Edge, z int, rule *MinSumRule)
	checkNode                                func(dst, a, b []float32)
	bitNode                                  func(dst, a, b []float32, left []byte)
	fromInt16                                func(dst []complex64, raw []byte)
	decimate                                 func(dst, x []complex64, bank []float32, taps, step int)
	matchFirst                               func(dst, x, y, twiddles []complex64, k *[4]float32)
	matchRest                                func(dst []float32, x, twiddles []complex64, k *[4]float32)
	fftFirst                                 passKernel
	fftMiddle                                [9]passKernel // by radix
	fftLast                                  [9]passKernel
}

type passKernel func(dst, src, twiddles []complex64, m, s int, k *[4]float32)

// head is how many of n elements a kernel takes that works in units of a power of two; Go does the rest.
func (p Path) head(n, unit int) int {
	if p == Generic {
		return 0
	}
	return n &^ (unit - 1)
}
