package ofdm

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
)

// Upconverted, each subcarrier must be a tone at its own radio frequency whose phase is zero where
// the prefix ends. That is 5.3.1 and 5.4 together, for the extension too.
func TestSymbolsFollowTheFormula(t *testing.T) {
	const f0, first = 5900.005e6, -7
	elements := make([]complex64, 20)
	dsp.NewNoise(1, 0).Add(elements, 1)
	for _, n := range nr.Numerologies() {
		s := Sampling{n, 384}
		m := NewModulator(s, f0)
		for _, c := range [][2]int{{0, 0}, {1, 0}, {3, 7}, {4, 0}, {13, 11}} {
			slot, l := nr.Slot(c[0]), c[1]
			ext := n.Extension(min(3, n.MaxCPE()), slot, l)
			x := m.Append(nil, elements, first, slot, l, ext)
			require.InDelta(t, (n.Start(slot, l+1)-n.Start(slot, l)+ext).Seconds()*float64(s.Rate())-0.5, len(x), 0.5001)
			end, useful := n.Start(slot, l+1).Seconds(), n.UsefulStart(slot, l).Seconds()
			for i, v := range x {
				now := end - float64(len(x)-i)/float64(s.Rate())
				var want complex128
				for k, a := range elements {
					want += complex128(a) * cmplx.Rect(1, 2*math.Pi*(f0+float64(first+k)*float64(n.SCS()))*(now-useful))
				}
				require.Less(t, cmplx.Abs(complex128(v)*cmplx.Rect(1, 2*math.Pi*f0*now)-want), 1e-4, "%v slot %d symbol %d", n, slot, l)
			}
		}
	}
}

func TestDemodulatorUndoesOffsetAndEarlyWindow(t *testing.T) {
	s := Sampling{nr.Numerology{Mu: 1}, 512}
	elements, got := make([]complex64, 300), make([]complex64, 300)
	dsp.NewNoise(2, 0).Add(elements, 1)
	x := NewModulator(s, 0).Append(nil, elements, -100, 0, 1, 0)
	var mixer dsp.Mixer
	mixer.Tune(0.0123)
	mixer.Mix(x, x, 1000)
	d := NewDemodulator(512, -100, 300)
	d.Tune(0.0123)
	d.Demodulate(got, x[10:], 1010, 26)
	dsp.AddScaled(got, elements, -1)
	require.Less(t, dsp.Energy(got), 1e-8)
}

func TestSamplingAt(t *testing.T) {
	for rate, want := range map[nr.Hz]bool{46.08e6: true, 30.72e6: true, 20e6: false, 19.2e6: false, 5.76e6: false, 30720100: false} {
		_, ok := SamplingAt(nr.Numerology{Mu: 1}, rate)
		require.Equal(t, want, ok, rate)
	}
}
