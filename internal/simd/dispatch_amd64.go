//go:build !purego

package simd

import "golang.org/x/sys/cpu"

func fastest() Path {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return Generic
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL && cpu.X86.HasAVX512BW:
		return AVX512
	}
	return AVX2
}

var asm = [...]kernels{
	AVX2: {
		mul: mulAVX2, mulConj: mulConjAVX2, scale: scaleAVX2, addScaled: addScaledAVX2,
		addMulConj: addMulConjAVX2, divRealPlusOne: divRealPlusOneAVX2,
		parts: partsAVX2, demap: demapAVX2, addSoft: addSoftAVX2, minSum: minSumAVX2,
		checkNode: checkNodeAVX2, bitNode: bitNodeAVX2, fromInt16: fromInt16AVX2,
		mulScaled: mulScaledAVX2, blend: blendAVX2, signs: signsAVX2,
		decimate: decimateAVX2, matchFirst: matchFirstAVX2, matchRest: matchRestAVX2,
		power: powerAVX2, fir: firAVX2, fftFirst: fftFirstAVX2,
		fftMiddle: [9]passKernel{4: fftMiddle4AVX2, 8: fftMiddle8AVX2},
		fftLast:   [9]passKernel{3: fftLast3AVX2, 4: fftLast4AVX2, 8: fftLast8AVX2},
	},
	AVX512: {
		mul: mulAVX512, mulConj: mulConjAVX512, scale: scaleAVX512, addScaled: addScaledAVX512,
		addMulConj: addMulConjAVX512, divRealPlusOne: divRealPlusOneAVX512,
		parts: partsAVX512, demap: demapAVX512, addSoft: addSoftAVX512, minSum: minSumAVX512,
		checkNode: checkNodeAVX512, bitNode: bitNodeAVX512, fromInt16: fromInt16AVX512,
		mulScaled: mulScaledAVX512, blend: blendAVX512, signs: signsAVX512,
		decimate: decimateAVX512, matchFirst: matchFirstAVX512, matchRest: matchRestAVX512,
		power: powerAVX512, fir: firAVX512, fftFirst: fftFirstAVX512,
		fftMiddle: [9]passKernel{4: fftMiddle4AVX512, 8: fftMiddle8AVX512},
		fftLast:   [9]passKernel{3: fftLast3AVX512, 4: fftLast4AVX512, 8: fftLast8AVX512},
	},
}

// The reductions are called directly: through a table, their results would escape to the heap.

func (p Path) dotConj(x, y []complex64) complex64 {
	var sums [4]float32
	if p == AVX512 {
		dotConjAVX512(&sums, x, y)
	} else {
		dotConjAVX2(&sums, x, y)
	}
	return complex(sums[0]+sums[3], sums[1]-sums[2])
}

func (p Path) maxWeightedSum(x, y, w []float32) (best [2]float32) {
	if p == AVX512 {
		maxWeightedSumAVX512(&best, x, y, w)
	} else {
		maxWeightedSumAVX2(&best, x, y, w)
	}
	return best
}

func (p Path) energy(x []complex64) float32 {
	var sums [2]float32
	if p == AVX512 {
		energyAVX512(&sums, x)
	} else {
		energyAVX2(&sums, x)
	}
	return sums[0] + sums[1]
}

func (p Path) misses(re, im, step []float32, half float32, outer uint32) (sum, count float32) {
	var sums [4]float32
	if p == AVX512 {
		missesAVX512(&sums, re, im, step, half, outer)
	} else {
		missesAVX2(&sums, re, im, step, half, outer)
	}
	return sums[0] + sums[1], sums[2] + sums[3]
}
