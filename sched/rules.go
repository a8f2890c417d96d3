package sched

import (
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/tdd"
)

// Rules answers what follows from one carrier's configuration alone, without a UE.
type Rules struct {
	Slots    *pool.Slots
	Feedback *feedback.Mapper

	config  Config
	pattern tdd.Config
}

// NewRules returns the rules of a configuration.
func NewRules(c Config) *Rules {
	r := &Rules{Slots: pool.NewSlots(c.Carrier, c.Sync, c.TDD, c.Pool), config: c, pattern: c.TDD}
	r.Feedback = feedback.NewMapper(&r.config.Data, r.Slots, c.Feedback)
	return r
}

// TDD is the pattern in force: the configured one, or the one that Follow has taken.
func (r *Rules) TDD() tdd.Config { return r.pattern }

// Follow takes the sl-TDD-Config of the sync source's PSBCH. It counts only where no pattern is
// configured (TS 38.214 8). Follow reports whether the bits could be used or were not needed.
func (r *Rules) Follow(bits nr.TDDBits) bool {
	if r.config.TDD.Provided() {
		return true
	}
	pattern, ok := tdd.Read(bits, r.config.Carrier.Numerology)
	if ok && pattern != r.pattern {
		r.pattern = pattern
		r.Slots.SetTDD(pattern)
	}
	return ok
}

// SSB returns the block that a sync source would send in a slot.
func (r *Rules) SSB(slot nr.Slot) SSB {
	c := &r.config
	dfn, index := c.Carrier.Split(slot)
	each, other := c.Power.SSB(c.Carrier.Numerology, c.Sync.Anchor(), slss.PRBs(c.Sync.NonAnchor))
	b := SSB{ID: c.Sync.ID, MIB: nr.NewMIB(r.pattern.Bits(c.Carrier), c.Sync.InCoverage, dfn, index), Power: each.DBm, Limit: each.Limit}
	if len(c.Sync.NonAnchor) > 0 && other >= power.Minimum {
		b.NonAnchor, b.NonAnchorPower = true, other
	}
	return b
}

// Describe returns what the feedback rules need to know of a transmission.
func (r *Rules) Describe(t *sci.Transmission) feedback.PSSCH {
	data := &r.config.Data
	p := feedback.PSSCH{Allocation: feedback.Allocation{Slot: t.Slot, Place: data.Place(t)}, SourceID: t.SCI2.SourceID, Cast: t.SCI2.Cast, Priority: t.SCI1.Priority}
	i, inPool := r.Slots.Index(t.Slot)
	reserves, period := data.Reservation(&t.SCI1), r.Slots.Logical(data.PeriodMS(t.SCI1.Period))
	switch {
	case !inPool:
	case reserves.Count > 0 && (period == 0 || pool.Index(reserves.Later[0].Offset) < period):
		p.Reserved = feedback.Allocation{Slot: r.Slots.Slot(i + pool.Index(reserves.Later[0].Offset)), Place: reserves.Place(0)}
	case period > 0:
		p.Reserved = feedback.Allocation{Slot: r.Slots.Slot(i + period), Place: p.Place}
	}
	return p
}

// PSFCHLoad describes some PSFCHs for their power.
func (r *Rules) PSFCHLoad(all []PSFCH) (load power.Load, common nr.PRBSet) {
	var dedicated nr.PRBSet
	count := 0
	for i := range all {
		dedicated, count = dedicated.Or(all[i].PRBs), count+all[i].PRBs.Len()
	}
	if common = r.Feedback.Common(dedicated); count > 0 {
		// A common PRB counts for less in power than a dedicated one (TS 38.213 16.2.3).
		weight := float64(count) + float64(common.Len())*(-r.config.Feedback.PowerOffset).Power()
		load = power.Load{PRBs: weight, MPR: r.config.Power.MPR.PSFCH(dedicated.Or(common))}
	}
	return load, common
}

// PowerPSFCHs applies TS 38.213 16.2.3 to a plan's PSFCHs, which are in the order of their priorities.
// It sets their power, and takes out those that cannot be sent.
func (r *Rules) PowerPSFCHs(p *Plan) {
	if len(p.PSFCHs) == 0 {
		return
	}
	ranks := make([]int, len(p.PSFCHs))
	for i := range ranks {
		ranks[i] = p.PSFCHs[i].PSSCH.Rank(p.PSFCHs[i].Value == feedback.Conflict)
	}
	slices.Sort(ranks)
	count, level := r.config.Power.PSFCHs(r.config.Carrier.Numerology, ranks, func(count int) power.Load {
		load, _ := r.PSFCHLoad(p.PSFCHs[:count])
		return load
	})
	p.PSFCHs, p.PSFCHPower, p.Limit = p.PSFCHs[:count], level.DBm, level.Limit
	_, p.Common = r.PSFCHLoad(p.PSFCHs)
}

// PSFCHPower is P_PSFCH,k: the power of one of a plan's PSFCHs, with the common PRBs in its RB set.
func (r *Rules) PSFCHPower(p *Plan, f *PSFCH) nr.DBm {
	common := 0
	for _, set := range r.config.Shared.RBSets {
		if f.PRBs.And(set.PRBs()).Len() > 0 {
			common = p.Common.And(set.PRBs()).Len()
		}
	}
	return p.PSFCHPower.Times(float64(f.PRBs.Len()) + float64(common)*(-r.config.Feedback.PowerOffset).Power())
}
