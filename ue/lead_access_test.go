package ue_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched/access"
	"github.com/slphy/slphy/ue"
)

// leadingTape says how far ahead it needs its bursts.
type leadingTape struct{ *tape }

func (t leadingTape) Info() radio.Info {
	info := t.tape.Info()
	info.Lead = t.lead
	return info
}

func TestChannelAccessOnARadioWithALeadReportsItsAge(t *testing.T) {
	const lead, busyFrom, busyTo = 600 * time.Microsecond, 20 * time.Millisecond, 40 * time.Millisecond
	for _, rate := range []dsp.Hz{30.72e6, 25e6} {
		samples := func(d time.Duration) int { return int(d.Seconds() * float64(rate)) }
		c := config(t, "traffic: [{cast: broadcast, bytes: 20, period: 3ms, priority: 1}]", "band=n46", "frequency=5179.98MHz", "bandwidth=20MHz", "txShaping=on")
		r := &tape{rate: rate, centre: c.Carrier.Centre, heard: make([]complex64, samples(60*time.Millisecond)), lead: radio.Tick(samples(lead))}
		dsp.NewNoise(1, 0).Add(r.heard[samples(busyFrom):samples(busyTo)], 1e-3) // −60 dBm
		events, _ := run(t, c, leadingTape{r}, ue.Options{Role: "syncref"})
		outcomes := map[bool]int{}
		for _, e := range events.only(ue.EventAccess, ue.TX) {
			if e.Access.Type == access.Continued {
				continue
			}
			age := e.Access.Age.Duration()
			require.Greater(t, age, lead)
			require.Less(t, age, lead+100*time.Microsecond, "two symbols are read at a time")
			if sensed := int(e.Sample) - samples(age); sensed > samples(busyFrom+10*time.Microsecond) && sensed < samples(busyTo) {
				require.Error(t, e.Access.Err)
			}
			outcomes[e.Access.Err == nil]++
		}
		require.Greater(t, min(outcomes[true], outcomes[false]), 5)
		require.Len(t, events.only(ue.EventDrop, ue.TX), outcomes[false], "no burst is late")
	}
}
