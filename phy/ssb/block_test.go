package ssb

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/vectors"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
)

// render returns one slot that holds a block from subcarrier first.
func render(s ofdm.Sampling, f0 nr.Hz, first int, slot nr.Slot, id nr.SLSSID, mib nr.MIB) (x []complex64) {
	var g Grid
	NewEncoder(s.Numerology).Encode(&g, id, mib)
	m := ofdm.NewModulator(s, f0)
	for l := range Symbols(s.Numerology) {
		x = m.Append(x, g[l][:], first, slot, l, 0)
	}
	return x
}

func TestWaveformMatchesOpenAirInterface(t *testing.T) {
	for _, r := range vectors.Recordings(t, "ssb_dev_*") {
		truth := r.Slots[0]
		mib, err := strconv.ParseUint(truth.SSB.Payload, 2, 32)
		require.NoError(t, err)
		s := ofdm.Sampling{Numerology: nr.Numerology{Mu: r.Carrier.Mu}, Size: r.Carrier.FFTSize}
		ours := render(s, nr.Hz(r.Carrier.F0), truth.SSB.FirstSubcarrier-6*r.Carrier.PRBs, nr.Slot(truth.Slot), nr.SLSSID(truth.SSB.ID), nr.MIB(mib))
		theirs := r.Samples(t)[truth.Start:][:len(ours)]
		// Only a real gain is fitted: the absolute phase must match too.
		gain := float64(real(dsp.Correlate(theirs, ours))) / dsp.Energy(ours)
		dsp.AddScaled(theirs, ours, dsp.Real(-gain))
		require.Less(t, dsp.ToDB(dsp.Energy(theirs)/dsp.Energy(ours)/gain/gain), dsp.DB(-30), r.Name)
	}
}

func TestEveryElementHasTheSamePower(t *testing.T) {
	for n, e := range map[nr.Numerology]int{{Mu: 1}: 1782, {Mu: 2, ExtendedCP: true}: 1386} {
		var g Grid
		encoder := NewEncoder(n)
		require.Len(t, encoder.coded, e)
		encoder.Encode(&g, 500, 0x12345678)
		for l := range g {
			for k, v := range g[l] {
				want := 1.0
				if l >= Symbols(n) || l >= 1 && l <= 4 && (k < 2 || k > 128) {
					want = 0
				}
				require.InDelta(t, want, dsp.Abs2(v), 1e-6, "symbol %d, subcarrier %d", l, k)
			}
		}
	}
}
