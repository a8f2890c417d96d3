// Package feedback maps a PSSCH to its PSFCH, and PSFCHs to what is reported (TS 38.213 16.3.0,
// 16.3.1).
package feedback

import (
	"errors"

	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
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
	Shared
}

// M0 returns m_0 for a cyclic-shift pair (Table 16.3-1).
func (c *Config) M0(pair int) int { return pair * 6 / c.Pairs }

// Allocation is where a PSSCH lies.
type Allocation struct {
	Slot nr.Slot
	sci.Place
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
	PRBs nr.PRBSet // the dedicated ones
	M0   int

	Occasion int // from 1
	I        int // the PSSCH slot's place among those that this PSFCH slot serves
	R        int // R_PRB,CS
	MID      int
	Index    int // (P_ID + M_ID) mod R
	Pair     int
}

// Why a PSSCH has no PSFCH.
var (
	ErrNoPSFCH       = errors.New("the pool has no PSFCH: sl-PSFCH-Period is 0 (TS 38.213 16.3.0)")
	ErrNoReservation = errors.New("sl-PSFCH-Occasion 1 needs the reserved resource (TS 38.213 16.3.0)")
	ErrT3            = errors.New("the PSFCH would come less than T3 before the reserved resource (TS 38.213 16.3.0)")
	ErrMinGap        = errors.New("the PSFCH would come less than sl-MinTimeGapPSFCH after the SCI (TS 38.213 16.3.0)")

	errNoConflictPRBs = errors.New("the pool has no PRBs for conflict information: set sl-RB-SetPSFCH (TS 38.213 16.3.0)")
	errBroadcast      = errors.New("a broadcast has no HARQ-ACK (TS 38.213 16.3.0)")
	errOutsidePool    = errors.New("the slot is not in the pool (TS 38.214 8)")
	errSubchannels    = errors.New("the sub-channels do not lie within the pool's sl-NumSubchannel (TS 38.214 8)")
	errOccasion       = errors.New("there is no such occasion: see sl-NumPSFCH-Occasions (TS 38.213 16.3.0)")
)

// Mapper applies 16.3.0 to one pool.
type Mapper struct {
	config         Config
	pool           *sci.Pool
	slots          *pool.Slots
	regions        []Region
	harq, conflict [MaxOccasions][][]nr.PRBSet
}

// NewMapper returns the mapper for a pool. In each region, the units of a set must be a multiple of
// its sub-channels times the period.
func NewMapper(p *sci.Pool, slots *pool.Slots, c Config) *Mapper {
	m := &Mapper{config: c, pool: p, slots: slots, regions: Regions(p)}
	for n := range c.Occasions() {
		for _, r := range m.regions {
			m.harq[n] = append(m.harq[n], c.Units(p.Carrier, r, *c.Set(n+1, false)))
			m.conflict[n] = append(m.conflict[n], c.Units(p.Carrier, r, *c.Set(n+1, true)))
		}
	}
	return m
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

// shift returns the PSFCH slot that lies n of them after another, or before it.
func (m *Mapper) shift(psfch pool.Index, n int) pool.Index {
	for ; n < 0; n++ {
		psfch = m.latest(psfch - 1)
	}
	for ; n > 0; n-- {
		for psfch++; m.latest(psfch) != psfch; {
			psfch++
		}
	}
	return psfch
}

// Slot returns the first PSFCH slot for HARQ-ACK on a PSSCH in a pool slot.
func (m *Mapper) Slot(i pool.Index) nr.Slot {
	psfch, _ := m.first(i)
	return m.slots.Slot(psfch)
}

// LastSlot is Slot for the last occasion.
func (m *Mapper) LastSlot(i pool.Index) nr.Slot {
	psfch, _ := m.first(i)
	return m.slots.Slot(m.shift(psfch, m.config.LaterOccasions))
}

func (m *Mapper) locate(a Allocation) (pool.Index, error) {
	i, inPool := m.slots.Index(a.Slot)
	switch {
	case m.config.Period == 0:
		return 0, ErrNoPSFCH
	case !m.pool.Contains(a.Place):
		return 0, errSubchannels
	case !inPool:
		return 0, errOutsidePool
	}
	return i, m.pool.CheckPlace(a.Place)
}

// Resource returns where a UE first tries to answer p, with HARQ-ACK or with conflict information.
// Its member ID counts only for HARQ-ACK on Groupcast.
func (m *Mapper) Resource(p PSSCH, memberID int, conflict bool) (Resource, error) {
	return m.After(0, p, memberID, conflict)
}

// After is Resource for the first occasion after one, among those that the time limits allow.
func (m *Mapper) After(occasion int, p PSSCH, memberID int, conflict bool) (r Resource, err error) {
	for err = errOccasion; err != nil && occasion < m.config.Occasions(); {
		occasion++
		r, err = m.At(occasion, p, memberID, conflict)
	}
	return r, err
}

// At is Resource for one occasion, from 1.
func (m *Mapper) At(occasion int, p PSSCH, memberID int, conflict bool) (Resource, error) {
	i, err := m.locate(p.Allocation)
	switch {
	case err != nil:
		return Resource{}, err
	case occasion < 1 || occasion > m.config.Occasions():
		return Resource{}, errOccasion
	case conflict:
		return m.conflictResource(occasion, i, &p)
	case p.Cast == nr.Broadcast:
		return Resource{}, errBroadcast
	case p.Cast != nr.Groupcast:
		memberID = 0
	}
	psfch, place := m.first(i)
	_, inFrame := m.pool.Split(p.Slot)
	place = departure.Set(m.pool.Dialect).FeedbackPlace(place, inFrame, m.config.Period)
	r := Resource{Slot: m.slots.Slot(m.shift(psfch, occasion-1)), Occasion: occasion, I: place, MID: memberID}
	err = m.pick(&r, false, p.Place, p.SourceID)
	return r, err
}

// conflictResource places conflict information on what p reserves. With
// sl-PSFCH-Occasion 0 the reserved resource may be left out, and T3 is then not checked.
func (m *Mapper) conflictResource(occasion int, i pool.Index, p *PSSCH) (r Resource, err error) {
	var reserved pool.Index
	reserves, t3 := p.Reserved.Subchannels != 0, m.pool.TProc1()
	if reserves {
		reserved, err = m.locate(p.Reserved)
	}
	switch {
	case err != nil:
		return r, err
	case !m.config.BeforeReservation:
		psfch, place := m.first(i)
		r = Resource{Slot: m.slots.Slot(m.shift(psfch, occasion-1)), Occasion: occasion, I: place}
		if err = m.pick(&r, true, p.Place, p.SourceID); err == nil && reserves && p.Reserved.Slot-r.Slot < nr.Slot(t3) {
			return Resource{}, ErrT3
		}
		return r, err
	case !reserves:
		return r, ErrNoReservation
	}
	// Here the clause counts T3 in slots of the pool, and the gap in all slots.
	last := reserved - pool.Index(t3)
	psfch := m.latest(last)
	r = Resource{Slot: m.slots.Slot(m.shift(psfch, occasion-m.config.Occasions())), Occasion: occasion, I: int(last - psfch)}
	if err = m.pick(&r, true, p.Reserved.Place, p.SourceID); err == nil && r.Slot-p.Slot < nr.Slot(m.config.MinGap) {
		return Resource{}, ErrMinGap
	}
	return r, err
}

// Units returns the PRBs, interlaces or PRB subsets of an occasion, for each region.
func (m *Mapper) Units(occasion int, conflict bool) [][]nr.PRBSet {
	if conflict {
		return m.conflict[occasion-1]
	}
	return m.harq[occasion-1]
}

// EachShare visits, in the order of their indexes, what each sub-channel of a PSSCH brings to the
// resources in r's occasion. j numbers it within its region k, and from is its first unit there.
func (m *Mapper) EachShare(r *Resource, conflict bool, at sci.Place, visit func(k, j, from int, units []nr.PRBSet)) {
	cells := m.pool.Cells(at)
	if !m.config.AllocSubCH {
		cells &= -cells
	}
	for k, units := range m.Units(r.Occasion, conflict) {
		own := m.regions[k].Cells
		for rest := cells & own; rest != 0; rest &= rest - 1 {
			j, each := (own & (rest&-rest - 1)).Count(), len(units)/(own.Count()*m.config.Period)
			from := (r.I + j*m.config.Period) * each
			visit(k, j, from, units[from:from+each])
		}
	}
}

// pick completes r. Resources are numbered by unit first, then by cyclic-shift pair.
func (m *Mapper) pick(r *Resource, conflict bool, at sci.Place, pID int) error {
	count := 0
	m.EachShare(r, conflict, at, func(_, _, _ int, units []nr.PRBSet) { count += len(units) })
	if count == 0 {
		if *r = (Resource{}); conflict {
			return errNoConflictPRBs
		}
		return ErrNoPSFCH
	}
	r.R = count * m.config.Pairs
	r.Index = departure.Set(m.pool.Dialect).FeedbackIndex(pID+r.MID, count, m.config.Pairs)
	r.Pair = r.Index / count
	r.M0 = m.config.M0(r.Pair)
	n := r.Index % count
	m.EachShare(r, conflict, at, func(_, _, _ int, units []nr.PRBSet) {
		if n >= 0 && n < len(units) {
			r.PRBs = units[n]
		}
		n -= len(units)
	})
	return nil
}

// Rank orders PSFCHs, the lowest first: all HARQ-ACK by priority, then all conflict information
// (TS 38.213 16.2.3).
func (p *PSSCH) Rank(conflict bool) int {
	if conflict {
		return p.Priority + 8
	}
	return p.Priority
}
