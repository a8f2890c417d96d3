package ssb

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
)

// overlay returns the identities found where a second block, with its own identity and MIB, lies over
// a first. trial sets their identities and the phase between them.
func overlay(t *testing.T, trial int, level nr.DB, late int) (first, second bool) {
	t.Helper()
	a := newSending(nr.Numerology{Mu: 1}, 256)
	a.id, a.snr, a.cfo, a.random = nr.SLSSID(338+20*trial), 15, 40e3, uint64(trial)
	b := a
	b.id, b.snr, b.start, b.cfo = a.id+7, 100, a.start+late, a.cfo+100
	x := a.samples()
	dsp.AddScaled(x, b.samples(), dsp.Phasor(float64(trial)/16)*dsp.Real(level.Amplitude()))
	unseen := map[nr.SLSSID]nr.MIB{a.id: a.mib(), b.id: b.mib()}
	for _, block := range search(a.Search, x) {
		require.Contains(t, unseen, block.ID)
		require.Equal(t, unseen[block.ID], block.MIB)
		require.InDelta(t, a.start, block.Start, float64(late)+1)
		delete(unseen, block.ID)
	}
	return unseen[a.id] == 0, unseen[b.id] == 0
}

func TestTwoBlocksUnderOnePSS(t *testing.T) {
	for _, level := range []nr.DB{0, -3, -6} {
		for trial := range 16 {
			first, second := overlay(t, trial, level, 0)
			require.True(t, first && second, "trial %d at %v dB", trial, level)
		}
	}
}

// The shared S-PSS then measures neither one's channel, and at some phases hides the second.
func TestTwoBlocksAFewSamplesApart(t *testing.T) {
	both := 0
	for trial := range 48 {
		first, second := overlay(t, trial%16, 0, 1+trial/16)
		if require.True(t, first || second); first && second {
			both++
		}
	}
	require.GreaterOrEqual(t, both, 44)
}

func TestALoneBlockHasNoRival(t *testing.T) {
	c := newSending(nr.Numerology{Mu: 1}, 256)
	for trial := range 40 {
		c.id, c.snr, c.echo, c.random = nr.SLSSID(16*trial), nr.DB(2*trial), trial%2*9, uint64(trial)
		c.findOne(t)
	}
}
