//go:build long

package ue_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/radio/sim"
	"github.com/slphy/slphy/ue"
)

// The search tries as many times and frequencies a second on any carrier at 5.9 GHz, so the narrowest serves.
func TestLongHourOfNoiseGivesNoBlock(t *testing.T) {
	c := config(t, "", "subcarrierSpacing=15", "carrierBandwidth=11")
	for minute := range uint64(60) {
		t.Run(fmt.Sprintf("minute%02d", minute), func(t *testing.T) {
			t.Parallel()
			air := sim.New(sim.Config{Rate: 3.84e6, Centre: c.Carrier.Centre, Chunk: 4096, Seed: minute})
			events, s := run(t, c, air.Add(sim.Device{Noise: 0.01}), ue.Options{Role: configs.RoleListen, MaxPPM: 25, Duration: time.Minute})
			require.Empty(t, events)
			require.InDelta(t, 60, s.Seconds, 1e-6)
			t.Log(s.Reason)
		})
	}
}
