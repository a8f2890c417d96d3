// Package access holds the parameters of channel access in shared spectrum, its energy detection
// threshold, and the result of an attempt (TS 37.213 4.5).
package access

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/slphy/slphy/phy/nr"
)

// Multi is a procedure for several channels (4.5.6).
type Multi uint8

// The procedures. Under the last three, a PSFCH may go out on just the channels that were won.
const (
	AllOrNone Multi = iota // 4.5.6.3: Type 1 on a random channel, and Type 2A on the rest
	TypeA1                 // 4.5.6.1.1: Type 1 on each
	TypeA2                 // 4.5.6.1.2: Type 1 on each, with one draw from the largest window
	TypeB2                 // 4.5.6.2.2: as AllOrNone, with a draw from the largest window
)

// Config holds the parameters of TS 38.331 and the UE's own choices. Except for RBSets, 0 means that a
// parameter is not provided.
type Config struct {
	Numerology        nr.Numerology
	RBSets            int   // in the bandwidth part
	NoGuardBands      bool  // between them
	NoOtherTechnology bool  // absenceOfAnyOtherTechnology
	Multi             Multi // for PSFCH and S-SSB; a PSSCH always uses AllOrNone
	Prefers2C         bool  // after a gap of just 16 µs, which Type 2B suits too

	FeedbackRatio       int // harq-ACK-FeedbackRatioforCW-AdjustmentGC-Option2, in per cent
	UsesWithoutFeedback int // sl-CWS-ForPsschWithoutHarqAck; 0 also for infinity
	UsesOfMaximum       int // K of 4.5.4; 0 means 8

	MaxThreshold     nr.DBm // sl-MaxEnergyDetectionThreshold
	SharingThreshold nr.DBm // ue-ToUE-COT-SharingED-Threshold
	ThresholdOffset  nr.DB  // sl-EnergyDetectionThresholdOffset
	RegulatoryLimit  nr.DBm // X_r
	RelaxedThreshold bool   // regulations allow X_reg of −67 dBm and T_A of 5 dB
	HighPower        bool   // regulations allow P_H of 24 dBm

	FailureCount   int           // sl-LBT-FailureInstanceMaxCount
	DetectionTimer time.Duration // sl-LBT-FailureDetectionTimer
	RecoveryTimer  time.Duration // sl-LBT-RecoveryTimer
}

// Validate checks c.
func (c Config) Validate() error {
	var errs []error
	within := func(name string, v, least, most float64, clause string) {
		if !(least <= v && v <= most) {
			errs = append(errs, fmt.Errorf("%s is %v, not %v to %v (TS %s)", name, v, least, most, clause))
		}
	}
	optional := func(name string, v, least, most float64, clause string) {
		if v != 0 {
			within(name, v, least, most, clause)
		}
	}
	oneOf := func(name string, v float64, clause string, allowed ...float64) {
		if !slices.Contains(allowed, v) {
			errs = append(errs, fmt.Errorf("%s is %v, not one of %v (TS %s)", name, v, allowed, clause))
		}
	}
	within("µ in shared spectrum", float64(c.Numerology.Mu), 0, 2, "38.101-1 5.3E")
	within("the number of RB sets", float64(c.RBSets), 1, nr.MaxRBSets, "38.214 7")
	within("the procedure for several channels", float64(c.Multi), 0, float64(TypeB2), "37.213 4.5.6")
	optional("harq-ACK-FeedbackRatioforCW-AdjustmentGC-Option2", float64(c.FeedbackRatio), 10, 100, "37.213 4.5.4")
	oneOf("sl-CWS-ForPsschWithoutHarqAck", float64(c.UsesWithoutFeedback), "37.213 4.5.4", 0, 1, 8, 16, 32)
	optional("K", float64(c.UsesOfMaximum), 1, 8, "37.213 4.5.4")
	optional("sl-MaxEnergyDetectionThreshold", float64(c.MaxThreshold), -85, -52, "37.213 4.5.5")
	optional("ue-ToUE-COT-SharingED-Threshold", float64(c.SharingThreshold), -85, -52, "37.213 4.5.5")
	within("sl-EnergyDetectionThresholdOffset", float64(c.ThresholdOffset), -13, 20, "37.213 4.5.5")
	within("the regulatory threshold", float64(c.RegulatoryLimit), -100, 0, "37.213 4.5.5.1")
	if c.FailureCount != 0 {
		oneOf("sl-LBT-FailureInstanceMaxCount", float64(c.FailureCount), "38.321 5.31.2", 4, 8, 16, 32, 64, 128)
		timers := []float64{10, 20, 40, 80, 160, 320}
		oneOf("sl-LBT-FailureDetectionTimer in ms", float64(c.DetectionTimer)/1e6, "38.321 5.31.2", timers...)
		oneOf("sl-LBT-RecoveryTimer in ms", float64(c.RecoveryTimer)/1e6, "38.321 5.31.2", timers...)
	}
	return errors.Join(errs...)
}

// Use is what the channel is sensed for, as far as the threshold depends on it.
type Use uint8

// The uses.
const (
	Unshared Use = iota // an occupancy that is not shared
	Shared              // an occupancy that is offered to others, or is another UE's
	SSBAlone            // an S-SSB with Type 2A outside any occupancy
)

// Threshold is X_Thresh_max in a channel of 20 MHz, for a UE whose P_CMAX_H is pcmax (4.5.5). A UE
// keeps one record, so measure against the lowest threshold among the uses that may occur.
func (c Config) Threshold(pcmax nr.DBm, use Use) nr.DBm {
	switch {
	case use == Shared && c.SharingThreshold != 0:
		return c.SharingThreshold
	case c.MaxThreshold != 0:
		return c.MaxThreshold
	}
	return c.defaultThreshold(pcmax, use).Plus(c.ThresholdOffset)
}

// defaultThreshold is X′_Thresh_max (4.5.5.1).
func (c Config) defaultThreshold(pTX nr.DBm, use Use) nr.DBm {
	tMax := nr.DBm(10 * math.Log10(3.16228e-8*20))
	if c.NoOtherTechnology {
		if c.RegulatoryLimit != 0 {
			return min(tMax+10, c.RegulatoryLimit)
		}
		return tMax + 10
	}
	var xReg, tA, pH nr.DBm = -72, 10, 23
	if c.RelaxedThreshold || use == SSBAlone {
		tA = 5
	}
	if c.RelaxedThreshold {
		xReg = -67
	} else if c.HighPower {
		pH = 24
	}
	return max(xReg, min(tMax, tMax-tA+pH-pTX))
}
