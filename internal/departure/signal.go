package departure

import (
	"math/bits"

	"github.com/slphy/slphy/dsp"
)

// MIBOrder turns a MIB into the bits on the air, and back (TS 38.213 16.1).
func (d Set) MIBOrder(mib uint32) uint32 {
	return pick(d, ReversedMIB, mib, bits.ReverseBytes32(bits.Reverse32(mib)))
}

// PhaseFrequency is f0 in the phase term of TS 38.211 5.4, for a carrier's centre.
func (d Set) PhaseFrequency(centre dsp.Hz) dsp.Hz { return pick(d, NoPhaseTerm, centre, 0) }

// AGCGain scales the copy of the PSSCH's first symbol that goes before it (TS 38.211 8.3.1.5).
func (d Set) AGCGain() float64 { return pick(d, EmptyAGC, 1.0, 0) }

const scramblingID = 1010

// PSCCHInit is c_init for the PSCCH's bits (TS 38.211 8.3.2.1), given sl-DMRS-ScrambleID.
func (d Set) PSCCHInit(scrambleID int) uint32 {
	return pick(d, ControlSeed, scramblingID, scramblingID<<16+uint32(scrambleID))
}

// PSCCHPilotID is N_ID for the PSCCH's DM-RS (TS 38.211 8.4.1.3.1).
func (d Set) PSCCHPilotID(scrambleID int) int { return pick(d, ControlPilots, scrambleID, 0) }

// CoverCode is the one that a sender uses, having drawn one (TS 38.211 8.4.1.3.2).
func (d Set) CoverCode(drawn int) int { return pick(d, ControlPilots, drawn, 0) }

// Reserved is what a sender puts in the reserved bits of SCI 1-A (TS 38.212 8.3.1.1).
func (d Set) Reserved() int { return pick(d, ReservedBits, 0, 1) }

// SCI2Init is c_init for the second-stage SCI (TS 38.211 8.3.1.1).
func (Set) SCI2Init(nID int) uint32 { return uint32(nID)<<15 + scramblingID }

// DataInit is c_init for the SL-SCH (TS 38.211 8.3.1.1).
func (d Set) DataInit(nID int) uint32 {
	return pick(d, DataSeed, d.SCI2Init(nID), scramblingID<<15+uint32(nID))
}

// PSSCHPilotInit is c_init for the PSSCH's DM-RS, given the sum of TS 38.211 8.4.1.1.1 modulo 2^32.
func (d Set) PSSCHPilotInit(sum uint32) uint32 { return pick(d, PilotSeed, sum, sum+sum>>31) }

// PSSCHPilotDuration is l_d in TS 38.211 Table 8.4.1.1.2-1, for some symbols with the AGC symbol.
func (d Set) PSSCHPilotDuration(symbols int) int {
	return pick(d, PilotDuration, symbols, symbols-1)
}

// InterleavesSCI2 is I_BIL of TS 38.212 8.4.4.
func (d Set) InterleavesSCI2() bool { return !d.Has(PlainSCI2) }

// SCI2Rate is R in TS 38.212 8.4.4, given the rate that the first stage signals.
func (d Set) SCI2Rate(signalled float64) float64 {
	const mcs1 = 157.0 / 1024
	return pick(d, SCI2Size, signalled, mcs1)
}

// SCI2Rounding says how the second stage is rounded up: its number of elements to a multiple of
// count, and then its end to a multiple of subcarriers (γ in TS 38.212 8.4.4).
func (d Set) SCI2Rounding() (count, subcarriers int) {
	const prb = 12
	return pick(d, SCI2Size, 1, prb), pick(d, SCI2Size, prb, 1)
}

// SCI2Symbol is where the second stage starts, given the PSSCH's first symbol and its first with
// DM-RS (TS 38.211 8.3.1.5).
func (d Set) SCI2Symbol(first, firstDMRS int) int { return pick(d, SCI2Start, firstDMRS, first) }

// LeavesPSFCH reports whether a PSSCH leaves a slot's PSFCH symbols free (TS 38.214 8.1.2.1).
func (d Set) LeavesPSFCH(inSlot, inPool bool) bool { return pick(d, ShortSlots, inSlot, inPool) }

// SizesForPSFCH reports whether a block's size allows for those symbols (TS 38.214 8.1.3.2).
func (d Set) SizesForPSFCH(indicated, inPool bool) bool {
	return pick(d, BlockSize, indicated, inPool)
}

// CSIRSOverhead is how many elements of each PRB a block's size allows for a CSI-RS that is sent.
func (d Set) CSIRSOverhead(ports int) int { return pick(d, BlockSize, 0, ports) }

// CSIRSPRBs is how many of an allocation's PRBs carry its CSI-RS (TS 38.214 8.2.1).
func (d Set) CSIRSPRBs(allocated int) int {
	return pick(d, NarrowCSIRS, allocated, min(allocated, 24))
}

// FeedbackAGCGain scales the copy of the PSFCH that goes before it (TS 38.211 8.3.4.2.2).
func (d Set) FeedbackAGCGain() float64 { return pick(d, EmptyFeedbackAGC, 1.0, 0) }

// HopID is the part of sl-PSFCH-HopID that counts (TS 38.211 8.3.4.2.1).
func (d Set) HopID(configured int) int { return pick(d, ShortHopID, configured, configured%256) }

// HopStride is how far apart in their sequence the bits of n_cs lie (TS 38.211 6.3.2.2.2).
func (d Set) HopStride() int { return pick(d, HoppingBits, 1, 2) }
