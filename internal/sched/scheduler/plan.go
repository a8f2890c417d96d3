package scheduler

import (
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
)

// Plan is what happens in one slot: what is sent, and what is listened for or dropped. Its slices are
// reused from one slot to the next.
type Plan struct {
	sched.Plan
	AtFeedback bool // the plan is at its second step, which Limit and Drops are then about
	Drops      []Drop
	// UplinkCut says that an uplink transmission must go down to UplinkPower (TS 38.213 16.2.4.3).
	UplinkCut   bool
	UplinkPower nr.DBm

	HearsSSB bool // the SyncRef UE's block is due
	Deaf     bool // another transmission of the UE keeps it from hearing a PSSCH or a block
	Expected []Expectation

	failed  []sched.PSFCH // that a later occasion may still take
	unheard []Expectation // the same
}

// NewPlan returns a plan with room for all that a slot is likely to hold.
func NewPlan() Plan {
	const room = 64
	return Plan{
		Plan: sched.Plan{PSFCHs: make([]sched.PSFCH, 0, room)}, Expected: make([]Expectation, 0, room), Drops: make([]Drop, 0, room),
		failed: make([]sched.PSFCH, 0, room), unheard: make([]Expectation, 0, room),
	}
}

func (p *Plan) reset(slot nr.Slot, hasPSFCH bool) {
	*p = Plan{Plan: sched.Plan{Slot: slot, HasPSFCH: hasPSFCH, PSFCHs: p.PSFCHs[:0]}, Expected: p.Expected[:0], Drops: p.Drops[:0], failed: p.failed[:0], unheard: p.unheard[:0]}
}

// Drop is a transmission or reception that a rule forbids.
type Drop struct {
	Channel   sched.Channel
	Reception bool
	Reason    error
}

// Sends returns the channel of the present step's burst, if it has one.
func (p *Plan) Sends() (sched.Channel, bool) {
	switch {
	case p.AtFeedback:
		return sched.ChannelPSFCH, len(p.PSFCHs) > 0
	case p.SendSSB:
		return sched.ChannelSSB, true
	}
	return sched.ChannelPSSCH, p.SendPSSCH
}

// Cancel takes the present step's burst out of the plan, for a reason.
func (p *Plan) Cancel(reason error) {
	if p.AtFeedback {
		p.cancelPSFCHs(func(int, *sched.PSFCH) bool { return true }, reason)
	} else if channel, sends := p.Sends(); sends {
		p.SendSSB, p.SendPSSCH, p.Drops = false, false, append(p.Drops, Drop{Channel: channel, Reason: reason})
	}
}

func (p *Plan) cancelPSFCHs(goes func(i int, f *sched.PSFCH) bool, reason error) {
	kept := p.PSFCHs[:0]
	for i := range p.PSFCHs {
		if f := &p.PSFCHs[i]; goes(i, f) {
			p.failed = append(p.failed, *f)
			p.dropPSFCH(false, reason)
		} else {
			kept = append(kept, *f)
		}
	}
	p.PSFCHs = kept
}

func (p *Plan) cancelReceptions(reason error) {
	for range p.Expected {
		p.dropPSFCH(true, reason)
	}
	p.unheard, p.Expected = append(p.unheard, p.Expected...), p.Expected[:0]
}

func (p *Plan) dropPSFCH(reception bool, reason error) {
	p.Drops = append(p.Drops, Drop{sched.ChannelPSFCH, reception, reason})
}
