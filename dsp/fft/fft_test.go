package fft

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	reference "github.com/mjibson/go-dsp/fft"
	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/simd"
)

func TestMatchesSecondFFT(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := 2; n <= 32768; n++ {
		if !Supported(n) {
			continue
		}
		x, wide, got := make([]complex64, n), make([]complex128, n), make([]complex64, n)
		for i := range x {
			x[i] = complex(rng.Float32()-0.5, rng.Float32()-0.5)
			wide[i] = complex128(x[i])
		}
		want := reference.FFT(wide)
		for _, path := range simd.Paths() {
			for _, inverse := range []bool{false, true} {
				newPlan(path, n, inverse).Transform(got, x)
				var worst float64
				for k, v := range got {
					if inverse {
						k = (n - k) % n
					}
					worst = max(worst, cmplx.Abs(complex128(v)-want[k]))
				}
				require.Less(t, worst, 1e-6*math.Sqrt(float64(n)), "size %d on %v, inverse %v", n, path, inverse)
			}
		}
	}
}

func TestUnsupportedSizes(t *testing.T) {
	for _, n := range []int{-3, 0, 1, 9, 640} {
		require.False(t, Supported(n), n)
	}
	require.Panics(t, func() { Forward(640) })
}
