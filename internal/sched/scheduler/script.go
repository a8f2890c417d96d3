package scheduler

import (
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/pool"
)

// scripted returns the entry's PSSCH in a pool slot, if it has one there, and its place in the series.
func scripted(e *sched.Entry, n nr.Numerology, slots *pool.Slots, i pool.Index) (p feedback.PSSCH, turn int, ok bool) {
	slot := slots.Slot(i)
	if len(e.Slots) > 0 {
		turn = slices.Index(e.Slots, nr.Slot(n.InCycle(slot)))
		ok = turn >= 0
	} else {
		turn, ok = slots.K(i)/e.Every, slots.K(i)%e.Every == e.Offset
	}
	p = feedback.PSSCH{
		Allocation: feedback.Allocation{Slot: slot, Place: e.Place},
		SourceID:   e.SourceID, Cast: e.Cast, Priority: e.Priority,
	}
	if e.ReservedAfter > 0 {
		p.Reserved = feedback.Allocation{Slot: slots.Slot(i + pool.Index(e.ReservedAfter)), Place: e.Place}
		p.Reserved.Subchannel = e.ReservedSubchannel
	}
	return p, turn, ok && slot >= e.From
}

// scriptedReport is what higher layers are told if every member answers v.
func scriptedReport(e *sched.Entry, v feedback.Value) feedback.Value {
	if e.Conflict {
		return v
	}
	if !v.Sent(e.Cast) {
		v = feedback.None
	}
	return feedback.Report(e.Cast, []feedback.Value{v})
}

// play queues the feedback of the script's PSSCHs in a slot.
func (s *Scheduler) play(p *Plan) {
	i, inPool := s.Slots.Index(p.Slot)
	if !inPool {
		return
	}
	for j := range s.config.Script.Answer {
		e := &s.config.Script.Answer[j]
		if pssch, turn, ok := scripted(e, s.config.Carrier.Numerology, s.Slots, i); ok {
			if err := s.answer(sched.PSFCH{PSSCH: pssch, Value: e.Values[turn%len(e.Values)]}, e.Members[0], p.Slot); err != nil {
				p.dropPSFCH(false, err)
			}
		}
	}
	for j := range s.config.Script.Expect {
		e := &s.config.Script.Expect[j]
		if pssch, turn, ok := scripted(e, s.config.Carrier.Numerology, s.Slots, i); ok {
			x := Expectation{PSSCH: pssch, Members: e.Members, Conflict: e.Conflict, Checked: len(e.Values) > 0, Scripted: true}
			if x.Checked {
				x.Want = scriptedReport(e, e.Values[turn%len(e.Values)])
			}
			if err := s.expect(x); err != nil {
				p.dropPSFCH(true, err)
			}
		}
	}
}
