package harq

import (
	"slices"

	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/sensing"
)

// Announce returns what the SCI in the first of resources says: the next ones that lie within 31
// slots, up to sl-MaxNumPerReserve in all (TS 38.213 16.4). In mode 2, resources are those selected
// and not yet used. In mode 1 they are a grant's m-th to M-th, which always meet both limits.
func Announce(p *sci.Pool, resources []sensing.Resource) sci.Reservation {
	r := sci.Reservation{Length: resources[0].Subchannels, RBSets: resources[0].RBSets}
	for _, later := range resources[1:min(len(resources), p.MaxPerReserve)] {
		if offset := int(later.Slot - resources[0].Slot); offset <= sci.MaxSlotOffset {
			r.Later[r.Count] = sci.Resource{Offset: offset, Subchannel: later.Subchannel, RBSet: later.RBSet}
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
