package scheduler

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/tdd"
)

// Pool slots are 1 2 4 5 6 ...; those with PSFCH are 1 4 6 8 ...
func testConfig(script sched.Script) sched.Config {
	carrier := nr.Carrier{Numerology: nr.Numerology{Mu: 1}, PRBs: 51, BWPSize: 51, LengthSymbols: 14}
	return sched.Config{
		Carrier:  carrier,
		Data:     sci.Pool{Carrier: carrier, SubchannelSize: 10, Subchannels: 5, PSFCHPeriod: 2, DMRSPatterns: []int{2}},
		Sync:     slss.Config{ID: 336, Count: 2, Offset: 3, Interval: 79},
		Pool:     pool.Config{SubchannelSize: 10, Subchannels: 5, Bitmap: slices.Repeat([]bool{true}, 10)},
		Feedback: feedback.Config{Period: 2, PRBs: nr.PRBRange(0, 40), ConflictPRBs: nr.PRBRange(40, 10), Pairs: 2, MinGap: 2},
		Power:    power.Config{Class: 23, MaxTransPower: 23, MaxPSFCHs: 4},
		Script:   script,
	}
}

func entry(subchannel, priority int, value feedback.Value) sched.Entry {
	return sched.Entry{
		Slots: []nr.Slot{2}, Place: sci.Place{Subchannel: subchannel, Subchannels: 1}, Priority: priority, Members: []int{0},
		Values: []feedback.Value{value}, Conflict: value == feedback.Conflict,
	}
}

// step plans a slot, all of which goes out. Its drops are those of both steps.
func step(s *Scheduler, slot nr.Slot) Plan {
	p := NewPlan()
	Group{{s, &p}}.Plan(slot)
	s.Done(&p)
	drops := slices.Clone(p.Drops)
	Group{{s, &p}}.PlanFeedback()
	s.Done(&p)
	p.Drops = append(drops, p.Drops...)
	return p
}

func planUpTo(s *Scheduler, last nr.Slot) (p Plan) {
	for slot := range last + 1 {
		p = step(s, slot)
	}
	return p
}

func TestSyncSourceObeysTheTDDPattern(t *testing.T) {
	c := testConfig(sched.Script{})
	require.False(t, planUpTo(New(c, false, 0), 3).SendSSB)
	require.Equal(t, sched.SSB{ID: 336, MIB: 0xfff0080c, Power: 23, Limit: power.ByPcmax}, planUpTo(New(c, true, 0), 83).SSB)

	c.TDD = tdd.Config{ReferenceMu: 1, Patterns: [2]tdd.Pattern{{Period: 5 * time.Millisecond, UplinkSlots: 6, UplinkSymbols: 13}}}
	p := step(New(c, true, 0), 3)
	require.False(t, p.SendSSB)
	require.Equal(t, []Drop{{Channel: sched.ChannelSSB, Reason: errNotUplink}}, p.Drops)
}

func TestReceivedPatternAppliesOnlyWithoutAConfiguredOne(t *testing.T) {
	c := testConfig(sched.Script{})
	s := New(c, false, 0)
	require.True(t, s.Follow(0b001110000100))
	require.Equal(t, pool.NonSidelink, s.Slots.Kind(5))
	require.False(t, s.Follow(0b011110000100))
	require.Equal(t, pool.NonSidelink, s.Slots.Kind(5))

	c.TDD = tdd.Config{ReferenceMu: 1, Patterns: [2]tdd.Pattern{{Period: 5 * time.Millisecond, UplinkSlots: 10}}}
	s = New(c, false, 0)
	require.True(t, s.Follow(0b001110000100))
	require.Equal(t, pool.InPool, s.Slots.Kind(5))
}

func TestMostUrgentPSFCHsAreSent(t *testing.T) {
	answers := []sched.Entry{entry(0, 1, feedback.Conflict), entry(1, 8, feedback.ACK), entry(2, 2, feedback.NACK), entry(3, 5, feedback.ACK), entry(4, 3, feedback.ACK)}
	p := planUpTo(New(testConfig(sched.Script{Answer: answers}), false, 0), 6)
	var prbs []nr.PRB
	for _, f := range p.PSFCHs {
		prbs = slices.AppendSeq(prbs, f.PRBs.All())
	}
	require.Equal(t, []nr.PRB{16, 32, 24, 8}, prbs)
	require.InDelta(t, 16.98, float64(p.PSFCHPower), 0.01)
	require.Equal(t, []Drop{{sched.ChannelPSFCH, false, errPSFCHPower}}, p.Drops)
}

func TestHalfDuplex(t *testing.T) {
	for _, c := range []struct {
		answer, expect sched.Entry
		sends          bool
	}{
		{entry(0, 2, feedback.ACK), entry(1, 3, feedback.ACK), true},
		{entry(0, 3, feedback.ACK), entry(1, 2, feedback.ACK), false},
		{entry(0, 1, feedback.Conflict), entry(1, 8, feedback.ACK), false},
	} {
		p := planUpTo(New(testConfig(sched.Script{Answer: []sched.Entry{c.answer}, Expect: []sched.Entry{c.expect}}), false, 0), 6)
		require.Equal(t, c.sends, len(p.PSFCHs) == 1)
		require.Equal(t, !c.sends, len(p.Expected) == 1)
		require.Equal(t, []Drop{{sched.ChannelPSFCH, c.sends, errHalfDuplex}}, p.Drops)
	}
}

func TestPeriodicEntry(t *testing.T) {
	e := entry(0, 1, feedback.ACK)
	e.Slots, e.Every, e.Offset, e.From, e.Cast = nil, 4, 1, 3, nr.GroupcastNACK
	e.Values = []feedback.Value{feedback.NACK, feedback.ACK, feedback.NACK}
	s := New(testConfig(sched.Script{Answer: []sched.Entry{e}}), false, 0)
	var answered []nr.Slot
	for slot := range nr.Slot(26) {
		for _, f := range step(s, slot).PSFCHs {
			answered = append(answered, f.PSSCH.Slot)
		}
	}
	// k 1 is before From, and the ACKs for k 5 and k 17 are silence.
	require.Equal(t, []nr.Slot{11, 15}, answered)
}

func TestSkippedSlotDropsItsFeedback(t *testing.T) {
	s := New(testConfig(sched.Script{Answer: []sched.Entry{entry(0, 1, feedback.ACK)}}), false, 0)
	planUpTo(s, 2)
	p := step(s, 7)
	require.Equal(t, []Drop{{sched.ChannelPSFCH, false, ErrSlotSkipped}}, p.Drops)
}
