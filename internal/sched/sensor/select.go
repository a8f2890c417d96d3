package sensor

import (
	"math"
	"math/bits"
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
)

// maxWindow is the most pool slots that a selection window has.
const maxWindow = 512

// Request is what higher layers give the procedure.
type Request struct {
	Now         nr.Slot    // n
	First, Last pool.Index // the selection window or, with partial sensing, the candidate slots
	Priority    int
	Shape       sci.Place    // only its sizes count
	Slots       int          // N_slot,MCSt; 0 means 1
	Period      int          // P_rsvp_TX in ms, or 0
	Repeats     int          // C_resel; 0 means 1
	Failed      nr.RBSetMask // the pool's RB sets with consistent LBT failure
	Avoid       []Claim      // for steps 6a and 6b
}

// Result is the set S_A, valid until the next request.
type Result struct {
	Resources []sensing.Resource // by slot; the first slot of a multi-slot resource
	Total     int                // M_total
	Raised    nr.DB              // what step 7 added to the thresholds
}

// level is how far the strongest reservation of a sub-channel in a slot lies above its threshold.
type level struct{ all, urgent float32 }

type candidate struct {
	above         float32
	deaf, avoided bool
}

// work is a request in progress.
type work struct {
	cells      int
	levels     []level
	deaf       [maxWindow]bool
	avoided    [maxWindow]sci.Cells
	candidates []candidate
	result     Result

	from  pool.Index // n′
	scale float64    // T_scal in ms
	// Partial sensing monitors the slots before these: contiguously, and at periodic occasions.
	contiguousEnd, periodicEnd pool.Index
}

func newWork(cells int) work {
	n := cells * maxWindow
	return work{cells: cells, levels: make([]level, n), candidates: make([]candidate, 0, n), result: Result{Resources: make([]sensing.Resource, 0, n)}}
}

func (s *Sensor) prepare(r *Request) {
	r.Last = min(r.Last, r.First+maxWindow-1)
	from := r.Now
	if s.Mechanism == sensing.Partial {
		from = s.slots.Slot(r.First) - nr.Slot(s.pool.TProc1())
		s.periodicEnd, _ = s.slots.Index(from - nr.Slot(s.pool.TProc0()))
		s.contiguousEnd, _ = s.slots.Index(from - nr.Slot(s.pool.TProc0()) + 1)
	}
	s.from, _ = s.slots.Index(from)
	s.scale = float64(s.slots.Slot(r.Last)-from) / float64(int(1)<<s.pool.Mu)
}

// Select returns the resources that a request may use. It cuts the request's window to 512 pool slots.
func (s *Sensor) Select(r *Request) *Result {
	s.prepare(r)
	s.mark(r)
	s.list(r)
	enough := (s.Percentage[r.Priority-1]*len(s.candidates) + 99) / 100
	s.result.Total, s.result.Raised = len(s.candidates), 0
	// Step 5a, and its like for a non-preferred set (8.1.4C).
	useDeaf := s.count(func(c candidate) bool { return !c.deaf }) >= enough
	useAvoided := s.count(func(c candidate) bool { return (!useDeaf || !c.deaf) && !c.avoided }) >= enough
	stays := func(c candidate) bool {
		return (!useDeaf || !c.deaf) && (!useAvoided || !c.avoided) && c.above <= float32(s.result.Raised)
	}
	// A threshold of minus infinity never gives way.
	const step = 3
	yields := func(c candidate) bool { return c.above > float32(s.result.Raised) && c.above < math.MaxFloat32 }
	for s.count(stays) < enough && slices.ContainsFunc(s.candidates, yields) {
		s.result.Raised += step
	}
	kept := s.result.Resources[:0]
	for i, c := range s.candidates {
		if stays(c) {
			kept = append(kept, s.result.Resources[i])
		}
	}
	s.result.Resources = kept
	return &s.result
}

func (s *Sensor) count(has func(candidate) bool) (n int) {
	for _, c := range s.candidates {
		if has(c) {
			n++
		}
	}
	return n
}

// eachOverlap visits the window's slots y for which y + j·P′ is a slot, with j below C_resel.
func (s *Sensor) eachOverlap(r *Request, slot pool.Index, visit func(y int)) {
	period := s.slots.Logical(r.Period)
	for j := 0; slot >= r.First && (j == 0 || period > 0 && j < r.Repeats); j, slot = j+1, slot-period {
		if slot <= r.Last {
			visit(int(slot - r.First))
		}
	}
}

// mark lays steps 5 and 6 over the window.
func (s *Sensor) mark(r *Request) {
	clear(s.deaf[:])
	clear(s.avoided[:])
	for i := range s.levels[:s.cells*int(max(r.Last-r.First+1, 0))] {
		s.levels[i] = level{-math.MaxFloat32, -math.MaxFloat32}
	}
	s.eachHeard(r, func(heard *SCI) {
		above, urgent := float32(heard.RSRP-s.Threshold(heard.Priority, r.Priority)), heard.Priority < min(r.Priority, s.Preemption)
		s.eachReserved(heard, func(at sensing.Resource) {
			s.eachOverlap(r, at.Slot, func(y int) {
				s.eachLevel(y, at.Place, func(l *level) {
					if l.all = max(l.all, above); urgent {
						l.urgent = max(l.urgent, above)
					}
				})
			})
		})
	})
	first, end := s.window(r.Now)
	for i := 0; s.Mechanism != sensing.Random && s.missed.back(i) != nil && *s.missed.back(i) >= first; i++ {
		for _, period := range s.pool.ReservePeriods {
			if m := *s.missed.back(i); period > 0 && m < end && s.monitors(r, m) {
				s.eachReserved(&SCI{Claim: Claim{sensing.Resource{Slot: m}, period}}, func(at sensing.Resource) {
					s.eachOverlap(r, at.Slot, func(y int) { s.deaf[y] = true })
				})
			}
		}
	}
	for _, c := range r.Avoid {
		c.Each(s.slots, r.First, r.Last+s.slots.Logical(r.Period), func(at sensing.Resource) {
			s.eachOverlap(r, at.Slot, func(y int) { s.avoided[y] |= s.pool.Cells(at.Place) })
		})
	}
}

// Each visits a claim's resources from one slot to another.
func (c Claim) Each(slots *pool.Slots, first, last pool.Index, visit func(sensing.Resource)) {
	period := slots.Logical(c.Period)
	if period > 0 && c.Slot < first {
		c.Slot += (first - c.Slot + period - 1) / period * period
	}
	for ; c.Slot >= first && c.Slot <= last; c.Slot += period {
		if visit(c.Resource); period == 0 {
			return
		}
	}
}

func (s *Sensor) eachLevel(y int, at sci.Place, visit func(*level)) {
	for rest := uint64(s.pool.Cells(at)) & (1<<s.cells - 1); rest != 0; rest &= rest - 1 {
		visit(&s.levels[y*s.cells+bits.TrailingZeros64(rest)])
	}
}

// list makes the candidates of step 1.
func (s *Sensor) list(r *Request) {
	var room [64]sci.Place
	places, slots := room[:0], max(r.Slots, 1)
	for cell := range s.cells {
		at := s.pool.Cell(cell)
		at.Subchannels, at.RBSets = r.Shape.Subchannels, r.Shape.RBSets
		if s.pool.CheckPlace(at) == nil && nr.Touched(s.pool.RBSets, s.pool.Allocation(at))&r.Failed == 0 {
			places = append(places, at)
		}
	}
	s.candidates, s.result.Resources = s.candidates[:0], s.result.Resources[:0]
	for first := r.First; first+pool.Index(slots) <= r.Last+1; first++ {
		if s.slots.Slot(first+pool.Index(slots-1))-s.slots.Slot(first) != nr.Slot(slots-1) {
			continue
		}
		for _, at := range places {
			c := candidate{above: -math.MaxFloat32}
			for y := int(first - r.First); y < int(first-r.First)+slots; y++ {
				s.eachLevel(y, at, func(l *level) { c.above = max(c.above, l.all) })
				c.deaf, c.avoided = c.deaf || s.deaf[y], c.avoided || s.avoided[y]&s.pool.Cells(at) != 0
			}
			s.candidates, s.result.Resources = append(s.candidates, c), append(s.result.Resources, sensing.Resource{Slot: first, Place: at})
		}
	}
}

// Has reports whether a resource is in the set. One that is not must be re-evaluated.
func (r *Result) Has(at sensing.Resource) bool { return slices.Contains(r.Resources, at) }

// Preempted reports, after Select, whether a more urgent reservation takes a resource in the window.
func (s *Sensor) Preempted(r *Request, at sensing.Resource) (taken bool) {
	if at.Slot >= r.First && at.Slot <= r.Last {
		s.eachLevel(int(at.Slot-r.First), at.Place, func(l *level) { taken = taken || l.urgent > float32(s.result.Raised) })
	}
	return taken
}
