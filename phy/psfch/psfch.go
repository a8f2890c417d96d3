// Package psfch builds and detects PSFCH format 0 (TS 38.211 8.3.4).
package psfch

import (
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/internal/floor"
	"github.com/slphy/slphy/internal/seq"
	"github.com/slphy/slphy/phy/nr"
)

// shifts is the number of cyclic shifts, which is the length of the sequence.
const shifts = nr.SubcarriersPerPRB

// Sequences holds a pool's PSFCH sequences and their hopping.
type Sequences struct {
	shifted    [shifts][shifts]complex64
	nCS        []int // for each slot of a frame
	interlaces int   // 0 unless the shift hops from PRB to PRB
}

// NewSequences returns the sequences for sl-PSFCH-HopID, which is 0 where it is not configured.
// dedicatedInterlace says that sl-TransmissionStructureForPSFCH is that.
func NewSequences(c nr.Carrier, hopID int, dedicatedInterlace bool) *Sequences {
	s := &Sequences{nCS: make([]int, c.SlotsPerFrame())}
	if hopID = departure.Set(c.Dialect).HopID(hopID); dedicatedInterlace {
		s.interlaces = c.Interlaces()
	}
	for shift := range s.shifted {
		s.shifted[shift] = seq.LowPAPR12(hopID%30, shift)
	}
	const perSymbol = 8
	gold, bits := seq.NewGold(uint32(hopID)), make([]byte, perSymbol*c.Symbols()*(len(s.nCS)+1))
	gold.Bits(bits, 1)
	for slot := range s.nCS {
		for m := range perSymbol {
			s.nCS[slot] |= int(bits[perSymbol*(slot*c.Symbols()+c.PSFCHSymbol())+m*departure.Set(c.Dialect).HopStride()]) << m
		}
	}
	return s
}

// NCS is n_cs of TS 38.211 6.3.2.2.2 for the second PSFCH symbol of a slot.
func (s *Sequences) NCS(slot nr.Slot) int {
	_, inFrame := floor.DivMod(int64(slot), int64(len(s.nCS)))
	return s.nCS[inFrame]
}

// MInt is m_int for a PRB: five times its number within its interlace (TS 38.211 8.3.4.2.1).
func (s *Sequences) MInt(prb nr.PRB) int {
	if s.interlaces == 0 {
		return 0
	}
	return 5 * (int(prb) / s.interlaces)
}

// Shift is the cyclic shift on the air, in twelfths of a turn. m0 includes any m_int.
func (s *Sequences) Shift(slot nr.Slot, m0, mCS int) int { return (m0 + mCS + s.NCS(slot)) % shifts }

// Add adds one PRB of a PSFCH to the elements of a symbol of the bandwidth part. Both of its symbols carry
// the same elements (8.3.4.2.2).
func (s *Sequences) Add(symbol []complex64, slot nr.Slot, prb nr.PRB, m0, mCS int, amplitude float64) {
	dsp.AddScaled(symbol[prb*shifts:][:shifts], s.shifted[s.Shift(slot, m0+s.MInt(prb), mCS)][:], dsp.Real(amplitude))
}
