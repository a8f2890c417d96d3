package uplink

import (
	"github.com/slphy/slphy/phy/nr"
)

// DCI is format 3_0 (TS 38.212 7.3.1.4.1). Each field holds the value of its bits.
type DCI struct {
	Slot   nr.Slot `json:"slot"`             // the downlink slot of its PDCCH
	CSRNTI bool    `json:"csRnti,omitempty"` // the CRC is scrambled by SL-CS-RNTI, not SL-RNTI

	Pool        int `json:"pool,omitempty"` // resource pool index
	TimeGap     int `json:"timeGap"`        // an index into sl-DCI-ToSL-Trans
	Process     int `json:"process"`
	NDI         int `json:"ndi"`
	Subchannel  int `json:"subchannel"`      // the lowest of the first resource
	RBSet       int `json:"rbSet,omitempty"` // the lowest of the first resource, with interlaces
	FRIV        int `json:"friv"`            // with interlaces, the RB sets' FRIV is in the high bits
	TRIV        int `json:"triv"`
	Timing      int `json:"timing"`        // an index into sl-PSFCH-ToPUCCH
	PUCCH       int `json:"pucchResource"` // 0 with a Timing of 0 means no PUCCH
	ConfigIndex int `json:"configIndex,omitempty"`
	SAI         int `json:"sai"` // counter SAI: 0 for the first DCI of a report
}

// PUSCH is an uplink grant. It lasts to the end of its slot, and carries any report of that slot.
// For a PUSCH that no DCI schedules, give the downlink slot in which it starts, and no SAI.
type PUSCH struct {
	Slot        nr.Slot `json:"slot"` // the downlink slot of its PDCCH
	UplinkSlot  nr.Slot `json:"uplinkSlot"`
	StartSymbol int     `json:"startSymbol"`
	SAI         *int    `json:"sai,omitempty"` // nil if the DCI has no such field
}
