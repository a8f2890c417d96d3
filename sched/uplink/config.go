// Package uplink holds mode 1's cell, its grants (TS 38.214 8.1.2.1, TS 38.321 5.8.3) and the HARQ-ACK
// reports on them (TS 38.213 16.5). Grants and reports are data: there is no PDCCH, PUCCH or PUSCH
// waveform.
//
// Downlink, uplink and sidelink slots are each counted in their own spacing, from a common slot 0.
// Sidelink frames start with downlink frames, and uplink frames earlier by the timing advance.
package uplink

import (
	"time"

	"github.com/slphy/slphy/phy/nr"
)

// Codebook is pdsch-HARQ-ACK-Codebook.
type Codebook uint8

// The codebooks.
const (
	Dynamic    Codebook = iota // Type-2 (TS 38.213 16.5.2)
	SemiStatic                 // Type-1 (TS 38.213 16.5.1)
)

// Config is SL-ScheduledConfig and sl-PUCCH-Config, with what they need of the cell and the pool.
type Config struct {
	UplinkMu, DownlinkMu int
	TimingAdvance        nr.Tc // T_TA
	PDCCHSymbols         int   // from the start of a downlink slot to the end of its PDCCH

	DCIToSL        []int // sl-DCI-ToSL-Trans
	PSFCHToPUCCH   []int // sl-PSFCH-ToPUCCH; without it no DCI provides a PUCCH
	LowestPriority int   // the largest priority value that a dynamic grant may carry; 0 means 8
	Grants         []ConfiguredGrant

	Codebook  Codebook
	PUCCHs    []PUCCH    // resourceToAddModList
	PUCCHSets []PUCCHSet // by pucch-ResourceSetId

	SharedSpectrum bool
	PSFCHOccasions int // sl-NumPSFCH-Occasions; 0 means 1
	RBSets         int // N_RBset of an interlaced pool; 0 for any other
}

// PUCCH is the part of PUCCH-Resource that places it in time.
type PUCCH struct {
	ID          int // pucch-ResourceId
	Format      int
	StartSymbol int // startingSymbolIndex
	Symbols     int // nrofSymbols
}

// PUCCHSet is PUCCH-ResourceSet.
type PUCCHSet struct {
	Resources  []int // resourceList
	MaxPayload int   // maxPayloadSize, of the second and third sets; 0 means 1706
}

// ConfiguredGrant is SL-ConfiguredGrantConfig.
type ConfiguredGrant struct {
	Index          int           // sl-ConfigIndexCG
	Type           int           // 1 or 2
	Period         time.Duration // sl-PeriodCG
	Processes      int           // sl-NrOfHARQ-Processes; 0 means 1
	ProcessOffset  int           // sl-HARQ-ProcID-offset
	LowestPriority int           // the largest priority value that it may carry; 0 means 8
	HasPUCCH       bool          // N1PUCCH is provided
	N1PUCCH        int           // sl-N1PUCCH-AN or sl-N1PUCCH-AN-Type2

	// Type 2 takes these from the DCI that activates it.
	TimeOffset   int // sl-TimeOffsetCG-Type1
	ReferenceSFN int // sl-TimeReferenceSFN-Type1: 0 or 512
	TRIV         int // sl-TimeResourceCG-Type1
	FRIV         int // sl-FreqResourceCG-Type1
	Subchannel   int // sl-StartSubchannelCG-Type1
	RBSet        int // sl-StartRBsetCG-Type1
	PSFCHToPUCCH int // sl-PSFCH-ToPUCCH-CG-Type1
}

// Default returns a cell with the sidelink's spacing, in which every time gap and every feedback
// timing leaves enough time to prepare. It has eight PUCCHs of format 0 and eight of format 2.
func Default(n nr.Numerology) Config {
	c := Config{
		UplinkMu: n.Mu, DownlinkMu: n.Mu, PDCCHSymbols: 2,
		DCIToSL:      []int{3, 4, 5, 6, 7, 8, 9, 10},
		PSFCHToPUCCH: []int{3, 4, 5, 6, 7, 8, 9, 10},
		PUCCHSets:    make([]PUCCHSet, 2),
	}
	for id := range 16 {
		c.PUCCHs = append(c.PUCCHs, PUCCH{ID: id, Format: id / 8 * 2, StartSymbol: 12, Symbols: 2})
		c.PUCCHSets[id/8].Resources = append(c.PUCCHSets[id/8].Resources, id)
	}
	return c
}
