// Package sensing holds the parameters by which mode 2 senses and selects resources (TS 38.214 8.1.4).
package sensing

import (
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/pool"
)

// Mechanism is how much a UE senses.
type Mechanism int

// The mechanisms.
const (
	Full Mechanism = iota
	Partial
	Random
)

// AnyPriority is sl-PreemptionEnable's value "enabled".
const AnyPriority = 9

// Config is SL-UE-SelectedConfigRP and SL-PBPS-CPS-Config. Lists are by priority, from 1.
type Config struct {
	Mechanism  Mechanism
	Window     int        // sl-SensingWindow, in ms
	MinWindow  [8]int     // sl-SelectionWindowList, in ms
	Percentage [8]int     // sl-TxPercentageList
	Thresholds [64]nr.DBm // sl-Thres-RSRP-List
	OnPSSCH    bool       // sl-RS-ForSensing
	Preemption int        // prio_pre, or 0 without sl-PreemptionEnable

	// Partial sensing has one value for aperiodic traffic, then one for periodic.
	MinSlots   [2]int // sl-MinNumCandidateSlots
	Contiguous [2]int // sl-CPS-Window
	Periods    []int  // sl-PBPS-OccasionReservePeriodList, in ms
	Additional bool   // sl-Additional-PBPS-Occasion
}

// Threshold is Th(p_i, p_j), for a received priority and the UE's own.
func (c *Config) Threshold(received, own int) nr.DBm { return c.Thresholds[received-1+8*(own-1)] }

// Resource is a place for one transmission.
type Resource struct {
	Slot pool.Index
	sci.Place
}
