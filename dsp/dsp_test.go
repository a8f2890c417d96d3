package dsp

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func tone(n int, first, step float64) []complex64 {
	x := make([]complex64, n)
	Ramp(x, first, step)
	return x
}

// convert feeds x, which starts at index at, in uneven pieces.
func convert(t *testing.T, c *Converter, x []complex64, at int64) (all []complex64, first int64) {
	t.Helper()
	for i, size := 0, 1; i < len(x); size = size*7%997 + 1 {
		n := min(size, len(x)-i)
		out, outAt := c.Push(x[i:i+n], at+int64(i))
		if i == 0 {
			first = outAt
		}
		require.Equal(t, first+int64(len(all)), outAt)
		all, i = append(all, out...), i+n
	}
	out, _ := c.Flush()
	return append(all, out...), first
}

func TestConverterPassesAndStops(t *testing.T) {
	const n, at, shift = 20000, 123457, 0.01
	for _, step := range []float64{0.3, 20 / 30.72, 1.00002, 25 / 15.36, 2, 8} {
		width := min(1, 1/step)
		for _, f := range []float64{-0.44 * width, 0.03 * width, 0.56 * width} {
			if f > 0.5 {
				continue
			}
			c := NewConverter(shift, step, NewRateInterpolator(step), 1000)
			out, first := convert(t, c, tone(n, (f-shift)*at, f-shift), at)
			require.InDelta(t, n/step, len(out), 1.01)
			if f < width/2 {
				AddScaled(out, tone(len(out), f*step*float64(first), f*step), -1)
			}
			inner := out[200 : len(out)-200]
			assert.Less(t, ToDB(Energy(inner)/float64(len(inner))), DB(-60), "step %v, frequency %v", step, f)
		}
	}
}

func TestConverterOnlyMixesAtTheSameRate(t *testing.T) {
	out, _ := convert(t, NewConverter(0.123, 1, nil, 1000), tone(5000, 0, 0.2), 0)
	AddScaled(out, tone(5000, 0, 0.323), -1)
	require.Less(t, Energy(out), 1e-8)
}

func TestPhasorIsExact(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 10000 {
		turns := float64(rng.NormFloat64() * math.Pow(10, float64(rng.IntN(12)-3))) // rounded, where a processor would fuse it with the next step
		require.Less(t, cmplx.Abs(phasor(turns)-cmplx.Rect(1, 2*math.Pi*(turns-math.Round(turns)))), 2e-15)
	}
}

func TestNoiseIsWhiteGaussianAndSeeded(t *testing.T) {
	const n = 200000
	draw := func(seed, stream uint64) []complex64 {
		x := make([]complex64, n)
		NewNoise(seed, stream).Add(x, 4)
		return x
	}
	x := draw(1, 0)
	require.Equal(t, x, draw(1, 0))
	require.InEpsilon(t, 4, Energy(x)/n, 0.01)
	for _, other := range [][]complex64{x[1:], x[2:], draw(1, 1), draw(2, 0)} {
		require.Less(t, math.Sqrt(Abs2(Correlate(other, x)))/Energy(x), 0.01)
	}
	above := 0.0
	for _, v := range x {
		if Abs2(v) > 4*5 {
			above++
		}
	}
	require.InEpsilon(t, math.Exp(-5), above/n, 0.1)
}

func TestUnits(t *testing.T) {
	require.Equal(t, "5900.0075 MHz", Hz(5900007500).String())
	require.Equal(t, "-147.5 kHz", PPM(-25).Of(5900*MHz).String())
	require.Equal(t, "0 Hz", Hz(-0.2).String())
	require.InDelta(t, 2, DB(6.0206).Amplitude(), 1e-4)
}
