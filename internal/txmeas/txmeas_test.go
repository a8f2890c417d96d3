package txmeas

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
)

const rate = 15.36e6

// tones returns a function of time in samples, so that a delayed copy needs no filter.
func tones(length float64) func(t float64) complex128 {
	rng := rand.New(rand.NewPCG(1, 2))
	var frequencies, phases [100]float64
	for i := range frequencies {
		frequencies[i], phases[i] = 0.5*(rng.Float64()-0.5), rng.Float64()
	}
	return func(t float64) (sum complex128) {
		if t < 0 || t > length {
			return 0
		}
		for i, f := range frequencies {
			sum += cmplx.Rect(0.01, 2*math.Pi*(f*t+phases[i]))
		}
		return sum * complex(min(1, t/20, (length-t)/20), 0)
	}
}

func TestCompareRecoversEachImpairment(t *testing.T) {
	const n, delay, shift = 4000, 211.37, -3456.0
	gain, image, leak := cmplx.Rect(0.3, 2), cmplx.Rect(0.05, -1), cmplx.Rect(0.004, 0.5)
	signal, x, y := tones(n), dsp.Make(n), dsp.Make(n+500)
	for i := range y {
		s := signal(float64(i) - delay)
		y[i] = complex64(gain * (s + image*cmplx.Conj(s) + leak) * cmplx.Rect(1, 2*math.Pi*shift/rate*float64(i)))
		if i < n {
			x[i] = complex64(signal(float64(i)))
		}
	}
	a := New(rate)
	f := a.Compare(y, x)
	require.InDelta(t, delay, f.Delay, 0.01)
	require.InDelta(t, shift, float64(f.Frequency), 10)
	require.InDelta(t, 20*math.Log10(0.3), float64(f.Level()), 0.01)
	require.Less(t, cmplx.Abs(complex128(f.Image)-image), 5e-4)
	require.Less(t, cmplx.Abs(complex128(f.Leakage)-leak), 4e-5)
	require.InEpsilon(t, 0.05*0.05, a.Image(f, x, 0), 0.05)

	noise := dsp.Make(len(y))
	require.False(t, a.Compare(noise, x).Heard(), "silence")
	dsp.NewNoise(1, 0).Add(noise, 1)
	require.False(t, a.Compare(noise, x).Heard())
}

var carrier = nr.Carrier{Numerology: nr.Numerology{Mu: 1}, Centre: 5.9e9, PRBs: 24, BWPSize: 24, LengthSymbols: 14}

// slot returns 13 symbols of QPSK after lead samples of silence. The first has its prefix extended.
func slot(lead int, ext nr.Tc) ([]complex64, *ofdm.Grid) {
	rng, g := rand.New(rand.NewPCG(3, 4)), &ofdm.NewGrids(carrier, 1)[0]
	m, x := ofdm.NewModulator(ofdm.Sampling{Numerology: carrier.Numerology, Size: 512}, carrier.Centre), make([]complex64, lead)
	for l := range 13 {
		for k := range g[l] {
			g[l][k] = dsp.Phasor(0.125 + float64(rng.IntN(4))/4)
		}
		x, ext = m.Append(x, g[l], carrier.Subcarrier(0), 1, l, ext), 0
	}
	return append(x, make([]complex64, 200)...), g
}

func TestEVM(t *testing.T) {
	measure := func(start float64, change func(x []complex64)) float64 {
		x, g := slot(100, 0)
		change(x)
		var e EVM
		New(rate).AddEVM(&e, x, Slot{Carrier: carrier, Number: 1, End: 13, Ideal: g, Start: start})
		return e.Ratio()
	}
	require.Less(t, measure(100, func([]complex64) {}), 1e-5)
	require.InEpsilon(t, 0.05, measure(100, func(x []complex64) { dsp.NewNoise(1, 0).Add(x, 512*0.05*0.05) }), 0.03)
	require.Less(t, measure(100, func(x []complex64) {
		for i := len(x) - 1; i >= 3; i-- {
			x[i] += 0.3i * x[i-3]
		}
	}), 1e-5, "the equaliser takes out an echo")
	// The window leaves 9 samples at each end of a prefix of 36.
	for _, late := range []float64{-1, 1} {
		require.Less(t, measure(100+9*late, func([]complex64) {}), 1e-4)
		require.Greater(t, measure(100+11*late, func([]complex64) {}), 0.03)
	}
}

func TestExtension(t *testing.T) {
	for _, samples := range []int{0, 1, 158, 700} {
		x, _ := slot(1000-samples, nr.Tc(128*samples))
		got := New(rate).Extension(x, 1000, carrier.UsefulStart(1, 0)-carrier.Start(1, 0), carrier.Useful(), 0)
		require.InDelta(t, samples, got, 0.01)
	}
}

// spectrum is that of a tone in the channel, and another at some level and frequency from its centre.
func spectrum(level dsp.DB, at dsp.Hz) *Spectrum {
	const rate, offset, n = 122.88e6, 1e6, 1 << 15
	x, other := dsp.Make(n), dsp.Make(n)
	dsp.Ramp(x, 0, (offset+1e6)/rate)
	dsp.Ramp(other, 0, float64(offset+at)/rate)
	dsp.AddScaled(x, other, dsp.Real(level.Amplitude()))
	return New(rate).Spectrum([][]complex64{x}, n/8, offset)
}

func TestACLRAndMaskAgainstTones(t *testing.T) {
	wide := carrier
	wide.PRBs = 51
	licensed, err := ChannelOf(wide, "n47")
	require.NoError(t, err)
	require.Equal(t, Channel{20e6, 19.095e6, false}, licensed)
	require.InDelta(t, 33, float64(spectrum(-33, -29e6).ACLR(licensed)), 0.01)
	require.Greater(t, spectrum(-33, 30e6).ACLR(licensed), dsp.DB(70))

	shared, err := ChannelOf(wide, "n46")
	require.NoError(t, err)
	for _, c := range []struct {
		channel Channel
		at      dsp.Hz
		limit   float64 // dBm
	}{
		{licensed, 10.5e6, -13}, {licensed, -13e6, -10}, {licensed, 22e6, -13}, {licensed, -33e6, -25},
		// A sloping mask is met where its filter has the tone at its inner edge.
		{shared, 14.5e6, 23 - 20 - 8*4.0/9}, {shared, -24.5e6, 23 - 16 - 24*15.0/20}, {shared, 33e6, 23 - 40},
	} {
		margin, at, ok := spectrum(-30, c.at).Mask(c.channel, 23)
		require.True(t, ok)
		require.InDelta(t, c.limit-(23-30), float64(margin), 0.1, "%+v", c)
		require.InDelta(t, float64(c.at), float64(at), 0.5e6)
	}
}

func TestLimits(t *testing.T) {
	require.InDelta(t, -27, float64(Channel{Width: 40e6}.MinPower()), 0.05)
	require.InDelta(t, -28.2, float64(Channel{Width: 30e6}.MinPower()), 0.05)
	for class, want := range map[nr.DBm]dsp.DB{23: 30, 26: 31, 31: 37} {
		require.Equal(t, want, Channel{}.MinACLR(class))
	}
	require.InDelta(t, 260e-9, MaxTimingError(carrier.Numerology).Seconds(), 1e-9)
	_, err := ChannelOf(nr.Carrier{Numerology: nr.Numerology{Mu: 3}, PRBs: 32}, "n47")
	require.ErrorContains(t, err, "no sidelink channel")
}
