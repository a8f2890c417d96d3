// Package feedback maps a PSSCH to its PSFCH, and PSFCHs to what is reported, for operation without
// shared spectrum (TS 38.213 16.3.0, 16.3.1).
package feedback

import (
	"errors"
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/pool"
)

// Config is SL-PSFCH-Config, and the part of SL-InterUE-CoordinationScheme2 that places a PSFCH.
type Config struct {
	Period     int       // sl-PSFCH-Period; 0 means no PSFCH
	PRBs       nr.PRBSet // sl-PSFCH-RB-Set
	Pairs      int       // sl-NumMuxCS-Pair
	MinGap     int       // sl-MinTimeGapPSFCH
	HopID      int       // sl-PSFCH-HopID
	AllocSubCH bool      // sl-PSFCH-CandidateResourceType
	CPE        nr.CPE

	ConflictPRBs       nr.PRBSet // sl-RB-SetPSFCH
	BeforeReservation  bool      // sl-PSFCH-Occasion is 1
	SlotLevelExclusion bool      // sl-SlotLevelResourceExclusion
}

// M0 returns m_0 for a cyclic-shift pair (Table 16.3-1).
func (c Config) M0(pair int) int { return pair * 6 / c.Pairs }

// Allocation is where a PSSCH lies.
type Allocation struct {
	Slot                    nr.Slot
	Subchannel, Subchannels int
}

// PSSCH is what the rules need to know of a transmission and its SCI.
type PSSCH struct {
	Allocation
	SourceID int // P_ID
	Cast     nr.Cast
	Priority int        // from 1, the most urgent, to 8
	Reserved Allocation // the next resource that the SCI reserves; none without sub-channels
}

// Resource is a PSFCH resource, with the steps that lead to it.
type Resource struct {
	Slot nr.Slot
	PRB  nr.PRB
	M0   int

	I     int // the PSSCH slot's place among those that this PSFCH slot serves
	M     int // M_subch,slot
	R     int // R_PRB,CS
	MID   int
	Index int // (P_ID + M_ID) mod R
	Pair  int
}

// Why a PSSCH has no PSFCH.
var (
	ErrNoPSFCH        = errors.New("the pool has no PSFCH: sl-PSFCH-Period is 0 (TS 38.213 16.3.0)")
	ErrNoConflictPRBs = errors.New("the pool has no PRBs for conflict information: set sl-RB-SetPSFCH (TS 38.213 16.3.0)")
	ErrBroadcast      = errors.New("a broadcast has no HARQ-ACK (TS 38.213 16.3.0)")
	ErrOutsidePool    = errors.New("the slot is not in the pool (TS 38.214 8)")
	ErrSubchannels    = errors.New("the sub-channels do not lie within the pool's sl-NumSubchannel (TS 38.214 8)")
	ErrNoReservation  = errors.New("sl-PSFCH-Occasion 1 needs the reserved resource (TS 38.213 16.3.0)")
	ErrT3             = errors.New("the PSFCH would come less than T3 before the reserved resource (TS 38.213 16.3.0)")
	ErrMinGap         = errors.New("the PSFCH would come less than sl-MinTimeGapPSFCH after the SCI (TS 38.213 16.3.0)")
)

// T3 is T_proc,1 in slots (TS 38.214 Table 8.1.4-2).
func T3(n nr.Numerology) int { return [...]int{3, 5, 9, 17}[n.Mu] }

// Mapper applies 16.3.0 to one pool.
type Mapper struct {
	config          Config
	slots           *pool.Slots
	subchannels, t3 int
	harq, conflict  []nr.PRB
}

// NewMapper returns the mapper for a pool. Each PRB set must be a multiple of subchannels·Period.
func NewMapper(n nr.Numerology, slots *pool.Slots, subchannels int, c Config) *Mapper {
	return &Mapper{c, slots, subchannels, T3(n), slices.Collect(c.PRBs.All()), slices.Collect(c.ConflictPRBs.All())}
}

// HasPSFCH reports whether a slot has PSFCH resources.
func (m *Mapper) HasPSFCH(slot nr.Slot) bool {
	i, inPool := m.slots.Index(slot)
	return inPool && m.config.Period > 0 && m.latest(i) == i
}

// latest returns the last PSFCH slot up to i. k starts anew at the DFN wrap, so the PSFCH slots on
// either side of it may be less than a period apart.
func (m *Mapper) latest(i pool.Index) pool.Index {
	return i - pool.Index(m.slots.K(i)%m.config.Period)
}

// first returns the first PSFCH slot at least the minimum gap after i, and i's place among the
// slots that it serves.
func (m *Mapper) first(i pool.Index) (psfch pool.Index, place int) {
	earliest := i + pool.Index(m.config.MinGap)
	psfch = earliest
	for m.latest(psfch) != psfch {
		psfch++
	}
	return psfch, int(earliest - m.latest(psfch-1) - 1)
}

// Slot returns the PSFCH slot for HARQ-ACK on a PSSCH in a pool slot.
func (m *Mapper) Slot(i pool.Index) nr.Slot {
	psfch, _ := m.first(i)
	return m.slots.Slot(psfch)
}

func (m *Mapper) locate(a Allocation) (pool.Index, error) {
	i, inPool := m.slots.Index(a.Slot)
	switch {
	case m.config.Period == 0:
		return 0, ErrNoPSFCH
	case a.Subchannel < 0 || a.Subchannels < 1 || a.Subchannels > m.subchannels-a.Subchannel:
		return 0, ErrSubchannels
	case !inPool:
		return 0, ErrOutsidePool
	}
	return i, nil
}

// Resource returns where a UE answers p, with HARQ-ACK or with conflict information. Its member ID
// counts only for HARQ-ACK on Groupcast.
func (m *Mapper) Resource(p PSSCH, memberID int, conflict bool) (Resource, error) {
	if conflict {
		return m.conflictResource(p)
	}
	i, err := m.locate(p.Allocation)
	if err != nil {
		return Resource{}, err
	}
	if p.Cast == nr.Broadcast {
		return Resource{}, ErrBroadcast
	}
	if p.Cast != nr.Groupcast {
		memberID = 0
	}
	psfch, place := m.first(i)
	return m.resource(m.harq, psfch, place, p.Allocation, p.SourceID, memberID), nil
}

// conflictResource places conflict information on what p reserves. With
// sl-PSFCH-Occasion 0 the reserved resource may be left out, and T3 is then not checked.
func (m *Mapper) conflictResource(p PSSCH) (Resource, error) {
	i, err := m.locate(p.Allocation)
	var reserved pool.Index
	reserves := p.Reserved.Subchannels != 0
	if err == nil && reserves {
		reserved, err = m.locate(p.Reserved)
	}
	switch {
	case err != nil:
		return Resource{}, err
	case len(m.conflict) == 0:
		return Resource{}, ErrNoConflictPRBs
	case !m.config.BeforeReservation:
		psfch, place := m.first(i)
		if reserves && p.Reserved.Slot-m.slots.Slot(psfch) < nr.Slot(m.t3) {
			return Resource{}, ErrT3
		}
		return m.resource(m.conflict, psfch, place, p.Allocation, p.SourceID, 0), nil
	case !reserves:
		return Resource{}, ErrNoReservation
	}
	// Here the clause counts T3 in slots of the pool, and the gap in all slots.
	last := reserved - pool.Index(m.t3)
	psfch := m.latest(last)
	if m.slots.Slot(psfch)-p.Slot < nr.Slot(m.config.MinGap) {
		return Resource{}, ErrMinGap
	}
	return m.resource(m.conflict, psfch, int(last-psfch), p.Reserved, p.SourceID, 0), nil
}

func (m *Mapper) resource(set []nr.PRB, psfch pool.Index, place int, a Allocation, pID, mID int) Resource {
	r := Resource{Slot: m.slots.Slot(psfch), I: place, M: len(set) / (m.subchannels * m.config.Period), MID: mID}
	prbs := r.M
	if m.config.AllocSubCH {
		prbs *= a.Subchannels
	}
	r.R = prbs * m.config.Pairs
	r.Index = (pID + mID) % r.R
	// Resources are numbered by PRB first, then by cyclic-shift pair.
	n := r.Index % prbs
	j := a.Subchannel + n/r.M
	r.PRB = set[(place+j*m.config.Period)*r.M+n%r.M]
	r.Pair = r.Index / prbs
	r.M0 = m.config.M0(r.Pair)
	return r
}
