package uplink

import (
	"github.com/slphy/slphy/phy/nr"
)

// ID names a grant within one UE. It is never 0 for a grant that may be used.
type ID int64

// Grant is the resources for one transport block: those of a DCI, or of a configured grant's period.
type Grant struct {
	ID      ID
	Refused error // why it cannot be used

	Periodic    bool // it is a period of a configured grant
	ConfigIndex int  // sl-ConfigIndexCG of a period or a retransmission for one; otherwise -1
	Process     int  // HARQ Process ID
	NDI         int  // the DCI's; the SCI has its own
	New         bool // it is for a new transport block (TS 38.321 5.22.1.1); of a DCI, only a UE can tell

	Count       int // of Resources
	Resources   [3]Resource
	Subchannels int // L_subCH
	RBSets      int // L_RBset; 0 without interlaces

	Reported   bool    // a PUCCH is provided
	ReportSlot nr.Slot // the uplink slot n + k
	PSFCHSlot  nr.Slot // of the last resource's last occasion
}

// Resource is where a PSSCH may be sent.
type Resource struct {
	Slot              nr.Slot
	Subchannel, RBSet int
}

// Report is the HARQ-ACK information of one uplink slot.
type Report struct {
	Slot     nr.Slot // of the uplink
	Bits     Bits
	Priority int // the smallest value among the bits; 8 if none is for a grant that the UE knows

	OnPUSCH bool
	Set     int   // pucch-ResourceSetId; -1 on a PUSCH, and for sl-N1PUCCH-AN
	PUCCH   PUCCH // unless OnPUSCH

	Err error // why it was not sent
}
