//go:build !amd64 || purego

package simd

// Without assembly only Generic exists, and it reaches nothing below.

func fastest() Path { return Generic }

var asm [AVX512 + 1]kernels

func (Path) dotConj(_, _ []complex64) complex64 { return 0 }

func (Path) maxWeightedSum(_, _, _ []float32) (best [2]float32) { return best }

func (Path) energy([]complex64) float32 { return 0 }

func (Path) misses(_, _, _ []float32, _ float32, _ uint32) (sum, count float32) { return 0, 0 }
