package configs

import (
	"errors"
	"fmt"
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/pool"
)

const maxScriptList = 256 // slots or values in one entry

var entryNames = []string{
	"slots", "every", "offset", "from", "subchannel", "subchannels", "sourceId", "cast", "priority", "members", "value",
	"reservedAfter", "reservedSubchannel", "rbSet",
}

// entries returns the mappings in a list of at most most.
func (f *fields) entries(name string, most int, names ...string) (all []*fields) {
	n := f.get(name)
	if n == nil {
		return nil
	}
	if n.kind != list || len(n.items) > most {
		f.refuse(name, n, fmt.Sprintf("a list of up to %d entries", most))
		return nil
	}
	for _, item := range n.items {
		if item.kind != mapping {
			f.fail(item, "an entry of %s is %v; allowed: NAME: VALUE pairs", name, item)
			continue
		}
		all = append(all, f.fieldsOf(item, names...))
	}
	return all
}

// readScript reads the script. slots is nil if the pool is at fault.
func (s *settings) readScript(c *Config, slots *pool.Slots) {
	if s.script == nil {
		return
	}
	f := s.fieldsOf(s.script, "answer", "expect")
	for _, e := range f.entries("answer", sched.MaxScriptEntries, entryNames...) {
		c.Script.Answer = append(c.Script.Answer, readEntry(e, c, slots, true))
	}
	for _, e := range f.entries("expect", sched.MaxScriptEntries, entryNames...) {
		c.Script.Expect = append(c.Script.Expect, readEntry(e, c, slots, false))
	}
}

func readEntry(f *fields, c *Config, slots *pool.Slots, answers bool) sched.Entry {
	slot := slotOf(c.Carrier.Numerology)
	subchannel := integer(0, c.Pool.Subchannels-1)
	e := sched.Entry{
		Slots:    readList(f, "slots", slot, 1, maxScriptList),
		Every:    read(f, "every", integer(1, c.Carrier.SlotsPerCycle()), 1),
		From:     read(f, "from", slot, 0),
		Place:    sci.Place{Subchannel: read(f, "subchannel", subchannel, 0), RBSet: read(f, "rbSet", integer(0, max(c.Data.CountedRBSets()-1, 0)), 0), RBSets: min(c.Data.CountedRBSets(), 1)},
		SourceID: read(f, "sourceId", integer(0, 255), 0),
		Cast:     read(f, "cast", castType, nr.Unicast),
		Priority: read(f, "priority", integer(1, 8), 1),
		Members:  readList(f, "members", integer(0, 255), 1, sched.MaxMembers, 0),
		Values:   readList(f, "value", parsed("ack, nack, conflict, none", feedback.ParseValue), 1, maxScriptList),

		ReservedAfter: read(f, "reservedAfter", integer(1, 10000), 0),
	}
	if !f.bad["every"] {
		e.Offset = read(f, "offset", integer(0, e.Every-1), 0)
	}
	e.Subchannels = read(f, "subchannels", integer(1, c.Pool.Subchannels-e.Subchannel), 1)
	e.ReservedSubchannel = read(f, "reservedSubchannel", subchannel, e.Subchannel)
	if answers && len(e.Values) == 0 {
		e.Values = []feedback.Value{feedback.ACK}
	}
	e.Conflict = slices.Contains(e.Values, feedback.Conflict)
	switch {
	case f.has("slots") == f.has("every"):
		f.rule([]string{"slots", "every"}, "an entry needs either slots or every")
	case e.Conflict && (slices.Contains(e.Values, feedback.ACK) || slices.Contains(e.Values, feedback.NACK)):
		f.rule([]string{"value"}, "value mixes conflict with ack or nack, which use other resources; make it two entries")
	case len(e.Members) > 1 && (answers || e.Conflict || e.Cast != nr.Groupcast):
		f.rule([]string{"members", "cast"}, "only an expect entry for groupcast HARQ-ACK has several members (TS 38.213 16.3.0)")
	case slots != nil:
		checkEntry(f, c, slots, e)
	}
	return e
}

// checkEntry refuses an entry that can never have a PSFCH.
func checkEntry(f *fields, c *Config, slots *pool.Slots, e sched.Entry) {
	for _, slot := range e.Slots {
		if kind := slots.Kind(slot); kind != pool.InPool {
			f.blame(&f.errs, []string{"slots"}, "slot %s is not in the pool: it is %v (TS 38.214 8)", c.Carrier.FormatSlot(slot), kind)
		}
	}
	p := feedback.PSSCH{Allocation: feedback.Allocation{Slot: slots.Slot(0), Place: e.Place}, Cast: e.Cast}
	if e.ReservedAfter > 0 {
		p.Reserved = feedback.Allocation{Slot: slots.Slot(pool.Index(e.ReservedAfter)), Place: e.Place}
		p.Reserved.Subchannel = e.ReservedSubchannel
	}
	_, err := feedback.NewMapper(&c.Data, slots, c.Feedback).Resource(p, 0, e.Conflict)
	// These two depend on the slot, and are reported as drops when they happen.
	if err != nil && !errors.Is(err, feedback.ErrT3) && !errors.Is(err, feedback.ErrMinGap) {
		f.rule([]string{"value", "reservedAfter"}, "%v", err)
	}
}
