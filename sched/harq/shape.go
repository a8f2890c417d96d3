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
	MaxTransmissions   int // sl-MaxTransNum, with feedback
	BlindTransmissions int // without
}

// Pattern picks the DM-RS pattern for a slot. TS 38.214 8.2.2 rules out one that shares a symbol
// with a PSCCH which takes only part of a narrow sub-channel.
func (l Link) Pattern(p *sci.Pool, hasPSFCH bool) (index int, ok bool) {
	const wideSubchannel = 20
	distance := func(count int) int { return max(2*(count-l.DMRSSymbols), 2*(l.DMRSSymbols-count)-1) }
	for i, count := range p.DMRSPatterns {
		symbols := p.DMRSSymbols(count, hasPSFCH)
		shares := symbols>>(p.StartSymbol+1)&1 == 1
		if symbols == 0 || shares && p.SubchannelSize < wideSubchannel && p.PSCCHPRBs < p.SubchannelSize {
			continue
		}
		if !ok || distance(count) < distance(p.DMRSPatterns[index]) {
			index, ok = i, true
		}
	}
	return index, ok
}

// SCI returns the fields that the link fixes, for a block on some sub-channels.
func (l Link) SCI(p *sci.Pool, format sci.SecondStage, length int, overhead bool) sci.Format1A {
	s := sci.Format1A{
		Priority: 1, Format: format, BetaOffset: l.BetaOffset, Layers: l.Layers, MCS: l.MCS, Table: l.Table,
		PSFCHOverhead: overhead && p.PSFCHPeriod > 1,
	}
	s.Period, _ = PeriodIndex(p, 0)
	p.Reserve(&s, sci.Reservation{Length: length})
	return s
}

// ErrTooLarge is for more bytes than one transport block holds.
var ErrTooLarge = errors.New("the packet does not fit one transport block")

// Fit returns the fewest sub-channels whose block holds some bytes, and that block's size. With
// ErrTooLarge it returns the largest block. The size allows for the PSFCH, so that it suits any slot.
func (l Link) Fit(p *sci.Pool, format sci.SecondStage, bytes int) (length, size int, err error) {
	for length = 1; length <= p.Subchannels; length++ {
		s := l.SCI(p, format, length, l.allowsForPSFCH(p))
		if z, err := p.Size(&s); err == nil {
			if size = z.Bits / 8; size >= bytes {
				return length, size, nil
			}
		}
	}
	return 0, size, ErrTooLarge
}

// allowsForPSFCH is false where slots with PSFCH are too short to be used at all.
func (l Link) allowsForPSFCH(p *sci.Pool) bool {
	_, usable := l.Pattern(p, true)
	return usable
}
