package scenario

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/uplink"
	"github.com/slphy/slphy/ue"
)

func load(t *testing.T, name string, sets ...string) *configs.Scenario {
	t.Helper()
	s, err := configs.LoadScenario(name, "", sets...)
	require.NoError(t, err)
	return s
}

func play(t *testing.T, s *configs.Scenario, seed uint64) (events []ue.Event, summaries []ue.Summary) {
	t.Helper()
	run, err := New(s, seed, func(e ue.Event) { events = append(events, e) })
	require.NoError(t, err)
	require.NoError(t, run.Finish(context.Background(), nil))
	for _, u := range run.UEs {
		summaries = append(summaries, u.Summary())
	}
	return events, summaries
}

// holdSync has the follower answer every PSSCH slot, and checks each PSFCH's value, its timing in
// true time and its frequency as the source measures it.
func holdSync(t *testing.T, s *configs.Scenario) {
	t.Helper()
	source, follower := s.UEs[0], s.UEs[1]
	for _, e := range []*configs.Config{source.Config, follower.Config} {
		for _, entry := range [][]sched.Entry{e.Script.Expect, e.Script.Answer} {
			for i := range entry {
				entry[i].Every, entry[i].Offset, entry[i].From = 1, 0, 8
			}
		}
	}
	events, summaries := play(t, s, 1)
	require.Equal(t, []int{1, 0}, []int{summaries[1].Locks, summaries[1].SyncLosses})
	require.Equal(t, summaries[0].SSBSent, summaries[1].SSB)
	require.Zero(t, ue.Total(summaries...).Wrong+ue.Total(summaries...).Drops)
	c := source.Config.Carrier
	require.InEpsilon(t, s.Duration.Seconds()/c.Start(1, 0).Seconds(), summaries[0].PSFCH, 0.05)

	trueTime := func(u configs.ScenarioUE, e ue.Event) float64 {
		return float64(e.Sample) / float64(c.SampleRate()+u.Error.Of(c.SampleRate()))
	}
	sentAt, cfo, n := map[[2]int]float64{}, 0.0, 0
	for _, e := range events {
		switch slot := [2]int{e.DFN, e.Slot}; {
		case e.Type == ue.EventPSFCH && e.Dir == ue.TX:
			sentAt[slot] = trueTime(follower, e)
		case e.Type == ue.EventPSFCH:
			require.InDelta(t, trueTime(source, e)+s.Links[0].Delay.Seconds(), sentAt[slot], 260e-9)
			// One PSFCH's measurement is noisy, so a hundred are averaged.
			if cfo, n = cfo+float64(e.Quality.CFO), n+1; n == 100 {
				require.InDelta(t, 0, cfo/100, 0.1e-6*float64(c.Centre))
				cfo, n = 0, 0
			}
		}
	}
}

func TestFollowerHoldsSyncAtEveryNumerology(t *testing.T) {
	for _, sets := range [][]string{
		{"subcarrierSpacing=15"}, {"subcarrierSpacing=30"}, {"subcarrierSpacing=60"}, {"subcarrierSpacing=60", "cyclicPrefix=extended"}, {"subcarrierSpacing=120"},
	} {
		holdSync(t, load(t, "feedback", append(sets, "carrierBandwidth=24")...))
	}
}

func TestFollowerTakesThePatternFromTheMIB(t *testing.T) {
	s := load(t, "feedback", "sl-TimeOffsetSSB=8", "sl-TDD-Config=001110000100")
	s.UEs[1].Config.TDD = load(t, "feedback").UEs[1].Config.TDD
	events, summaries := play(t, s, 1)
	require.Positive(t, summaries[0].ACKs)
	require.Zero(t, summaries[0].Wrong)
	for _, e := range events {
		require.GreaterOrEqual(t, e.Slot%10, 6)
	}
}

func TestLossAndNewSearch(t *testing.T) {
	events, _ := play(t, load(t, "sync-loss"), 1)
	var changes []ue.Sync
	for _, e := range events {
		if e.Type == ue.EventSync {
			changes = append(changes, ue.Sync{Locked: e.Sync.Locked, ID: e.Sync.ID})
		}
	}
	require.Equal(t, []ue.Sync{{Locked: true, ID: 336}, {ID: 336}, {Locked: true, ID: 500}}, changes)
}

func TestGroupcastRepeatsForASeed(t *testing.T) {
	events, summaries := play(t, load(t, "groupcast"), 5)
	again, _ := play(t, load(t, "groupcast"), 5)
	other, _ := play(t, load(t, "groupcast"), 6)
	require.Equal(t, events, again)
	require.NotEqual(t, events, other)
	leader, watcher := summaries[0], summaries[4]
	require.Equal(t, []int{2, 2, 0, 12, 12}, []int{leader.ACKs, leader.NACKs, leader.Wrong, leader.PSFCH, watcher.PSFCH})
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	for _, name := range configs.Scenarios() {
		s := load(t, name)
		s.Duration = 0
		if c := s.UEs[0].Config; c.Link.Mode1 { // the base station is not part of a UE, and may allocate
			c.BaseStation.Period = 0
			c.Mode1.Grants = []uplink.ConfiguredGrant{{Type: 1, Period: 20 * time.Millisecond, Processes: 1, LowestPriority: 8, HasPUCCH: true, PSFCHToPUCCH: 4}}
		}
		run, err := New(s, 1, func(ue.Event) {})
		require.NoError(t, err)
		var now, until time.Duration
		require.Zero(t, testing.AllocsPerRun(1, func() {
			for until += 480 * time.Millisecond; now < until && err == nil; {
				now, err = run.Step()
			}
		}), name)
		require.NoError(t, err)
	}
}
