package mode1

import (
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/uplink"
)

// gather returns the grants that report in an uplink slot, with the DCIs in order of arrival.
func (u *UE) gather(slot nr.Slot) []*entry {
	grants := u.gathered[:0]
	for i := range u.entries {
		if e := &u.entries[i]; e.Reported && e.ReportSlot == slot {
			grants = append(grants, e)
		}
	}
	return grants
}

func (u *UE) puschIn(slot nr.Slot) *pusch {
	if i := slices.IndexFunc(u.puschs, func(p pusch) bool { return p.slot == slot }); i >= 0 {
		return &u.puschs[i]
	}
	return nil
}

// report builds the report of an uplink slot from what is known so far. It may have no bits.
func (u *UE) report(slot nr.Slot) uplink.Report {
	c, grants, p := u.cell, u.gather(slot), u.puschIn(slot)
	r := uplink.Report{Slot: slot, Priority: lowestPriority, OnPUSCH: p != nil, Set: -1}
	if c.Codebook == uplink.SemiStatic {
		r.Bits = c.type1Codebook(slot, grants, p)
	} else {
		r.Bits = type2Codebook(grants, p)
	}
	if r.Bits.Len() == 0 {
		return r
	}
	var symbol int
	if r.OnPUSCH {
		if symbol = p.symbol; p.preempted {
			r.Err = uplink.ErrPreempted
		}
	} else {
		r.Set, r.PUCCH, r.Err = c.resource(grants, r.Bits.Len())
		symbol = r.PUCCH.StartSymbol
	}
	for _, e := range grants {
		_, priority := e.bit()
		r.Priority = min(r.Priority, priority)
		switch {
		case r.Err != nil:
		case !c.prepared(&e.Grant, symbol):
			r.Err = uplink.ErrTPrep
		case e.preempted && !r.OnPUSCH:
			r.Err = uplink.ErrPreempted
		}
	}
	return r
}

// resource is the PUCCH that the last DCI indicates, or else the configured grant's (TS 38.213 16.5).
func (c *cell) resource(grants []*entry, bits int) (set int, r uplink.PUCCH, err error) {
	for _, e := range slices.Backward(grants) {
		if !e.Periodic {
			return indicated(&c.Config, bits, e.dci.PUCCH)
		}
	}
	return -1, *findPUCCH(&c.Config, findGrant(&c.Config, grants[0].ConfigIndex).N1PUCCH), nil
}

// Overlap reports whether a PUCCH with a report overlaps count symbols from the first in a sidelink
// slot, and the smallest priority value of those that do (TS 38.213 16.2.4.3.1).
func (u *UE) Overlap(slot nr.Slot, first, count int) (priority int, overlaps bool) {
	u.overlapping(slot, first, count, func(r uplink.Report) {
		if !overlaps || r.Priority < priority {
			priority, overlaps = r.Priority, true
		}
	})
	return priority, overlaps
}

// OverlapsPUSCH is Overlap for the PUSCHs of uplink grants, which have no priority value.
func (u *UE) OverlapsPUSCH(slot nr.Slot, first, count int) bool {
	return slices.ContainsFunc(u.puschs, func(p pusch) bool { return u.cell.overlaps(p, slot, first, count) })
}

func (c *cell) overlaps(p pusch, slot nr.Slot, first, count int) bool {
	return !p.preempted && c.uplinkTime(p.slot, p.symbol) < c.sidelink.Start(slot, first+count) && c.sidelink.Start(slot, first) < c.uplinkTime(p.slot+1, 0)
}

// Preempt gives up the PUCCHs and PUSCHs that overlap. Their reports fall due with ErrPreempted.
func (u *UE) Preempt(slot nr.Slot, first, count int) {
	for i, p := range u.puschs {
		u.puschs[i].preempted = p.preempted || u.cell.overlaps(p, slot, first, count)
	}
	u.overlapping(slot, first, count, func(r uplink.Report) {
		for _, e := range u.gather(r.Slot) {
			e.preempted = true
		}
	})
}

func (u *UE) overlapping(slot nr.Slot, first, count int, visit func(uplink.Report)) {
	c := u.cell
	from, to := c.sidelink.Start(slot, first), c.sidelink.Start(slot, first+count)
	for n := c.uplink.SlotAt(from + c.TimingAdvance); c.uplinkTime(n, 0) < to; n++ {
		r := u.report(n)
		start, end := c.uplinkTime(n, r.PUCCH.StartSymbol), c.uplinkTime(n, r.PUCCH.StartSymbol+r.PUCCH.Symbols)
		if r.Bits.Len() > 0 && !r.OnPUSCH && r.Err == nil && start < to && from < end {
			visit(r)
		}
	}
}

// Due returns, once, the next report whose uplink slot is over by the end of a sidelink slot.
func (u *UE) Due(slot nr.Slot) (uplink.Report, bool) {
	c := u.cell
	u.open = max(u.open, c.uplink.SlotAt(c.sidelink.Start(slot+1, 0)+c.TimingAdvance))
	for {
		next := u.open
		for i := range u.entries {
			if e := &u.entries[i]; e.Reported {
				next = min(next, e.ReportSlot)
			}
		}
		for _, p := range u.puschs {
			next = min(next, p.slot)
		}
		if next == u.open {
			return uplink.Report{}, false
		}
		r := u.report(next)
		u.entries = slices.DeleteFunc(u.entries, func(e entry) bool { return e.Reported && e.ReportSlot == next })
		u.puschs = slices.DeleteFunc(u.puschs, func(p pusch) bool { return p.slot == next })
		if r.Bits.Len() > 0 {
			return r, true
		}
	}
}
