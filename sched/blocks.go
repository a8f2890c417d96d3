package sched

import (
	"errors"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/syncref"
)

// ErrNotUplink is why a block is dropped.
var ErrNotUplink = errors.New("the S-SSB slot is not all uplink in the TDD pattern (TS 38.213 16.1)")

// SSB is an S-SS/PSBCH block to send.
type SSB struct {
	ID    nr.SLSSID
	MIB   nr.MIB
	Power nr.DBm // of each block in the anchor RB set
	// In shared spectrum: the other RB sets get blocks too, at a power, and this is an additional
	// occasion, from 1.
	NonAnchor      bool
	NonAnchorPower nr.DBm
	Occasion       int
}

// blocks is what the UE does in S-SSB slots.
type blocks struct {
	syncref.Identity
	sends   bool
	sent    nr.Slot // the first occasion of the block sent last
	follows bool
	source  int // the allocation of the SyncRef UE
}

// SetReference says whose timing the UE follows, and which blocks it sends, if any.
func (s *Scheduler) SetReference(r syncref.Reference, own syncref.Identity, sends bool) {
	s.blocks = blocks{own, sends, s.blocks.sent, r.Kind == syncref.UE, r.Allocation}
}

// SSB returns the block that this UE would send in a slot.
func (s *Scheduler) SSB(slot nr.Slot) SSB {
	b, _ := s.block(slot)
	return b
}

func (s *Scheduler) block(slot nr.Slot) (SSB, power.Limit) {
	c := &s.config
	dfn, index := c.Carrier.Split(slot)
	each, other := c.Power.SSB(c.Carrier.Numerology, c.Sync.Anchor(), slss.PRBs(c.Sync.NonAnchor))
	b := SSB{ID: s.blocks.ID, MIB: nr.NewMIB(s.pattern.Bits(c.Carrier), s.blocks.InCoverage, dfn, index), Power: each.DBm}
	if len(c.Sync.NonAnchor) > 0 && other >= power.Minimum {
		b.NonAnchor, b.NonAnchorPower = true, other
	}
	return b, each.Limit
}

// planBlock sends in the UE's own allocation, and at an additional occasion only if those before it
// have failed.
func (s *Scheduler) planBlock(p *Plan) {
	c := &s.config
	if s.Slots.Kind(p.Slot) != pool.SSB {
		return
	}
	allocation, occasion := c.Sync.Find(c.Carrier.Numerology, p.Slot)
	p.HearsSSB = s.blocks.follows && allocation == s.blocks.source
	if !s.blocks.sends || allocation != s.blocks.Allocation || occasion > 0 && s.blocks.sent == p.Slot-nr.Slot(occasion*(c.Sync.AdditionalGap+1)) {
		return
	}
	p.SendSSB = true
	p.SSB, p.Limit = s.block(p.Slot)
	if p.SSB.Occasion = occasion; !s.pattern.UplinkFrom(c.Carrier.Numerology, p.Slot, 0) {
		p.Cancel(ErrNotUplink)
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
