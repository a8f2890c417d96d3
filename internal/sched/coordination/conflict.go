// Package coordination is inter-UE coordination, as the UE that gives it (UE-A) and the one that takes it
// (UE-B): resource sets in scheme 1 (TS 38.214 8.1.4A, 8.1.5A), and conflicts in scheme 2 (TS 38.213
// 16.3.0).
package coordination

import (
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/iuc"
	"github.com/slphy/slphy/sched/sensing"
)

// Reservation is the next resource that an SCI reserves.
type Reservation struct {
	feedback.PSSCH
	RSRP          nr.DBm
	ForMe         bool
	TakesConflict bool // its conflict information receiver flag

	last nr.Slot // its last occasion for conflict information
	told bool
}

// Conflict is conflict information to send.
type Conflict struct {
	feedback.PSSCH // of the UE to tell, with the more urgent priority of the two (16.2.4.2)
	Cause          iuc.Cause
	Earliest       nr.Slot // of the PSFCH
}

const maxReservations = 1024

// Detector finds conflicts between the reservations that a UE hears.
type Detector struct {
	config  iuc.Scheme2
	pool    *sci.Pool
	mapper  *feedback.Mapper
	sensing *sensing.Config
	minGap  nr.Slot
	open    []Reservation
}

// NewDetector returns a detector. sensing holds the thresholds.
func NewDetector(c iuc.Scheme2, p *sci.Pool, mapper *feedback.Mapper, minGap int, sensing *sensing.Config) *Detector {
	return &Detector{c, p, mapper, sensing, nr.Slot(minGap), make([]Reservation, 0, maxReservations)}
}

// Forget drops all reservations, for when the slots are numbered anew.
func (d *Detector) Forget() { d.open = d.open[:0] }

// Hear takes a reservation, and tells of each conflict that it brings to light. busy says that this
// UE will send in the reserved slot.
func (d *Detector) Hear(r Reservation, busy bool, tell func(Conflict)) {
	earliest := r.Slot + d.minGap
	d.open = slices.DeleteFunc(d.open, func(old Reservation) bool { return old.last <= r.Slot })
	occasion, err := d.mapper.Resource(r.PSSCH, 0, true)
	if err != nil || r.Reserved.Subchannels == 0 || d.pool.IndicationUEB && !r.TakesConflict {
		return
	}
	for ; err == nil; occasion, err = d.mapper.After(occasion.Occasion, r.PSSCH, 0, true) {
		r.last = occasion.Slot
	}
	if r.told = r.ForMe && busy; r.told {
		tell(Conflict{r.PSSCH, iuc.HalfDuplex, earliest})
	}
	for i := range d.open {
		// The less urgent one is told and, of equals, the one heard later. Only its occasion must
		// leave the minimum gap; the other's need just not have passed.
		second, third := &r, &d.open[i]
		if third.Priority > second.Priority {
			second, third = third, second
		}
		if !second.told && !third.told && second.last >= earliest && d.conflicts(second, third) {
			c := Conflict{second.PSSCH, iuc.Overlap, earliest}
			second.told, c.Priority = true, third.Priority
			tell(c)
		}
	}
	if len(d.open) < maxReservations {
		d.open = append(d.open, r)
	}
}

func (d *Detector) conflicts(a, b *Reservation) bool {
	if a.Reserved.Slot != b.Reserved.Slot || a.SourceID == b.SourceID || d.pool.Cells(a.Reserved.Place)&d.pool.Cells(b.Reserved.Place) == 0 {
		return false
	}
	return (d.config.AnyDestination || a.ForMe && b.ForMe) && (d.harms(a, b) || d.harms(b, a))
}

// harms reports whether one sender is strong enough to spoil what this UE wants from another.
func (d *Detector) harms(other, wanted *Reservation) bool {
	threshold := d.sensing.Threshold(other.Priority, wanted.Priority)
	if d.config.ByDelta {
		threshold = wanted.RSRP.Plus(d.config.Delta)
	}
	return wanted.ForMe && other.RSRP > threshold
}
