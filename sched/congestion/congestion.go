// Package congestion holds the limits that a pool's channel busy ratio puts on a UE's share of it and
// on its power (TS 38.214 8.1.6).
package congestion

import (
	"github.com/slphy/slphy/phy/nr"
)

// Config holds a pool's parameters. The zero value measures nothing.
type Config struct {
	Measures   bool
	Threshold  nr.DBm // sl-ThreshS-RSSI-CBR
	CBRInSlots bool   // sl-TimeWindowSizeCBR is slot100, not ms100
	CRInSlots  bool   // sl-TimeWindowSizeCR is slot1000, not ms1000
	MinSlots   int    // sl-MinNumRssiMeasurementSlots
	HasDefault bool
	DefaultCBR float64 // sl-DefaultCBR-PartialSensing or -RandomSelection
	Classes    []Class // by ascending priority
}

// Class is an entry of sl-CBR-PriorityTxConfigList, with what it points to.
type Class struct {
	Priority int // sl-PriorityThreshold: the class runs up to this value
	Default  int // sl-DefaultTxConfigIndex
	Ranges   []Range
}

// Range is what applies up to a channel busy ratio.
type Range struct {
	CBR      float64
	CRLimit  float64 // sl-CR-Limit
	MaxPower nr.DBm  // sl-MaxTxPower; infinite if it is not provided
}

// Range returns what applies to a priority at a channel busy ratio, or nil if nothing does. Where the
// ratio is not known, the class's default applies.
func (c *Config) Range(priority int, cbr float64, known bool) *Range {
	for i := range c.Classes {
		if class := &c.Classes[i]; priority <= class.Priority {
			return class.at(cbr, known)
		}
	}
	return nil
}

func (c *Class) at(cbr float64, measured bool) *Range {
	if !measured {
		return &c.Ranges[c.Default]
	}
	i := 0
	for i < len(c.Ranges)-1 && cbr > c.Ranges[i].CBR {
		i++
	}
	return &c.Ranges[i]
}
