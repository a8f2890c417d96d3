// Package pool says which slots and resource blocks belong to a resource pool (TS 38.214 clause 8).
package pool

import (
	"slices"

	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/internal/floor"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/tdd"
)

// Config is the part of SL-ResourcePool that places the pool.
type Config struct {
	StartPRB       nr.PRB // sl-StartRB-Subchannel
	SubchannelSize int    // sl-SubchannelSize
	Subchannels    int    // sl-NumSubchannel
	PRBs           int    // sl-RB-Number
	Bitmap         []bool // sl-TimeResource
}

// Kind says whether a slot is in the pool, and if not, which step left it out.
type Kind uint8

// The kinds, in the order in which clause 8 takes slots out.
const (
	SSB Kind = iota
	NonSidelink
	Reserved
	BitmapZero
	InPool
)

func (k Kind) String() string {
	return [...]string{"an S-SSB slot", "not uplink in the TDD pattern", "a reserved slot", "a 0 in sl-TimeResource", "in the pool"}[k]
}

// Index counts the pool's slots, as nr.Slot counts all. It runs on past the DFN wrap, where the
// standard's k starts again at 0.
type Index int64

// Slots is the pool's set of slots.
type Slots struct {
	SyncSource bool // the UE is one, for MaySend

	carrier nr.Carrier
	sync    slss.Config
	bitmap  []bool
	kinds   []Kind  // for each slot of the cycle
	members []int32 // t′
	firstK  Index   // k of the cycle's first member
}

// NewSlots works out the slots of one DFN cycle.
func NewSlots(carrier nr.Carrier, sync slss.Config, pattern tdd.Config, c Config) *Slots {
	n := carrier.SlotsPerCycle()
	s := &Slots{carrier: carrier, sync: sync, bitmap: c.Bitmap, kinds: make([]Kind, n), members: make([]int32, 0, n)}
	s.SetTDD(pattern)
	return s
}

// SetTDD works the slots out again for another pattern.
func (s *Slots) SetTDD(pattern tdd.Config) {
	if turns, fixed := departure.Set(s.carrier.Dialect).Turns(); fixed {
		s.setTurns(turns)
		return
	}
	l := s.members[:0]
	for i := range s.kinds {
		switch slot := nr.Slot(i); {
		case s.sync.Has(s.carrier.Numerology, slot):
			s.kinds[i] = SSB
		case !pattern.UplinkFrom(s.carrier.Numerology, slot, s.carrier.StartSymbol):
			s.kinds[i] = NonSidelink
		default:
			s.kinds[i] = BitmapZero
			l = append(l, int32(i))
		}
	}
	reserved := len(l) % len(s.bitmap)
	for m := range reserved {
		s.kinds[l[m*len(l)/reserved]] = Reserved
	}
	s.members = l[:0]
	k := 0
	for _, slot := range l {
		if s.kinds[slot] == Reserved {
			continue
		}
		if s.bitmap[k%len(s.bitmap)] {
			s.kinds[slot] = InPool
			s.members = append(s.members, slot)
		}
		k++
	}
}

// setTurns takes a dialect's timetable for the pool. An S-SSB slot keeps its index, so that it does
// not move the PSFCH slots, and k starts from 1, so that they are the last of their periods.
func (s *Slots) setTurns(turns departure.Turns) {
	s.members, s.firstK = s.members[:0], 1
	for i := range s.kinds {
		if s.kinds[i] = NonSidelink; turns.Has(i) {
			s.kinds[i], s.members = InPool, append(s.members, int32(i))
		}
		if s.sync.Has(s.carrier.Numerology, nr.Slot(i)) {
			s.kinds[i] = SSB
		}
	}
}

// MaySend reports whether the UE may send a PSSCH in a slot of the pool. Only a dialect's timetable
// forbids any.
func (s *Slots) MaySend(i Index) bool {
	turns, fixed := departure.Set(s.carrier.Dialect).Turns()
	return !fixed || s.Kind(s.Slot(i)) == InPool && turns.OfSyncSource(s.carrier.InCycle(s.Slot(i))) == s.SyncSource
}

// Len is T′max, the number of pool slots in a cycle.
func (s *Slots) Len() int { return len(s.members) }

// Kind classifies a slot.
func (s *Slots) Kind(slot nr.Slot) Kind { return s.kinds[s.carrier.InCycle(slot)] }

// Index returns the index of a slot, or of the next one in the pool if this one is not.
func (s *Slots) Index(slot nr.Slot) (i Index, inPool bool) {
	cycle, within := floor.DivMod(int64(slot), int64(len(s.kinds)))
	k, inPool := slices.BinarySearch(s.members, int32(within))
	return Index(cycle)*Index(s.Len()) + Index(k), inPool
}

// K is the standard's k for an index. Like Slot, it needs a pool that is not empty.
func (s *Slots) K(i Index) int {
	_, k := floor.DivMod(int64(i+s.firstK), int64(s.Len()))
	return int(k)
}

// Slot is the inverse of Index.
func (s *Slots) Slot(i Index) nr.Slot {
	cycle, k := floor.DivMod(int64(i), int64(s.Len()))
	return nr.Slot(cycle)*nr.Slot(len(s.kinds)) + nr.Slot(s.members[k])
}

// Logical is P′_rsvp, a period in ms as slots of the pool (TS 38.214 8.1.7).
func (s *Slots) Logical(ms int) Index {
	const cycle = 10 * nr.FramesPerCycle
	return Index((s.Len()*ms + cycle - 1) / cycle)
}
