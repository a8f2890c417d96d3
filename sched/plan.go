package sched

import (
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/power"
)

// Plan is what is sent in one slot. A ue.Generator turns it into samples.
type Plan struct {
	Slot  nr.Slot
	Limit power.Limit // what set the power

	SendSSB    bool
	SSB        SSB
	SendPSSCH  bool
	PSSCH      sci.Transmission
	PSSCHPower nr.DBm
	CPE        nr.CPE // of the PSSCH

	HasPSFCH   bool      // the slot has PSFCH resources
	PSFCHs     []PSFCH   // to send, the most urgent first
	PSFCHPower nr.DBm    // on each dedicated PRB
	Common     nr.PRBSet // the PRBs of the common interlace that go with them
}

// SSB is an S-SS/PSBCH block to send.
type SSB struct {
	ID    nr.SLSSID
	MIB   nr.MIB
	Power nr.DBm      // of each block in the anchor RB set
	Limit power.Limit // what set that
	// In shared spectrum: the other RB sets get blocks too, at a power, and this is an additional
	// occasion, from 1.
	NonAnchor      bool
	NonAnchorPower nr.DBm
	Occasion       int
}

// PSFCH is feedback to send.
type PSFCH struct {
	feedback.Resource
	PSSCH  feedback.PSSCH
	Value  feedback.Value
	DestID int // of the PSSCH, for channel access
}
