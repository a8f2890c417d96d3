package scenario

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/syncref"
	"github.com/slphy/slphy/ue"
)

// airTime is the true time, in seconds, at which an event's slot starts.
func airTime(s *configs.Scenario, e ue.Event) float64 {
	for _, u := range s.UEs {
		if rate := u.Config.Stream().Rate; u.Name == e.UE {
			return u.Start.Seconds() + float64(e.Sample)/float64(rate+u.Error.Of(rate))
		}
	}
	return 0
}

// references lists what a UE has locked to.
func references(events []ue.Event, name string) (all []ue.Sync) {
	for _, e := range eventsOf(events, name, ue.EventSync, "") {
		if e.Sync.Locked {
			all = append(all, ue.Sync{Reference: e.Sync.Reference, ID: e.Sync.ID})
		}
	}
	return all
}

func lastBlock(t *testing.T, events []ue.Event, name string) ue.Event {
	t.Helper()
	blocks := eventsOf(events, name, ue.EventSSB, ue.TX)
	require.NotEmpty(t, blocks, name)
	return blocks[len(blocks)-1]
}

func TestSyncChain(t *testing.T) {
	const limit = 260e-9 // TS 38.133 12.2.5, for each hop
	s := load(t, "sync-chain")
	s.Duration = 540 * time.Millisecond
	for seed := range uint64(4) {
		events, summaries := play(t, s, seed)
		if seed == 0 {
			again, _ := play(t, s, seed)
			require.Equal(t, events, again)
		}
		own := lastBlock(t, events, "first").SSB.ID
		require.GreaterOrEqual(t, own, nr.SLSSID(338))
		require.Equal(t, []ue.Sync{{Reference: syncref.UE, ID: 40}, {Reference: syncref.OwnClock, ID: own}}, references(events, "first"))
		require.Equal(t, []ue.Sync{{Reference: syncref.UE, ID: 40}, {Reference: syncref.UE, ID: own}}, references(events, "second"))
		require.Equal(t, []ue.Sync{{Reference: syncref.UE, ID: 376}, {Reference: syncref.UE, ID: own}}, references(events, "third"))

		// Each sends in the allocation that it does not hear, and only the source is in coverage.
		for hop, u := range s.UEs {
			first := eventsOf(events, u.Name, ue.EventSSB, ue.TX)[0]
			require.Equal(t, nr.Slot(3+20*hop), slotAt30kHz(first))
			require.Equal(t, nr.SLSSID(40+336*(hop/2)), first.SSB.ID)
			require.Equal(t, hop == 0, first.SSB.MIB.InCoverage())
		}
		// The source's clock is 5 ppm fast. Every burst keeps to it, long after the source has gone.
		hops := map[string]float64{"source": 1, "first": 1, "second": 2, "third": 3}
		for _, e := range events {
			if e.Type == ue.EventSync {
				require.Less(t, airTime(s, e), 0.5)
			}
			if e.Dir == ue.TX && (e.Type == ue.EventSSB || e.Type == ue.EventPSSCH || e.Type == ue.EventPSFCH) {
				require.InDelta(t, float64(slotAt30kHz(e))*0.5e-3/(1+5e-6), airTime(s, e), hops[e.UE]*limit, e)
			}
		}
		require.Equal(t, []int{6, 6}, []int{summaries[2].Delivered, summaries[3].Completed}, "no packet is lost on the way")
	}
}

func TestGNSSIsRelayedAndPreferred(t *testing.T) {
	s := fromText(t, `
duration: 400ms
set: {allocation2-sl-TimeOffsetSSB: 23, allocation3-sl-TimeOffsetSSB: 43, syncTxThreshOoC: infinity, sl-OffsetDFN: 200}
ues:
  - {name: satellite, gnss: true, start: 12.3ms}
  - {name: near, ppm: 11}
  - {name: far, ppm: -6}
links: [{between: [satellite, far], loss: 100dB}]
`)
	events, _ := play(t, s, 1)
	for name, want := range map[string][2]int{"satellite": {0, 43}, "near": {337, 23}, "far": {337, 3}} {
		e := lastBlock(t, events, name)
		require.Equal(t, want, [2]int{int(e.SSB.ID), int(slotAt30kHz(e) % 80)}, name)
		require.False(t, e.SSB.MIB.InCoverage())
		require.InDelta(t, 200e-6+float64(slotAt30kHz(e))*0.5e-3, airTime(s, e), 391e-9, name)
	}
	require.Equal(t, []ue.Sync{{Reference: syncref.GNSS}}, references(events, "satellite"))
}

func TestBetterSourceWithOtherTimingIsFound(t *testing.T) {
	s := fromText(t, `
duration: 1300ms
set: {carrierBandwidth: 12}
ues:
  - {name: loner, role: syncref, set: {sl-SSID: 400}}
  - {name: follower, ppm: 3}
  - {name: satellite, gnss: true, start: 200ms, set: {sl-OffsetDFN: 700}}
links: [{between: [satellite, follower], loss: 10dB}]
`)
	events, _ := play(t, s, 1)
	require.Equal(t, []ue.Sync{{Reference: syncref.UE, ID: 400}, {Reference: syncref.UE}}, references(events, "follower"))
}

// Both take their own clocks at the same moment, and so send in the same slots.
func TestUEsOnTheirOwnClocksFindEachOther(t *testing.T) {
	s := fromText(t, `
duration: 1700ms
set: {carrierBandwidth: 12, allocation2-sl-TimeOffsetSSB: 23, syncTxThreshOoC: infinity}
ues: [{name: a, ppm: 2}, {name: b, ppm: -2}]
`)
	for seed := range uint64(2) {
		events, _ := play(t, s, seed)
		a, b := references(events, "a"), references(events, "b")
		require.Len(t, append(a, b...), 3, "one follows the other")
		x, y := lastBlock(t, events, "a"), lastBlock(t, events, "b")
		require.Equal(t, min(a[0].ID, b[0].ID), x.SSB.ID)
		require.Equal(t, x.SSB.ID, y.SSB.ID)
		require.InDelta(t, float64(slotAt30kHz(x)-slotAt30kHz(y))*0.5e-3, airTime(s, x)-airTime(s, y), 500e-9)
	}
}

func TestReturnToGNSSTiming(t *testing.T) {
	s := fromText(t, `
duration: 1700ms
set: {carrierBandwidth: 12, sl-SyncPriority: gnbEnb, allocation2-sl-TimeOffsetSSB: 23, syncTimeout: 160ms}
ues:
  - {name: cell, role: syncref, start: 1130.2ms, stop: 1200ms, set: {sl-SSID: 40, inCoverage: true}}
  - {name: satellite, gnss: true}
`)
	events, _ := play(t, s, 1)
	require.Equal(t, []ue.Sync{{Reference: syncref.GNSS}, {Reference: syncref.UE, ID: 40}, {Reference: syncref.GNSS}}, references(events, "satellite"))
	e := lastBlock(t, events, "satellite")
	require.Greater(t, airTime(s, e), 1.4)
	require.InDelta(t, float64(slotAt30kHz(e))*0.5e-3, airTime(s, e), 391e-9)
}

func TestRelayCopiesItsSourcesPattern(t *testing.T) {
	events, _ := play(t, fromText(t, `
duration: 20ms
set: {sl-TimeOffsetSSB: 8, allocation2-sl-TimeOffsetSSB: 28, syncTxThreshOoC: infinity}
ues:
  - {name: source, role: syncref, set: {sl-TDD-Config: "001110000100"}}
  - {name: relay, set: {sl-TDD-Config: "001110000110"}}
`), 1)
	require.Equal(t, "001110000100", lastBlock(t, events, "relay").SSB.MIB.TDD().String())
}
