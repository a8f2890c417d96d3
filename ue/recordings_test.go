package ue_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/vectors"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio/file"
	"github.com/slphy/slphy/ue"
)

// requireTruth compares the blocks found with a recording's, which has been resampled by a factor.
func requireTruth(t *testing.T, r vectors.Recording, found log, factor float64) {
	t.Helper()
	for _, slot := range r.Slots {
		if slot.SSB == nil {
			continue
		}
		require.NotEmpty(t, found, r.Name)
		got := found[0]
		require.EqualValues(t, slot.SSB.ID, got.SSB.ID, r.Name)
		require.Equal(t, slot.SSB.Payload, fmt.Sprintf("%032b", uint32(got.SSB.MIB)), r.Name)
		require.Equal(t, r.Carrier.Mu, got.SSB.Mu, r.Name)
		require.InDelta(t, float64(slot.Start)*factor, float64(got.Sample), 0.6, r.Name)
		found = found[1:]
	}
	require.Empty(t, found, r.Name)
}

func TestOpenAirInterfaceWithoutConfiguration(t *testing.T) {
	all := append(vectors.Recordings(t, "ssb_*"), vectors.Recordings(t, "long_*")...)
	require.Len(t, all, 13)
	for _, r := range all {
		reader, err := file.Open(t.Context(), r.Meta, file.Description{})
		require.NoError(t, err)
		events, _ := listen(t, nil, reader)
		require.NoError(t, reader.Close())
		requireTruth(t, r, events, 1)
		for _, slot := range r.Slots {
			if slot.SSB != nil {
				require.InDelta(t, slot.SSB.Frequency, float64(events[0].SSB.Frequency), 0, r.Name)
				require.InDelta(t, 0, float64(events[0].Quality.CFO), 10, r.Name)
			}
		}
	}
}

// The same recordings as a radio would give them: another rate, off frequency, noisy, centre unknown.
func TestOpenAirInterfaceImpaired(t *testing.T) {
	for i, r := range vectors.Recordings(t, "ssb_*") {
		const factor = 1.302
		x, cfo := r.Samples(t), []float64{-147e3, 31e3, 118e3}[i%3]
		x, _ = dsp.NewConverter(cfo/r.Carrier.Rate, 1/factor, dsp.NewRateInterpolator(1/factor), len(x)).Push(x, 0)
		perElement := 362.0 * 362 / 32768 / 32768
		dsp.NewNoise(1, uint64(i)).Add(x, perElement*factor*nr.DB(4).Power())
		events, _ := listen(t, nil, &tape{rate: nr.Hz(r.Carrier.Rate * factor), heard: x})
		require.Len(t, events, 1, r.Name)
		got := events[0]
		require.InDelta(t, float64(r.Slots[0].Start)*factor, float64(got.Sample), 2, r.Name)
		require.Equal(t, r.Slots[0].SSB.Payload, fmt.Sprintf("%032b", uint32(got.SSB.MIB)), r.Name)
		require.InDelta(t, r.Slots[0].SSB.Frequency-r.Carrier.Centre+cfo, float64(got.SSB.Frequency+got.Quality.CFO), 1500, r.Name)
		require.InDelta(t, -4, float64(got.Quality.SNR), 1, r.Name)
	}
}

func TestOpenAirInterfaceAtItsConfiguredPosition(t *testing.T) {
	r := vectors.Recordings(t, "long_*")[0]
	c := config(t, "", "band=n38", "sl-AbsoluteFrequencyPointA=515184", "sl-AbsoluteFrequencySSB=516012")
	events, _ := listen(t, c, &tape{rate: nr.Hz(r.Carrier.Rate), centre: nr.Hz(r.Carrier.Centre), heard: r.Samples(t)})
	requireTruth(t, r, events.only(ue.EventSSB, ue.RX), 1)
}

func TestForeignSignals(t *testing.T) {
	for name, c := range map[string]struct {
		rate, centre nr.Hz
		reason       string
	}{
		"nr-downlink-n78": {46.08e6, 3502.8e6, "an NR downlink"},
		"lte-v2x-sync":    {11.52e6, 5920e6, "no S-PSS was found"},
		"lte-v2x-data":    {15.36e6, 5920e6, "no S-PSS was found"},
	} {
		reader, err := file.Open(t.Context(), vectors.Path(t, "foreign/"+name+".cf32"), file.Description{Rate: c.rate, Centre: c.centre})
		require.NoError(t, err)
		events, summary := listen(t, nil, reader)
		require.NoError(t, reader.Close())
		require.Empty(t, events, name)
		require.Contains(t, summary.Reason, c.reason, name)
	}
}
