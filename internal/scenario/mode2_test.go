package scenario

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/sched/meter"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/iuc"
	"github.com/slphy/slphy/ue"
)

// contest is a finished run, with the times of its collisions.
type contest struct {
	*Run
	events   []ue.Event
	collided []int // frames
}

func runContest(t *testing.T, s *configs.Scenario, seed uint64, length time.Duration) *contest {
	t.Helper()
	var err error
	c := &contest{}
	s.Duration = length
	c.Run, err = New(s, seed, func(e ue.Event) {
		e.PSSCH.Data = slices.Clone(e.PSSCH.Data)
		for c.events = append(c.events, e); c.Run != nil && len(c.collided) < c.Collisions(); {
			c.collided = append(c.collided, e.DFN)
		}
	})
	require.NoError(t, err)
	require.NoError(t, c.Finish(context.Background(), nil))
	return c
}

func (c *contest) of(name string, kind ue.EventType, dir ue.Dir) []ue.Event {
	return slices.DeleteFunc(slices.Clone(c.events), func(e ue.Event) bool { return e.UE != name || e.Type != kind || e.Dir != dir })
}

func (c *contest) selections(name string, cause harq.Cause) []ue.Event {
	return slices.DeleteFunc(c.of(name, ue.EventSelect, ue.TX), func(e ue.Event) bool { return e.Selection.Cause != cause })
}

// gnssScenario reads the UEs and links of a scenario at 10 MHz.
func gnssScenario(t *testing.T, text string, sets ...string) *configs.Scenario {
	t.Helper()
	path := filepath.Join(t.TempDir(), "scenario.yaml")
	require.NoError(t, os.WriteFile(path, []byte(`version: 1
duration: 1s
snr: 25dB
config: n47-10mhz
set: {sl-MultiReserveResource: true, sl-ResourceReservePeriodList: [0, 5, 20], sl-ProbResourceKeep: 0.8, blindTransmissions: 1, psfchFalseAlarm: 1e-6}`+text), 0o600))
	return load(t, path, sets...)
}

func checkSensingBeatsRandom(t *testing.T, seed uint64, length time.Duration, mechanisms ...string) {
	t.Helper()
	random := runContest(t, load(t, "mode2", "resourceSelection=random"), seed, length)
	for _, mechanism := range mechanisms {
		c := runContest(t, load(t, "mode2", "resourceSelection="+mechanism), seed, length)
		require.Len(t, c.UEs, 20)
		require.Less(t, 2*c.Collisions(), random.Collisions(), "%s sensing, seed %d", mechanism, seed)
		// Once all have started, frames 15 to 19 have 100 slots of 2 sub-channels.
		used := 0
		for _, e := range c.events {
			if e.Type == ue.EventPSSCH && e.Dir == ue.TX && e.DFN >= 15 && e.DFN < 20 {
				used += e.PSSCH.PRBs.Len() / c.scenario.UEs[0].Config.Data.SubchannelSize
			}
		}
		require.InDelta(t, 0.4, float64(used)/200, 0.02)
	}
}

func TestMode2SensingHalvesTheCollisions(t *testing.T) {
	checkSensingBeatsRandom(t, 1, 200*time.Millisecond, "full")
}

func TestMode2AndConflictRepeatForASeed(t *testing.T) {
	for name, length := range map[string]time.Duration{"mode2": 25 * time.Millisecond, "conflict": 140 * time.Millisecond} {
		events := runContest(t, load(t, name), 5, length).events
		require.Equal(t, events, runContest(t, load(t, name), 5, length).events, name)
		require.NotEqual(t, events, runContest(t, load(t, name), 6, length).events, name)
	}
}

// checkConflictEnds has the third UE start in frame 10.
func checkConflictEnds(t *testing.T, seed uint64, sets ...string) {
	t.Helper()
	c := runContest(t, load(t, "conflict", sets...), seed, 300*time.Millisecond)
	require.Empty(t, append(c.of("west", ue.EventPSCCH, ue.RX), c.of("east", ue.EventPSCCH, ue.RX)...), "they are hidden from each other")
	require.Empty(t, c.of("west", ue.EventSelect, ue.TX), "the more urgent one stays")
	moves := c.selections("east", harq.Conflict)
	require.NotEmpty(t, moves, "seed %d %v", seed, sets)
	require.Equal(t, iuc.Overlap, c.of("middle", ue.EventCoordination, ue.TX)[0].Coordination.Cause)
	require.GreaterOrEqual(t, len(c.collided), 2*6)
	require.LessOrEqual(t, slices.Max(c.collided), moves[0].DFN)
	arrived := slices.DeleteFunc(c.of("middle", ue.EventPacket, ue.RX), func(e ue.Event) bool { return e.DFN < 24 })
	require.InDelta(t, 2*3, len(arrived), 1)
}

func TestConflictInformationEndsTheCollisions(t *testing.T) {
	checkConflictEnds(t, 1)
	checkConflictEnds(t, 3, "sl-PSFCH-Occasion=0", "sl-SlotLevelResourceExclusion=enabled", "sl-OptionForCondition2-A-1=1", "sl-DeltaRSRP-Thresh=-6")
}

func TestCollisionsGoOnWithoutConflictInformation(t *testing.T) {
	for _, sets := range [][]string{{"sl-IUC-Scheme2=false"}, {"resourceSelection=random"}, {"sl-OptionForCondition2-A-1=1", "sl-DeltaRSRP-Thresh=10"}} {
		c := runContest(t, load(t, "conflict", sets...), 1, 180*time.Millisecond)
		require.Equal(t, 2*9, c.Collisions(), sets)
		require.Empty(t, c.of("middle", ue.EventPSFCH, ue.TX), sets)
	}
}

func TestHalfDuplexConflict(t *testing.T) {
	// Each of a's SCIs is heard, and every fourth of its slots is also b's.
	c := runContest(t, gnssScenario(t, `
ues:
  - {name: a, gnss: true, traffic: [{cast: broadcast, bytes: 30, period: 5ms, grant: "5:0"}]}
  - {name: b, gnss: true, traffic: [{cast: broadcast, bytes: 30, period: 20ms, grant: "25:1"}]}
`, "sl-RB-SetPSFCH=12-19"), 1, 60*time.Millisecond)
	require.Equal(t, iuc.HalfDuplex, c.of("b", ue.EventCoordination, ue.TX)[0].Coordination.Cause)
	require.Len(t, c.selections("a", harq.Conflict), 1)
	require.Len(t, c.of("a", ue.EventPacket, ue.RX), 3)
}

// b cannot hear a UE that fills every tenth slot at a.
const hiddenFromSender = `
ues:
  - {name: b, gnss: true, traffic: [{destination: 2, bytes: 30, start: 12ms, period: 42ms, count: 3}]}
  - {name: a, gnss: true}
  - {name: hidden, gnss: true, traffic: [{cast: broadcast, bytes: 30, period: 5ms, grant: "5:0"}]}
links:
  - {between: [b, hidden], loss: 100dB}
`

func TestRequestedSetsAreActedOn(t *testing.T) {
	for _, one := range []struct {
		want iuc.SetType
		sets []string
	}{
		{iuc.Preferred, nil},
		{iuc.NonPreferred, []string{"resourceSetType=non-preferred"}},
		{iuc.NonPreferred, []string{"resourceSetType=non-preferred", "sl-DetermineResourceType=ueb"}},
	} {
		s := gnssScenario(t, hiddenFromSender, append(one.sets, "sl-IUC-Explicit=enabled")...)
		if a := s.UEs[1].Config; a.Data.UEBPicksType {
			a.Scheme1.Type = iuc.Preferred // the request decides
		}
		c := runContest(t, s, 1, 140*time.Millisecond)
		given, taken := c.of("a", ue.EventCoordination, ue.TX), c.of("b", ue.EventCoordination, ue.RX)
		require.Equal(t, []int{3, 3, 3}, []int{len(c.of("b", ue.EventCoordination, ue.TX)), len(given), len(taken)})
		for i, e := range taken {
			require.Equal(t, sched.Coordination{Step: sched.Takes, Peer: 2, Type: one.want, Count: given[i].Coordination.Count}, e.Coordination)
			// The next selection is the packet's.
			selections := c.selections("b", harq.NewBlock)
			next := selections[slices.IndexFunc(selections, func(s ue.Event) bool { return s.Sample > e.Sample })].Selection
			if one.want == iuc.Preferred {
				require.Positive(t, next.Preferred)
			} else {
				// Step 5 also takes the slot that lies 20 ms after the request, if it is in the window.
				require.Contains(t, []int{4, 5, 6}, next.Total-next.Left, "20 ms hold four of the hidden UE's resources")
			}
		}
		require.Len(t, slices.DeleteFunc(c.of("a", ue.EventPacket, ue.RX), func(e ue.Event) bool { return e.Packet.Cast != nr.Unicast }), 3)
	}
}

func TestSetIsOfferedAfterARetransmission(t *testing.T) {
	c := runContest(t, gnssScenario(t, `
ues:
  - {name: b, gnss: true, traffic: [{destination: 2, bytes: 30, start: 20ms, period: 20ms, grant: ["5:0", "18:0"]}, {cast: broadcast, start: 70ms, bytes: 30, period: 1s}]}
  - {name: a, gnss: true}
  - {name: hidden, gnss: true, traffic: [{cast: broadcast, bytes: 30, period: 5ms, grant: "5:0"}]}
links:
  - {between: [b, hidden], loss: 100dB}
  - {between: [b, a], loss: 3dB}
`, "sl-IUC-Condition=enabled"), 1, 90*time.Millisecond)
	taken := c.of("b", ue.EventCoordination, ue.RX)
	require.Len(t, taken, 1)
	require.Equal(t, iuc.NonPreferred, taken[0].Coordination.Type)
	broadcast := c.selections("b", harq.NewBlock)[0].Selection
	require.Less(t, broadcast.Left, broadcast.Total)
}

func TestCongestionControlOverSamples(t *testing.T) {
	c := runContest(t, gnssScenario(t, `
ues:
  - name: a
    gnss: true
    set:
      sl-CBR-PriorityTxConfigList: [{sl-CBR-RangeConfigList: [0.1, 1], sl-CR-Limit: [1, 0.005], sl-MaxTxPower: [23, 10]}]
    traffic: [{cast: broadcast, bytes: 30, start: 20ms, period: 7ms}]
  - {name: hog, gnss: true, traffic: [{cast: broadcast, bytes: 150, period: 2ms}]}
`, "sl-ThreshS-RSSI-CBR=-94", "sl-TimeWindowSizeCR=slot1000"), 1, 120*time.Millisecond)
	require.InDelta(t, 0.25, c.UEs[0].Summary().CBR, 0.04, "the other UE fills one slot in four")
	sent := c.of("a", ue.EventPSSCH, ue.TX)
	require.Len(t, sent, 9, "0.005 of about 1990 sub-channels")
	for _, e := range sent {
		require.InDelta(t, 10, float64(e.Power.Each), 1e-6)
	}
	require.Equal(t, meter.ErrCRLimit.Error(), c.of("a", ue.EventDrop, ue.TX)[0].Reason)
}
