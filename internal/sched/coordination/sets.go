package coordination

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/slphy/slphy/internal/sched/sensor"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/iuc"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
)

const (
	// MaxSet is the most resources that SCI format 2-C holds.
	MaxSet         = 6
	perCombination = 3
	maxFirstOffset = 255
	maxConsidered  = 256
)

// Set is a resource set.
type Set struct {
	Type   iuc.SetType
	Count  int
	claims [MaxSet]sensor.Claim
}

// All returns the set's resources.
func (s *Set) All() []sensor.Claim { return s.claims[:s.Count] }

// Codec converts between the fields of SCI format 2-C and a pool's resources (TS 38.214 8.1.5A).
type Codec struct {
	Pool  *sci.Pool
	Slots *pool.Slots
}

// Field gives a pool slot as the SCI does.
func (c Codec) Field(i pool.Index) sci.SlotField {
	dfn, slot := c.Pool.Split(c.Slots.Slot(i))
	return sci.SlotField{DFN: dfn, Slot: slot}
}

// Slot returns the slot nearest to now that a field names.
func (c Codec) Slot(f sci.SlotField, now nr.Slot) nr.Slot {
	half := nr.Slot(c.Pool.SlotsPerCycle() / 2)
	return now - half + nr.Slot(c.Pool.InCycle(c.Pool.Join(f.DFN, f.Slot)-now+half))
}

// Pack codes as many of some claims as the SCI holds, in the order of their slots. It reorders
// them, and needs at least one.
func (c Codec) Pack(claims []sensor.Claim) (v sci.Provided) {
	slices.SortFunc(claims, func(a, b sensor.Claim) int { return cmp.Compare(a.Slot, b.Slot) })
	reference := claims[0].Slot
	v.Reference = c.Field(reference)
	for i := range v.Combinations {
		if len(claims) == 0 || claims[0].Slot-reference > maxFirstOffset {
			v.Combinations[i] = v.Combinations[0] // the format always has two, and their union counts
			break
		}
		first, rest := claims[0], claims[:0]
		r := sci.Reservation{Length: first.Subchannels, RBSets: first.RBSets}
		for _, next := range claims[1:] {
			offset, alike := int(next.Slot-first.Slot), next.Subchannels == first.Subchannels && next.RBSets == first.RBSets && next.Period == first.Period
			if !alike || r.Count == len(r.Later) || offset <= r.Later[0].Offset || offset > sci.MaxSlotOffset {
				rest = append(rest, next)
				continue
			}
			r.Later[r.Count] = sci.Resource{Offset: offset, Subchannel: next.Subchannel, RBSet: next.RBSet}
			r.Count++
		}
		period := max(slices.Index(c.Pool.ReservePeriods, first.Period), 0)
		v.Combinations[i] = sci.Combination{Assignment: c.Pool.Assign(r, perCombination), Period: period, Subchannel: first.Subchannel, RBSet: first.RBSet}
		v.FirstLocation, claims = int(first.Slot-reference), rest
	}
	return v
}

// Unpack is the inverse of Pack. It leaves out what does not lie in the pool.
func (c Codec) Unpack(v *sci.Provided, t iuc.SetType, now nr.Slot) (s Set) {
	s.Type = t
	reference, _ := c.Slots.Index(c.Slot(v.Reference, now))
	for i, one := range v.Combinations {
		r, first := c.Pool.Assigned(one.Assignment, perCombination), reference+pool.Index(i*v.FirstLocation)
		add := func(offset int, at sci.Place) {
			claim := sensor.Claim{Resource: sensing.Resource{Slot: first + pool.Index(offset), Place: at}, Period: c.Pool.PeriodMS(one.Period)}
			if c.Pool.Contains(at) && !slices.Contains(s.All(), claim) {
				s.claims[s.Count] = claim
				s.Count++
			}
		}
		add(0, sci.Place{Subchannel: one.Subchannel, Subchannels: r.Length, RBSet: one.RBSet, RBSets: r.RBSets})
		for j, later := range r.Later[:r.Count] {
			add(later.Offset, r.Place(j))
		}
	}
	return s
}

// Adviser works out resource sets for other UEs.
type Adviser struct {
	config iuc.Scheme1
	sensor *sensor.Sensor
	slots  *pool.Slots
	random *rand.Rand
	claims []sensor.Claim
}

// NewAdviser returns an adviser that draws on a sensor.
func NewAdviser(c iuc.Scheme1, heard *sensor.Sensor, slots *pool.Slots, random *rand.Rand) *Adviser {
	return &Adviser{c, heard, slots, random, make([]sensor.Claim, 0, maxConsidered)}
}

// Preferred returns resources of a request's set S_A, drawn at random, and valid until the next
// call. own holds the slots in which this UE sends, with all of the pool's sub-channels.
func (a *Adviser) Preferred(r *sensor.Request, own []sensor.Claim) []sensor.Claim {
	if a.config.AllowsOwn {
		own = nil
	}
	r.Avoid = own
	free := a.sensor.Select(r).Resources
	a.random.Shuffle(len(free), func(i, j int) { free[i], free[j] = free[j], free[i] })
	a.claims = a.claims[:0]
	for _, at := range free {
		// S_A keeps the UE's own slots where too little else is left.
		if len(a.claims) < MaxSet && !slices.ContainsFunc(a.claims, func(c sensor.Claim) bool { return c.Slot == at.Slot }) &&
			!slices.ContainsFunc(own, func(c sensor.Claim) bool { return a.sensor.Covers(c, at) }) {
			a.claims = append(a.claims, sensor.Claim{Resource: at, Period: r.Period})
		}
	}
	return a.claims
}

// NonPreferred returns what is reserved in a request's window by strong senders, or for this UE by
// weak ones, and this UE's own slots. It leaves out what the UE that is to be told has reserved itself.
func (a *Adviser) NonPreferred(r *sensor.Request, own []sensor.Claim, sourceID int) []sensor.Claim {
	a.claims = a.claims[:0]
	add := func(c sensor.Claim) {
		// The SCI holds few resources, so a periodic one is given once, by its first period.
		covers := func(c, other sensor.Claim) bool {
			return (other.Period == 0 || other.Period == c.Period) && a.sensor.Covers(c, other.Resource)
		}
		if len(a.claims) < maxConsidered && !slices.ContainsFunc(a.claims, func(old sensor.Claim) bool { return covers(old, c) }) {
			a.claims = append(slices.DeleteFunc(a.claims, func(old sensor.Claim) bool { return covers(c, old) }), c)
		}
	}
	a.sensor.Reserved(r, func(at sensing.Resource, heard *sensor.SCI) {
		if k := heard.Priority - 1; heard.SourceID != sourceID && (heard.RSRP > a.config.Above[k] || heard.ForMe && heard.RSRP < a.config.Below[k]) {
			add(sensor.Claim{Resource: at, Period: heard.Period})
		}
	})
	for _, c := range own {
		c.Each(a.slots, r.First, r.Last, func(at sensing.Resource) { add(sensor.Claim{Resource: at, Period: c.Period}) })
	}
	return a.claims
}
