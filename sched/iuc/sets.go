package iuc

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
)

// SetType is a type of resource set.
type SetType int

// The types.
const (
	NoSet SetType = iota
	Preferred
	NonPreferred
)

func (t SetType) String() string { return [...]string{"none", "preferred", "non-preferred"}[t] }

// Scheme1 is SL-InterUE-CoordinationScheme1, with what it leaves to the UE. Lists are by priority.
type Scheme1 struct {
	Explicit     bool      // sl-IUC-Explicit
	Condition    bool      // sl-IUC-Condition
	AllowsOwn    bool      // sl-Condition1-A-2 is disabled: a preferred set may hold the UE's own slots
	Above, Below [8]nr.DBm // sl-ThresholdRSRP-Condition1-B-1-Option1List and -Option2List
	// sl-PriorityRequest, sl-PriorityCoordInfoExplicit and sl-PriorityCoordInfoCondition.
	RequestPriority, AnswerPriority, ConditionPriority int
	// Type is what the UE asks for before it selects resources for unicast, and what it gives where
	// sl-DetermineResourceType leaves that to it.
	Type SetType
}

const (
	// MaxSet is the most resources that SCI format 2-C holds.
	MaxSet         = 6
	perCombination = 3
	maxFirstOffset = 255
	maxConsidered  = 256
)

// Set is a resource set.
type Set struct {
	Type   SetType
	Count  int
	claims [MaxSet]sensing.Claim
}

// All returns the set's resources.
func (s *Set) All() []sensing.Claim { return s.claims[:s.Count] }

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
func (c Codec) Pack(claims []sensing.Claim) (v sci.Provided) {
	slices.SortFunc(claims, func(a, b sensing.Claim) int { return cmp.Compare(a.Slot, b.Slot) })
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
func (c Codec) Unpack(v *sci.Provided, t SetType, now nr.Slot) (s Set) {
	s.Type = t
	reference, _ := c.Slots.Index(c.Slot(v.Reference, now))
	for i, one := range v.Combinations {
		r, first := c.Pool.Assigned(one.Assignment, perCombination), reference+pool.Index(i*v.FirstLocation)
		add := func(offset int, at sci.Place) {
			claim := sensing.Claim{Resource: sensing.Resource{Slot: first + pool.Index(offset), Place: at}, Period: c.Pool.PeriodMS(one.Period)}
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
	config Scheme1
	sensor *sensing.Sensor
	slots  *pool.Slots
	random *rand.Rand
	claims []sensing.Claim
}

// NewAdviser returns an adviser that draws on a sensor.
func NewAdviser(c Scheme1, sensor *sensing.Sensor, slots *pool.Slots, random *rand.Rand) *Adviser {
	return &Adviser{c, sensor, slots, random, make([]sensing.Claim, 0, maxConsidered)}
}

// Preferred returns resources of a request's set S_A, drawn at random, and valid until the next
// call. own holds the slots in which this UE sends, with all of the pool's sub-channels.
func (a *Adviser) Preferred(r *sensing.Request, own []sensing.Claim) []sensing.Claim {
	if a.config.AllowsOwn {
		own = nil
	}
	r.Avoid = own
	free := a.sensor.Select(r).Resources
	a.random.Shuffle(len(free), func(i, j int) { free[i], free[j] = free[j], free[i] })
	a.claims = a.claims[:0]
	for _, at := range free {
		// S_A keeps the UE's own slots where too little else is left.
		if len(a.claims) < MaxSet && !slices.ContainsFunc(a.claims, func(c sensing.Claim) bool { return c.Slot == at.Slot }) &&
			!slices.ContainsFunc(own, func(c sensing.Claim) bool { return a.sensor.Covers(c, at) }) {
			a.claims = append(a.claims, sensing.Claim{Resource: at, Period: r.Period})
		}
	}
	return a.claims
}

// NonPreferred returns what is reserved in a request's window by strong senders, or for this UE by
// weak ones, and this UE's own slots. It leaves out what the UE that is to be told has reserved itself.
func (a *Adviser) NonPreferred(r *sensing.Request, own []sensing.Claim, sourceID int) []sensing.Claim {
	a.claims = a.claims[:0]
	add := func(c sensing.Claim) {
		// The SCI holds few resources, so a periodic one is given once, by its first period.
		covers := func(c, other sensing.Claim) bool {
			return (other.Period == 0 || other.Period == c.Period) && a.sensor.Covers(c, other.Resource)
		}
		if len(a.claims) < maxConsidered && !slices.ContainsFunc(a.claims, func(old sensing.Claim) bool { return covers(old, c) }) {
			a.claims = append(slices.DeleteFunc(a.claims, func(old sensing.Claim) bool { return covers(c, old) }), c)
		}
	}
	a.sensor.Reserved(r, func(at sensing.Resource, heard *sensing.SCI) {
		if k := heard.Priority - 1; heard.SourceID != sourceID && (heard.RSRP > a.config.Above[k] || heard.ForMe && heard.RSRP < a.config.Below[k]) {
			add(sensing.Claim{Resource: at, Period: heard.Period})
		}
	})
	for _, c := range own {
		c.Each(a.slots, r.First, r.Last, func(at sensing.Resource) { add(sensing.Claim{Resource: at, Period: c.Period}) })
	}
	return a.claims
}
