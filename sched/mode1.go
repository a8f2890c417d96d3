package sched

import (
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/uplink"
)

// Mode1 is a cell, and what its base station is scripted to send.
type Mode1 struct {
	uplink.Config
	Script []Downlink // in the order of their slots
	// Power is that of the uplink, which counts where the UE can send it together with the sidelink.
	Power nr.DBm
}

// Downlink is one DCI: a sidelink grant or, with IsUplink, an uplink grant.
type Downlink struct {
	DCI      uplink.DCI
	IsUplink bool
	PUSCH    uplink.PUSCH
	Now      bool // it comes in the next downlink slot that the UE plans, whatever its own says
}

// Slot is the downlink slot that the DCI names.
func (d *Downlink) Slot() nr.Slot {
	if d.IsUplink {
		return d.PUSCH.Slot
	}
	return d.DCI.Slot
}

// DownlinkSlot is the first downlink slot that starts with a sidelink slot, or later. The slots
// before DownlinkSlot(s+1) have begun by the end of s.
func (c *Config) DownlinkSlot(sidelink nr.Slot) nr.Slot {
	return -(-sidelink << c.Mode1.DownlinkMu >> c.Carrier.Mu)
}
