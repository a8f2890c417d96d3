// Package coexist holds a timetable of what else the UE does, on the uplink and the LTE sidelink, and
// says which of those gives way to the NR sidelink (TS 38.213 16.2.4.1, 16.2.4.3).
package coexist

import (
	"github.com/slphy/slphy/phy/nr"
)

// Kind is an activity beside the NR sidelink.
type Kind int

// The kinds.
const (
	Uplink       Kind = iota // a PUSCH or PUCCH of priority index 0
	URLLC                    // one of priority index 1
	RandomAccess             // a PRACH, or another message of random access
	Report                   // a PUCCH with sidelink HARQ-ACK
	LTESend
	LTEReceive
)

// IsLTE reports whether a kind is LTE sidelink, not uplink.
func (k Kind) IsLTE() bool { return k >= LTESend }

// Activity is one transmission or reception.
type Activity struct {
	Kind     Kind
	Priority int    // of a Report, and of LTE
	Power    nr.DBm // of the uplink
}

// Entry is a series of activities. The uplink's take some symbols of a slot, and LTE's a subframe.
type Entry struct {
	Activity
	// They lie in Slots of every DFN cycle or, without any, in the slots or subframes whose number in
	// the cycle, mod Every, is Offset.
	Slots         []nr.Slot
	Every, Offset int
	First, End    int // the uplink's symbols
}

// Config is a timetable, and the parameters that weigh it.
type Config struct {
	Timetable      []Entry
	Threshold      int  // sl-PriorityThreshold
	ThresholdURLLC int  // sl-PriorityThreshold-UL-URLLC, or 0
	SSBPriority    int  // sl-SSB-PriorityNR
	Simultaneous   bool // the uplink has a carrier of its own, which the UE can use at the same time
}

// Yields reports whether an activity gives way to the sidelink at a priority value. Where the
// clauses leave a tie open, it does.
func (c *Config) Yields(a Activity, priority int) bool {
	switch a.Kind {
	case Uplink:
		return priority < c.Threshold
	case URLLC:
		return priority < c.ThresholdURLLC
	case RandomAccess:
		return false
	default:
		return priority <= a.Priority
	}
}

// MinUplink is the least power of an uplink transmission (TS 38.101-1 6.3.1).
const MinUplink nr.DBm = -40
