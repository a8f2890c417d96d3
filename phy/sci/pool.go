// Package sci holds the sidelink control information formats (TS 38.212 8.3.1, 8.4.1) and what
// their fields mean in a pool: resources, modulation and sizes (TS 38.214 8.1.3, 8.1.5).
package sci

import (
	"errors"
	"math/bits"

	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/phy/nr"
)

// Pool is what the PSCCH and the PSSCH need to know of a resource pool.
type Pool struct {
	nr.Carrier
	StartPRB       nr.PRB // sl-StartRB-Subchannel
	SubchannelSize int
	Subchannels    int // in each RB set, if they are interlaces
	PSFCHPeriod    int
	Shared

	PSCCHSymbols   int // sl-TimeResourcePSCCH
	PSCCHPRBs      int // sl-FreqResourcePSCCH
	ScrambleID     int // sl-DMRS-ScrambleID
	ReservedBits   int
	IndicationUEB  bool  // sl-IndicationUE-B: the last reserved bit is a flag
	UEBPicksType   bool  // sl-DetermineResourceType is ueb
	MaxPerReserve  int   // sl-MaxNumPerReserve
	ReservePeriods []int // sl-ResourceReservePeriodList in ms; nil without sl-MultiReserveResource

	DMRSPatterns []int // sl-PSSCH-DMRS-TimePatternList
	BetaOffsets  [4]int
	Scaling      float64
	Overhead     int     // sl-X-Overhead
	ExtraTables  []Table // sl-Additional-MCS-Table
	PTRS         PTRS
	CSIRS        CSIRS
}

// PTRS is SL-PTRS-Config. The zero value has no PT-RS.
type PTRS struct {
	Provided    bool
	TimeDensity [3]int // MCS thresholds
	FreqDensity [2]int // PRB thresholds
	Offset      int    // sl-PTRS-RE-Offset, 0 to 3
}

// Densities returns L and K (TS 38.214 6.2.3.1, 8.2.3), or zeros where there is no PT-RS.
func (p PTRS) Densities(mcs, prbs int) (l, k int) {
	if !p.Provided || mcs < p.TimeDensity[0] || prbs < p.FreqDensity[0] {
		return 0, 0
	}
	l, k = 4, 2
	for _, threshold := range p.TimeDensity[1:] {
		if mcs >= threshold {
			l /= 2
		}
	}
	if prbs >= p.FreqDensity[1] {
		k = 4
	}
	return l, k
}

// CSIRS is SL-CSI-RS-Config. Without ports there is no CSI-RS.
type CSIRS struct {
	Ports      int
	Subcarrier int // k_0
	Symbol     int // sl-CSI-RS-FirstSymbol
}

// Transmission is a PSCCH and its PSSCH.
type Transmission struct {
	Slot       nr.Slot
	HasPSFCH   bool // the slot does, which shortens the PSSCH
	Subchannel int
	RBSet      int  // the first, in an interlaced pool
	Second     bool // it starts at sl-StartingSymbolSecond
	OCC        int
	SCI1       Format1A
	SCI2       Format2
	Data       []byte // the transport block
}

// Why a transmission cannot be sent or read.
var (
	ErrGuardBand = errors.New("the first sub-channel overlaps an intra-cell guard band (TS 38.213 16.4)")
	ErrFormat2D  = errors.New("SCI format 2-D (sidelink PRS) is not covered")
	ErrTable     = errors.New("the MCS table indicator names no configured table (TS 38.214 8.1.3.1)")
	ErrMCS       = errors.New("the MCS index is reserved (TS 38.214 8.1.3.2)")
	ErrPattern   = errors.New("the DM-RS pattern is not configured, or does not fit the slot's symbols (TS 38.211 Table 8.4.1.1.2-1)")
	ErrNoRoom    = errors.New("the SCI leaves no room for data, or has no room itself in the slot or in 4096 coded bits (TS 38.212 8.4.4, TS 38.214 8.1.3.2)")

	errSubchannels   = errors.New("the frequency resource assignment reaches outside the pool (TS 38.214 8.1.5)")
	errThinInterlace = errors.New("an interlace has fewer than 10 PRBs there, or too few for the PSCCH (TS 38.214 8)")
	errSCI2Size      = errors.New("the second-stage SCI would have more than 4096 coded bits: raise the MCS, or lower its beta offset (TS 38.212 8.4.4)")
)

// FirstPRB is where a contiguous sub-channel starts.
func (p *Pool) FirstPRB(subchannel int) nr.PRB {
	return p.StartPRB + nr.PRB(subchannel*p.SubchannelSize)
}

// Duration is l_d: the symbols from the AGC symbol up to the guard (TS 38.214 8.1.2.1).
func (p *Pool) Duration(hasPSFCH bool) int {
	if departure.Set(p.Dialect).LeavesPSFCH(hasPSFCH, p.PSFCHPeriod > 0) {
		return p.LengthSymbols - 4
	}
	return p.LengthSymbols - 1
}

// DMRSSymbols returns a pattern's symbols, as a bit for each one of the slot, or 0 if the pattern
// does not fit (TS 38.211 Table 8.4.1.1.2-1).
func (p *Pool) DMRSSymbols(count int, hasPSFCH bool) (symbols uint16) {
	afterPSCCH := uint16(1) << (p.PSCCHSymbols + 1)
	switch d := departure.Set(p.Dialect).PSSCHPilotDuration(p.Duration(hasPSFCH)); {
	case d < 6:
	case d < 9:
		symbols = [5]uint16{2: 1<<1 | 1<<5}[count]
	case d < 11:
		symbols = [5]uint16{2: afterPSCCH | 1<<8, 3: 1<<1 | 1<<4 | 1<<7}[count]
	case d == 13 && count == 3:
		symbols = 1<<1 | 1<<6 | 1<<11
	default:
		symbols = [5]uint16{2: afterPSCCH | 1<<10, 3: 1<<1 | 1<<5 | 1<<9, 4: 1<<1 | 1<<4 | 1<<7 | 1<<10}[count]
	}
	return symbols << p.StartSymbol
}

// Check reports why a PSSCH cannot follow from a transmission's slot and first-stage SCI.
func (p *Pool) Check(t *Transmission) error {
	s := &t.SCI1
	if err := p.CheckPlace(p.Place(t)); err != nil {
		return err
	}
	if s.Format == Format2D {
		return ErrFormat2D
	}
	if s.DMRSPattern >= len(p.DMRSPatterns) || p.DMRSSymbols(p.DMRSPatterns[s.DMRSPattern], t.HasPSFCH) == 0 {
		return ErrPattern
	}
	_, err := p.Size(s)
	return err
}

// width is ⌈log2 n⌉, and 0 for no choices at all.
func width(n int) int { return bits.Len(uint(max(n, 1) - 1)) }

func ceilDiv(a, b int) int { return (a + b - 1) / b }
