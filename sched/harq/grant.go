// Package harq is the sending side of HARQ (TS 38.321 5.22.1.3): which resources a transport block
// gets, what its SCIs say of them (TS 38.213 16.4), and when it is done.
package harq

import (
	"slices"

	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/pool"
)

// Resource is a place for one transmission.
type Resource struct {
	Slot       pool.Index
	Subchannel int
}

// Announce returns what the SCI in the first of resources says: the next ones that lie within 31
// slots, up to sl-MaxNumPerReserve in all (TS 38.213 16.4). In mode 2, resources are those selected
// and not yet used. In mode 1 they are a grant's m-th to M-th, which always meet both limits.
func Announce(p *sci.Pool, resources []Resource, length int) sci.Reservation {
	r := sci.Reservation{Length: length}
	for _, later := range resources[1:min(len(resources), p.MaxPerReserve)] {
		if offset := int(later.Slot - resources[0].Slot); offset <= sci.MaxSlotOffset {
			r.Later[r.Count] = sci.Resource{Offset: offset, Subchannel: later.Subchannel}
			r.Count++
		}
	}
	return r
}

// PeriodIndex returns the resource reservation period field for a period in ms. Without
// sl-MultiReserveResource, or with a period that is not listed, nothing is reserved.
func PeriodIndex(p *sci.Pool, ms int) (index int, reserves bool) {
	if i := slices.Index(p.ReservePeriods, ms); i >= 0 {
		return i, ms > 0
	}
	return max(slices.Index(p.ReservePeriods, 0), 0), false
}

// LogicalPeriod is P′_rsvp, a period in slots of the pool (TS 38.214 8.1.7).
func LogicalPeriod(slots *pool.Slots, ms int) pool.Index {
	const cycle = 10240
	return pool.Index((slots.Len()*ms + cycle - 1) / cycle)
}
