// Package slss says when and where S-SS/PSBCH blocks are sent (TS 38.213 16.1).
package slss

import (
	"time"

	"github.com/slphy/slphy/phy/nr"
)

// PeriodFrames is the period of the blocks.
const PeriodFrames = 16

// Config is a UE's identity and sl-SSB-TimeAllocation1, with the other allocations.
type Config struct {
	ID         nr.SLSSID // sl-SSID
	InCoverage bool
	StartPRB   nr.PRB
	Count      int           // sl-NumSSB-WithinPeriod
	Offset     int           // sl-TimeOffsetSSB
	Interval   int           // sl-TimeInterval
	Others     [2]Allocation // sl-SSB-TimeAllocation2 and 3
	CPE        nr.CPE
	OffsetDFN  time.Duration // sl-OffsetDFN

	// Shared spectrum only.
	Additional    int      // sl-NumOfAdditionalSSSBOccasion
	AdditionalGap int      // sl-GapOfAdditionalSSSB-Occasion
	Repeats       []nr.PRB // where the block's repetitions in the anchor RB set start
	NonAnchor     []nr.PRB // the same for all blocks in other RB sets
}

// Allocation is an SL-SSB-TimeAllocation. One that is not provided has a Count of 0.
type Allocation struct{ Count, Offset, Interval int }

// Allocations is how many there can be.
const Allocations = 3

// NoAllocation is for a slot that is in none.
const NoAllocation = -1

// Period is the number of slots in 16 frames.
func Period(n nr.Numerology) int { return PeriodFrames * n.SlotsPerFrame() }

// Slot returns the slot of block i within the period.
func (a Allocation) Slot(i int) nr.Slot { return nr.Slot(a.Offset + (a.Interval+1)*i) }

// Allocation returns the i-th, from 0.
func (c Config) Allocation(i int) Allocation {
	if i > 0 {
		return c.Others[i-1]
	}
	return Allocation{c.Count, c.Offset, c.Interval}
}

// Slot returns the slot of the first allocation's block i within the period.
func (c Config) Slot(i int) nr.Slot { return c.Allocation(0).Slot(i) }

// Find returns the allocation that has a block in slot s, or NoAllocation, and which of the block's
// occasions that is: 0, or an additional one from 1.
func (c Config) Find(n nr.Numerology, s nr.Slot) (allocation, occasion int) {
	for occasion := range c.Additional + 1 {
		slot := n.InCycle(s-nr.Slot(occasion*(c.AdditionalGap+1))) % Period(n)
		for i := range Allocations {
			a := c.Allocation(i)
			if since := slot - a.Offset; since >= 0 && since%(a.Interval+1) == 0 && since/(a.Interval+1) < a.Count {
				return i, occasion
			}
		}
	}
	return NoAllocation, 0
}

// Has reports whether a block or an additional occasion is configured in slot s.
func (c Config) Has(n nr.Numerology, s nr.Slot) bool {
	allocation, _ := c.Find(n, s)
	return allocation != NoAllocation
}

// Anchor returns the PRBs of the blocks in the anchor RB set.
func (c Config) Anchor() nr.PRBSet { return PRBs(c.Repeats).Or(nr.PRBRange(c.StartPRB, nr.SSBPRBs)) }

// PRBs returns those of the blocks that start at some PRBs.
func PRBs(starts []nr.PRB) (all nr.PRBSet) {
	for _, start := range starts {
		all = all.Or(nr.PRBRange(start, nr.SSBPRBs))
	}
	return all
}

// MaxCount is the largest sl-NumSSB-WithinPeriod that a carrier allows (TS 38.331 SL-SyncConfig).
func MaxCount(c nr.Carrier) int {
	const fr2 = 24250e6
	if c.Mu == 3 || c.Mu == 2 && c.Centre >= fr2 {
		return 8 << c.Mu
	}
	return 1 << c.Mu
}

// GNSSTiming returns the slot of the DFN cycle that a UTC time lies in, and how far into it
// (TS 38.331 5.8.12).
func GNSSTiming(n nr.Numerology, utc time.Time, offsetDFN time.Duration) (slot nr.Slot, into nr.Tc) {
	const cycleMS, from1900To1970 = 10 * nr.FramesPerCycle, 2208988800
	utc = utc.Add(-offsetDFN)
	ms := (utc.UnixMilli() + 1000*from1900To1970) % cycleMS
	t := nr.Tc(ms)*(nr.TcPerSecond/1000) + nr.Tc(utc.Nanosecond()%1e6)*nr.TcPerSecond/1e9
	slot = n.SlotAt(t)
	return slot, t - n.Start(slot, 0)
}
