package sched

import (
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/pool"
)

// Limits of a script.
const (
	MaxScriptEntries = 64 // in each list
	MaxMembers       = 64 // in one group
)

// Script stands in for the PSSCH, so that a peer's PSFCH can be tested alone.
type Script struct {
	Answer []Entry // treated as received
	Expect []Entry // treated as sent
}

// Entry is a series of PSSCHs. It depends only on the DFN and the slot, so two UEs that are given
// the same entry agree on it whenever each of them started.
type Entry struct {
	// The PSSCHs lie in Slots of every DFN cycle or, without any, in the pool slots whose
	// k mod Every is Offset. None lies before From.
	Slots         []nr.Slot
	Every, Offset int
	From          nr.Slot

	sci.Place
	SourceID int
	Cast     nr.Cast
	Priority int
	Members  []int // M_ID: one's own to answer with, or each that is expected

	// Values gives each PSSCH in turn its answer, or the answer that is expected for it.
	Values []feedback.Value
	// Conflict makes the entry about conflict information, on a resource ReservedAfter pool slots
	// later (if not 0) at ReservedSubchannel.
	Conflict                          bool
	ReservedAfter, ReservedSubchannel int
}

// at returns the entry's PSSCH in a pool slot, if it has one there, and its place in the series.
func (e *Entry) at(n nr.Numerology, slots *pool.Slots, i pool.Index) (p feedback.PSSCH, turn int, ok bool) {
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

// report is what higher layers are told if every member answers v.
func (e *Entry) report(v feedback.Value) feedback.Value {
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
		if pssch, turn, ok := e.at(s.config.Carrier.Numerology, s.Slots, i); ok {
			if err := s.answer(PSFCH{PSSCH: pssch, Value: e.Values[turn%len(e.Values)]}, e.Members[0], p.Slot); err != nil {
				p.dropPSFCH(false, err)
			}
		}
	}
	for j := range s.config.Script.Expect {
		e := &s.config.Script.Expect[j]
		if pssch, turn, ok := e.at(s.config.Carrier.Numerology, s.Slots, i); ok {
			x := Expectation{PSSCH: pssch, Members: e.Members, Conflict: e.Conflict, Checked: len(e.Values) > 0, Scripted: true}
			if x.Checked {
				x.Want = e.report(e.Values[turn%len(e.Values)])
			}
			if err := s.expect(x); err != nil {
				p.dropPSFCH(true, err)
			}
		}
	}
}

// Answers returns the entries that meet an expecting one: one for each member, with ACK where it
// names no value.
func (e Entry) Answers() (all []Entry) {
	if len(e.Values) == 0 {
		e.Values = []feedback.Value{feedback.ACK}
	}
	for _, member := range e.Members {
		one := e
		one.Members = []int{member}
		all = append(all, one)
	}
	return all
}
