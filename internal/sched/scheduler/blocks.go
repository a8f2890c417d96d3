package scheduler

import (
	"errors"
	"math/rand/v2"

	"github.com/slphy/slphy/internal/floor"
	"github.com/slphy/slphy/internal/sched/selector"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/syncref"
)

// Why a block is dropped.
var (
	errNotUplink   = errors.New("the S-SSB slot is not all uplink in the TDD pattern (TS 38.213 16.1)")
	errAnchorPower = errors.New("the anchor RB set's blocks take all of Pcmax, so the other RB sets get none (TS 38.213 16.2.0)")
	errSearching   = errors.New("a UE on its own clock leaves out one block in 16, to hear others in the same slots (TS 38.133 12.4)")
)

// blocks is what the UE does in S-SSB slots.
type blocks struct {
	selector.Identity
	sends     bool
	sent      nr.Slot // the first occasion of the block sent last
	reference selector.Reference
	source    nr.MIB // of its SyncRef UE
}

// SetReference says whose timing the UE follows, and which blocks it sends, if any.
func (s *Scheduler) SetReference(r selector.Reference, own selector.Identity, sends bool) {
	s.blocks = blocks{own, sends, s.blocks.sent, r, s.blocks.source}
}

// PassOn takes the SyncRef UE's MIB, whose sl-TDD-Config and reservedBits a relay copies
// (TS 38.331 5.8.9.4.3).
func (s *Scheduler) PassOn(m nr.MIB) { s.blocks.source = m }

// SSB returns the block that this UE would send in a slot.
func (s *Scheduler) SSB(slot nr.Slot) sched.SSB {
	b := s.Rules.SSB(slot)
	dfn, index := s.config.Carrier.Split(slot)
	b.ID, b.MIB = s.blocks.ID, nr.NewMIB(b.MIB.TDD(), s.blocks.InCoverage, dfn, index)
	if source := s.blocks.source; s.blocks.reference.Kind == syncref.UE {
		const reservedBits = 0b11
		b.MIB = nr.NewMIB(source.TDD(), s.blocks.InCoverage, dfn, index) | source&reservedBits
	}
	return b
}

// blockIn says whether a slot is an occasion for the UE's own block, or for its SyncRef UE's.
func (s *Scheduler) blockIn(slot nr.Slot) (sends, hears bool, occasion int) {
	if s.Slots.Kind(slot) != pool.SSB {
		return false, false, 0
	}
	b := &s.blocks
	allocation, occasion := s.config.Sync.Find(s.config.Carrier.Numerology, slot)
	return b.sends && allocation == b.Allocation, b.reference.Kind == syncref.UE && allocation == b.reference.Allocation, occasion
}

// listens reports whether a UE on its own clock leaves a block out. Two such UEs that start together,
// or lose one source, would otherwise send in the same slots and never hear each other. The identity
// picks one block of each 16, and never the first, so that no two in a row are missing.
func (s *Scheduler) listens(slot nr.Slot) bool {
	const run = 16
	a, period := s.config.Sync.Allocation(s.blocks.Allocation), slss.Period(s.config.Carrier.Numerology)
	periods, within := floor.DivMod(int64(slot), int64(period))
	runs, place := floor.DivMod(periods*int64(a.Count)+(within-int64(a.Offset))/int64(a.Interval+1), run)
	var random rand.PCG
	random.Seed(uint64(s.blocks.ID), uint64(runs))
	return uint64(place) == 1+random.Uint64()%(run-1)
}

// planBlock sends in the UE's own allocation, and at an additional occasion only if those before it
// have failed.
func (s *Scheduler) planBlock(p *Plan) {
	c := &s.config
	sends, hears, occasion := s.blockIn(p.Slot)
	first := p.Slot - nr.Slot(occasion*(c.Sync.AdditionalGap+1))
	if p.HearsSSB = hears; !sends || occasion > 0 && s.blocks.sent == first {
		return
	}
	p.SendSSB = true
	p.SSB = s.SSB(p.Slot)
	p.Limit = p.SSB.Limit
	switch p.SSB.Occasion = occasion; {
	case !s.TDD().UplinkFrom(c.Carrier.Numerology, p.Slot, 0):
		p.Cancel(errNotUplink)
	case s.blocks.reference.Kind == syncref.OwnClock && s.listens(first):
		p.Cancel(errSearching)
	case len(c.Sync.NonAnchor) > 0 && !p.SSB.NonAnchor:
		p.Drops = append(p.Drops, Drop{Channel: sched.ChannelSSB, Reason: errAnchorPower})
	}
}

// ssbPower is the total of a plan's blocks.
func (s *Scheduler) ssbPower(p *Plan) nr.DBm {
	total := p.SSB.Power.Times(float64(1 + len(s.config.Sync.Repeats)))
	if p.SSB.NonAnchor {
		total = power.Sum(total, p.SSB.NonAnchorPower.Times(float64(len(s.config.Sync.NonAnchor))))
	}
	return total
}
