// Package sensor remembers what other UEs have reserved, and works out which resources are left
// for mode 2 to select from (TS 38.214 8.1.4).
package sensor

import (
	"math"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
)

// Claim is a resource that comes again with a period in ms, unless that is 0.
type Claim struct {
	sensing.Resource
	Period int
}

// SCI is a first-stage SCI that was decoded.
type SCI struct {
	Claim
	Reservation sci.Reservation
	Priority    int
	RSRP        nr.DBm
	SourceID    int  // −1 without its second stage
	ForMe       bool // its second stage names this UE
}

// maxSCIs bounds what is remembered. It holds 1100 ms of a full pool of 20 MHz.
const maxSCIs = 16384

// ring keeps the latest values.
type ring[T any] struct {
	values []T
	count  int
}

func (r *ring[T]) add(v T) {
	r.values[r.count%len(r.values)] = v
	r.count++
}

// back returns the i-th latest value, or nil.
func (r *ring[T]) back(i int) *T {
	if i >= min(r.count, len(r.values)) {
		return nil
	}
	return &r.values[(r.count-1-i)%len(r.values)]
}

// Sensor holds the sensing window of one pool.
type Sensor struct {
	sensing.Config
	pool   *sci.Pool
	slots  *pool.Slots
	heard  ring[SCI]
	missed ring[pool.Index]
	work
}

// New returns a sensor that has heard nothing.
func New(c sensing.Config, p *sci.Pool, slots *pool.Slots) *Sensor {
	cells, window := p.Cells(p.Whole()).Count(), c.Window<<p.Mu+1
	return &Sensor{
		Config: c, pool: p, slots: slots, work: newWork(cells),
		heard: ring[SCI]{values: make([]SCI, min(window*max(cells, 1), maxSCIs))}, missed: ring[pool.Index]{values: make([]pool.Index, window)},
	}
}

// Hear notes an SCI, unless its PSSCH would reach outside the pool. They come in the order of their slots.
func (s *Sensor) Hear(heard SCI) {
	if (heard.Period > 0 || heard.Reservation.Count > 0) && s.pool.Contains(heard.Place) {
		s.heard.add(heard)
	}
}

// Covers reports whether a claim holds all of a resource, in one of its periods.
func (s *Sensor) Covers(c Claim, r sensing.Resource) (covers bool) {
	c.Each(s.slots, r.Slot, r.Slot, func(at sensing.Resource) { covers = s.pool.Cells(r.Place)&^s.pool.Cells(at.Place) == 0 })
	return covers
}

// Miss notes a slot that the UE could not monitor.
func (s *Sensor) Miss(slot pool.Index) { s.missed.add(slot) }

// Forget empties the window, for when the slots are numbered anew.
func (s *Sensor) Forget() { s.heard.count, s.missed.count = 0, 0 }

// window returns the pool slots of [n − T0, n − T_proc,0).
func (s *Sensor) window(now nr.Slot) (first, end pool.Index) {
	first, _ = s.slots.Index(now - nr.Slot(s.Window<<s.pool.Mu))
	end, _ = s.slots.Index(now - nr.Slot(s.pool.TProc0()))
	return first, end
}

// monitors reports whether a slot of the sensing window counts for a request (step 2).
func (s *Sensor) monitors(r *Request, m pool.Index) bool {
	if s.Mechanism != sensing.Partial {
		return true
	}
	if m >= s.contiguousEnd || m >= r.First-pool.Index(s.Contiguous[min(r.Period, 1)]) {
		return m < s.contiguousEnd
	}
	occasions := pool.Index(1)
	if s.Additional {
		occasions++
	}
	for _, ms := range s.Periods {
		if p := s.slots.Logical(ms); p > 0 && m < s.periodicEnd && m+occasions*p >= s.periodicEnd && m+(r.First-m+p-1)/p*p <= r.Last {
			return true
		}
	}
	return false
}

// eachReserved visits what an SCI reserves, and what the same SCI would in its next Q periods (step 6c).
func (s *Sensor) eachReserved(heard *SCI, visit func(sensing.Resource)) {
	period, repeats := s.slots.Logical(heard.Period), min(heard.Period, 1)
	if ms := float64(heard.Period); ms > 0 && ms < s.scale && s.from-heard.Slot <= period {
		repeats = int(math.Ceil(s.scale / ms))
	}
	for q := range pool.Index(repeats + 1) {
		slot := heard.Slot + q*period
		visit(sensing.Resource{Slot: slot, Place: heard.Place})
		for i, later := range heard.Reservation.Later[:heard.Reservation.Count] {
			visit(sensing.Resource{Slot: slot + pool.Index(later.Offset), Place: heard.Reservation.Place(i)})
		}
	}
}

// Reserved visits the resources that the sensing window reserves in a request's slots, each with its
// SCI, the latest first.
func (s *Sensor) Reserved(r *Request, visit func(sensing.Resource, *SCI)) {
	s.prepare(r)
	s.eachHeard(r, func(heard *SCI) {
		s.eachReserved(heard, func(at sensing.Resource) {
			if at.Slot >= r.First && at.Slot <= r.Last {
				visit(at, heard)
			}
		})
	})
}

func (s *Sensor) eachHeard(r *Request, visit func(*SCI)) {
	first, end := s.window(r.Now)
	for i := 0; s.Mechanism != sensing.Random; i++ {
		heard := s.heard.back(i)
		if heard == nil || heard.Slot < first {
			return
		}
		// Most of the window is too old to reach the request's slots.
		period := s.slots.Logical(heard.Period)
		reaches := heard.Slot+period+sci.MaxSlotOffset >= r.First || s.from-heard.Slot <= period
		if heard.Slot < end && reaches && s.monitors(r, heard.Slot) {
			visit(heard)
		}
	}
}
