//go:build !amd64 || purego

package simd

// Without assembly only Generic exists, and it reaches nothing below.

func fastest() Path { return Generic }

var asm [AVX512 + 1]kernels

func (Path) dotConj(_, _ []complex64) (sums [4]float32) { return sums }

func (Path) maxWeightedSum(_, _, _ []float32) (best [2]float32) { return best }
