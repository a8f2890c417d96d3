package sched

import (
	"math"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/feedback"
)

// Plan is what happens in one slot. Its slices are reused from one slot to the next.
type Plan struct {
	Slot       nr.Slot
	SendSSB    bool
	SSB        SSB
	SendPSSCH  bool
	PSSCH      sci.Transmission
	PSSCHPower nr.DBm

	HasPSFCH   bool    // the slot has PSFCH resources
	PSFCHs     []PSFCH // to send, the most urgent first
	PSFCHPower nr.DBm  // of each
	Expected   []Expectation
	Drops      []Drop
}

// NewPlan returns a plan with room for all that a slot is likely to hold.
func NewPlan() Plan {
	const room = 64
	return Plan{PSFCHs: make([]PSFCH, 0, room), Expected: make([]Expectation, 0, room), Drops: make([]Drop, 0, room)}
}

// SSB is an S-SS/PSBCH block to send.
type SSB struct {
	ID    nr.SLSSID
	MIB   nr.MIB
	Power nr.DBm
}

// PSFCH is feedback to send.
type PSFCH struct {
	feedback.Resource
	PSSCH feedback.PSSCH
	Value feedback.Value
}

// Expectation is feedback to listen for.
type Expectation struct {
	PSSCH    feedback.PSSCH
	Members  []int // each one's M_ID; only Groupcast has more than one
	Conflict bool  // conflict information, not HARQ-ACK
	Checked  bool  // the script says what the report should be
	Want     feedback.Value

	slot nr.Slot
	// A real PSSCH has a HARQ process waiting; a scripted one has none.
	isReal  bool
	process int
	ndi     bool
}

// Channel names a physical channel in events.
type Channel string

// The channels.
const (
	ChannelSSB   Channel = "ssb"
	ChannelPSFCH Channel = "psfch"
	ChannelPSSCH Channel = "pssch"
)

// Drop is a transmission or reception that a rule forbids.
type Drop struct {
	Channel   Channel
	Reception bool
	Reason    error
}

func (p *Plan) dropPSFCH(reception bool, reason error) {
	p.Drops = append(p.Drops, Drop{ChannelPSFCH, reception, reason})
}

// rank orders PSFCHs: all HARQ-ACK by priority, then all conflict information (TS 38.213 16.2.3).
func rank(p feedback.PSSCH, conflict bool) int {
	if conflict {
		return p.Priority + 8
	}
	return p.Priority
}

func (f PSFCH) rank() int { return rank(f.PSSCH, f.Value == feedback.Conflict) }

// halfDuplex keeps the direction with the most urgent PSFCH (16.2.4.2). On a tie it sends.
func (p *Plan) halfDuplex() {
	if len(p.PSFCHs) == 0 || len(p.Expected) == 0 {
		return
	}
	best := math.MaxInt
	for _, x := range p.Expected {
		best = min(best, rank(x.PSSCH, x.Conflict))
	}
	if p.PSFCHs[0].rank() <= best {
		for range p.Expected {
			p.dropPSFCH(true, ErrHalfDuplex)
		}
		p.Expected = p.Expected[:0]
		return
	}
	for range p.PSFCHs {
		p.dropPSFCH(false, ErrHalfDuplex)
	}
	p.PSFCHs = p.PSFCHs[:0]
}
