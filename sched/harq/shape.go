package harq

import (
	"errors"

	"github.com/slphy/slphy/phy/sci"
)

// Link is how a UE sends its blocks.
type Link struct {
	MCS, Table, Layers int // Table as in the SCI
	BetaOffset         int // the indicator
	DMRSSymbols        int // wanted; 0 means the fewest that fit
	CSIRequest         bool
	MaxTransmissions   int  // sl-MaxTransNum, with feedback
	BlindTransmissions int  // without
	TakesConflict      bool // the UE acts on conflict information
	SharesCOT          bool // its SCIs of format 2-A offer its channel occupancy

	Mode1           bool    // a base station grants the resources
	Slots           int     // N_slot,MCSt
	KeepProbability float64 // sl-ProbResourceKeep
	ReselectAfter   int     // sl-ReselectAfter, or 0
	Lead            int     // whole slots by which the radio makes the UE plan ahead
}

// Pattern picks the DM-RS pattern for a slot. TS 38.214 8.2.2 rules out one that shares a symbol
// with a PSCCH which takes only part of a narrow sub-channel.
func (l Link) Pattern(p *sci.Pool, hasPSFCH bool) (index int, ok bool) {
	const wideSubchannel = 20
	distance := func(count int) int { return max(2*(count-l.DMRSSymbols), 2*(l.DMRSSymbols-count)-1) }
	for i, count := range p.DMRSPatterns {
		symbols := p.DMRSSymbols(count, hasPSFCH)
		shares := symbols>>(p.StartSymbol+1)&1 == 1
		if symbols == 0 || shares && p.SubchannelSize < wideSubchannel && p.PSCCHPRBs < p.SubchannelSize && !p.Interlaced() {
			continue
		}
		if !ok || distance(count) < distance(p.DMRSPatterns[index]) {
			index, ok = i, true
		}
	}
	return index, ok
}

// SCI returns the fields that the link fixes, for a block on a place of some size.
func (l Link) SCI(p *sci.Pool, format sci.SecondStage, shape sci.Place, overhead bool) sci.Format1A {
	s := sci.Format1A{
		Priority: 1, Format: format, BetaOffset: l.BetaOffset, Layers: l.Layers, MCS: l.MCS, Table: l.Table,
		PSFCHOverhead: overhead && p.PSFCHPeriod > 1, TakesConflict: l.TakesConflict && p.IndicationUEB,
		SharesCOT: l.SharesCOT && p.Structure != sci.NoStructure && format == sci.Format2A,
	}
	s.Period, _ = PeriodIndex(p, 0)
	p.Reserve(&s, sci.Reservation{Length: shape.Subchannels, RBSets: shape.RBSets})
	return s
}

// BlockSCI is SCI for a block that is sent. It allows for the PSFCH, so that it suits any slot,
// unless slots with PSFCH are too short to be used at all.
func (l Link) BlockSCI(p *sci.Pool, format sci.SecondStage, shape sci.Place) sci.Format1A {
	_, overhead := l.Pattern(p, true)
	return l.SCI(p, format, shape, overhead)
}

// ErrTooLarge is for more bytes than one transport block holds.
var ErrTooLarge = errors.New("the packet does not fit one transport block")

// size returns the bytes in a block on a place of some size, or why it can have none.
func (l Link) size(p *sci.Pool, format sci.SecondStage, shape sci.Place) (int, error) {
	s := l.BlockSCI(p, format, shape)
	z, err := p.Size(&s)
	if err != nil {
		return 0, err
	}
	err = sci.ErrPattern
	for _, hasPSFCH := range [2]bool{p.PSFCHPeriod == 1, p.PSFCHPeriod > 0} {
		if pattern, ok := l.Pattern(p, hasPSFCH); ok && !p.HasRoom(z, p.DMRSPatterns[pattern], hasPSFCH) {
			return 0, sci.ErrNoRoom
		} else if ok {
			err = nil
		}
	}
	return z.Bits / 8, err
}

// Capacity is the bytes in a block on a place of some size, or 0 if it can have none.
func (l Link) Capacity(p *sci.Pool, format sci.SecondStage, shape sci.Place) int {
	if size, err := l.size(p, format, shape); err == nil {
		return size
	}
	return 0
}

// Fit returns the size of the smallest place whose block holds some bytes, and that block's size.
// With ErrTooLarge it returns the largest block.
func (l Link) Fit(p *sci.Pool, format sci.SecondStage, bytes int) (shape sci.Place, size int, err error) {
	for shape.RBSets = min(p.CountedRBSets(), 1); shape.RBSets <= p.CountedRBSets(); shape.RBSets++ {
		for shape.Subchannels = 1; shape.Subchannels <= p.Subchannels; shape.Subchannels++ {
			var one int
			if one, err = l.size(p, format, shape); err != nil {
				continue
			}
			if size = max(size, one); one >= bytes {
				return shape, one, nil
			}
		}
	}
	if size > 0 {
		err = ErrTooLarge
	}
	return sci.Place{}, size, err
}
