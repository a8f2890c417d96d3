// Package sched says what a UE sends when, where and how loud. It is pure logic, without samples,
// clocks or goroutines.
//
// [Config] gathers the parameters of the procedures, each of which has a sub-package. [Rules] answers
// what follows from them alone, and a [Plan] is what goes out in one slot. The procedures that keep
// state run inside a UE of package ue, whose events say what they have decided.
package sched

import (
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/coexist"
	"github.com/slphy/slphy/sched/congestion"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/iuc"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/sensing"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/syncref"
	"github.com/slphy/slphy/sched/tdd"
)

// MaxCarriers is the most that one UE aggregates.
const MaxCarriers = 4

// Config is all that the rules depend on, for one carrier. Package configs builds valid ones.
type Config struct {
	Carrier    nr.Carrier
	TDD        tdd.Config
	Sync       slss.Config
	SSBShift   int // subcarriers from Sync.StartPRB to the block, which the standard has at 0
	Reference  syncref.Config
	Pool       pool.Config
	Feedback   feedback.Config
	Power      power.Config
	Data       sci.Pool
	Sensing    sensing.Config
	Congestion congestion.Config
	Scheme1    iuc.Scheme1
	Scheme2    iuc.Scheme2
	Coexist    coexist.Config
	Shared     Shared
	Mode1      Mode1
	Link       Link
	Traffic    []Traffic
	Script     Script
}

// SSBFrequency is the frequency of subcarrier 66 of the S-SS/PSBCH block.
func (c *Config) SSBFrequency() nr.Hz {
	return c.Carrier.Frequency(c.Sync.StartPRB, c.SSBShift+nr.SSBCentre)
}
