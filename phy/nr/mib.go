package nr

import (
	"fmt"

	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/phy/dialect"
)

// SLSSID is N_ID^SL, a sidelink synchronisation identity (TS 38.211 8.4.2.1).
type SLSSID int

// SLSSIDs is the number of identities.
const SLSSIDs = 672

// The size of an S-SS/PSBCH block in frequency, and the subcarrier that gives its position
// (TS 38.211 8.4.3.1, TS 38.213 16.1).
const (
	SSBPRBs        = 11
	SSBSubcarriers = SSBPRBs * SubcarriersPerPRB
	SSBCentre      = 66
)

// TDDBits is sl-TDD-Config, with a0 as the highest of 12 bits (TS 38.213 16.1).
type TDDBits uint16

// NoTDD says that no pattern restricts the sidelink.
const NoTDD TDDBits = 0xfff

func (b TDDBits) String() string { return fmt.Sprintf("%012b", uint16(b)) }

// MIB is MasterInformationBlockSidelink (TS 38.331 6.6.2), with the first bit highest.
type MIB uint32

// NewMIB packs the fields, with reservedBits zero.
func NewMIB(tdd TDDBits, inCoverage bool, dfn, slot int) MIB {
	m := MIB(tdd)<<20 | MIB(dfn)<<9 | MIB(slot)<<2
	if inCoverage {
		m |= 1 << 19
	}
	return m
}

// In returns the bits that a dialect sends for m, or the MIB that it means by them.
func (m MIB) In(d dialect.Dialect) MIB { return MIB(departure.Set(d).MIBOrder(uint32(m))) }

// TDD is sl-TDD-Config.
func (m MIB) TDD() TDDBits { return TDDBits(m >> 20) }

// InCoverage is inCoverage.
func (m MIB) InCoverage() bool { return m>>19&1 == 1 }

// DFN is directFrameNumber.
func (m MIB) DFN() int { return int(m>>9) % FramesPerCycle }

// SlotIndex is slotIndex. A faulty sender's may exceed the frame.
func (m MIB) SlotIndex() int { return int(m>>2) % 128 }

// Reserved is reservedBits.
func (m MIB) Reserved() int { return int(m) % 4 }

func (m MIB) String() string { return fmt.Sprintf("%08x", uint32(m)) }
