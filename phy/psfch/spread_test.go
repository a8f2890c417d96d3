package psfch

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
)

// The noise is measured where the carrier is quiet, which says nothing of an RB set that Wi-Fi fills.
func TestInterferenceInOneRBSetIsNoInterlacedPSFCH(t *testing.T) {
	const trials = 100
	c := nr.Carrier{Numerology: nr.Numerology{Mu: 1}, PRBs: 106, BWPSize: 106, LengthSymbols: 14}
	s, noise, own, symbol := NewSequences(c, 0, true), dsp.NewNoise(1, 0), c.Interlace(1, 0, 50), dsp.Make(106*shifts)
	d := NewDetector(c, s, 2, 1e-6, 1)
	for amplitude, want := range []int{0, trials} {
		found := 0
		for range trials {
			clear(symbol)
			noise.Add(symbol, 1)
			noise.Add(symbol[:50*shifts], 1000)
			for prb := range own.All() {
				s.Add(symbol, 0, prb, 0, 0, 100*float64(amplitude))
			}
			if d.Load([][]complex64{symbol}, 0); d.Detect(own, 0, true).Found {
				found++
			}
		}
		require.Equal(t, want, found)
	}
}
