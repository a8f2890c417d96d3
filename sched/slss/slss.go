// Package slss says when and where S-SS/PSBCH blocks are sent (TS 38.213 16.1).
package slss

import (
	"time"

	"github.com/slphy/slphy/phy/nr"
)

// PeriodFrames is the period of the blocks.
const PeriodFrames = 16

// Config is a UE's identity and one SL-SSB-TimeAllocation.
type Config struct {
	ID         nr.SLSSID // sl-SSID
	InCoverage bool
	StartPRB   nr.PRB
	Count      int // sl-NumSSB-WithinPeriod
	Offset     int // sl-TimeOffsetSSB
	Interval   int // sl-TimeInterval
	CPE        nr.CPE
	OffsetDFN  time.Duration // sl-OffsetDFN
}

// Period is the number of slots in 16 frames.
func Period(n nr.Numerology) int { return PeriodFrames * n.SlotsPerFrame() }

// Slot returns the slot of block i within the period.
func (c Config) Slot(i int) nr.Slot { return nr.Slot(c.Offset + (c.Interval+1)*i) }

// Has reports whether a block is configured in slot s.
func (c Config) Has(n nr.Numerology, s nr.Slot) bool {
	since := n.InCycle(s)%Period(n) - c.Offset
	return since >= 0 && since%(c.Interval+1) == 0 && since/(c.Interval+1) < c.Count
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
