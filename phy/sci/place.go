package sci

import (
	"math/bits"

	"github.com/slphy/slphy/phy/nr"
)

// Structure is sl-TransmissionStructureForPSCCHandPSSCH.
type Structure int

// The structures. Only shared spectrum has one.
const (
	NoStructure Structure = iota
	ContiguousRB
	InterlaceRB
)

// Shared is what a pool has in shared spectrum. The zero value is licensed spectrum.
type Shared struct {
	RBSets           []nr.RBSet // the pool's
	Structure        Structure
	PerSubchannel    int // sl-NumInterlacePerSubchannel
	ReferencePRBs    int // sl-NumReferencePRBs-OfInterlace
	SecondSymbol     int // sl-StartingSymbolSecond, or 0
	ReferenceSymbols int // sl-NumRefSymbolLength; it counts with two starting symbols
}

// Place is where a PSSCH lies in frequency. Only an interlaced pool counts RB sets, from its own
// first, and numbers its sub-channels within each. Elsewhere both of those fields are 0.
type Place struct {
	Subchannel, Subchannels int
	RBSet, RBSets           int
}

// Cells has a bit for each sub-channel of a pool, in each RB set if it is interlaced.
type Cells uint64

// Count is the number of sub-channels.
func (c Cells) Count() int { return bits.OnesCount64(uint64(c)) }

// Interlaced reports whether the sub-channels are interlaces.
func (p *Pool) Interlaced() bool { return p.Structure == InterlaceRB }

// CountedRBSets is how many RB sets a Place can have: those of an interlaced pool, and else 0.
func (p *Pool) CountedRBSets() int { return len(p.RBSets) * oneIf(p.Interlaced()) }

// Whole is the place that fills the pool.
func (p *Pool) Whole() Place { return Place{Subchannels: p.Subchannels, RBSets: p.CountedRBSets()} }

// Span is the PRBs from the pool's first to its last.
func (p *Pool) Span() (first nr.PRB, count int) {
	if p.Interlaced() {
		return p.RBSets[0].First, int(p.RBSets[len(p.RBSets)-1].End() - p.RBSets[0].First)
	}
	return p.StartPRB, p.Subchannels * p.SubchannelSize
}

// Cells returns the sub-channels of a place.
func (p *Pool) Cells(at Place) (c Cells) {
	for k := range max(at.RBSets, 1) {
		c |= (1<<at.Subchannels - 1) << ((at.RBSet+k)*p.Subchannels + at.Subchannel)
	}
	return c
}

// Cell returns the place of the sub-channel that has bit i in Cells.
func (p *Pool) Cell(i int) Place {
	return Place{i % p.Subchannels, 1, i / p.Subchannels, oneIf(p.Interlaced())}
}

// Place returns where a transmission lies.
func (p *Pool) Place(t *Transmission) Place {
	r := p.Reservation(&t.SCI1)
	return Place{t.Subchannel, r.Length, t.RBSet, r.RBSets}
}

// Contains reports whether a place lies within the pool.
func (p *Pool) Contains(at Place) bool {
	sets := p.CountedRBSets()
	return at.Subchannel >= 0 && at.Subchannels >= 1 && at.Subchannels <= p.Subchannels-at.Subchannel &&
		at.RBSet >= 0 && at.RBSets >= min(sets, 1) && at.RBSets <= sets-at.RBSet
}

// CheckPlace reports why a PSSCH cannot lie somewhere.
func (p *Pool) CheckPlace(at Place) error {
	const least = 10 // PRBs of an interlace (TS 38.214 8)
	switch {
	case !p.Contains(at):
		return errSubchannels
	case p.Interlaced():
		first, end := p.RBSets[at.RBSet].First, p.RBSets[at.RBSet+at.RBSets-1].End()
		for m := at.Subchannel * p.PerSubchannel; m < (at.Subchannel+at.Subchannels)*p.PerSubchannel; m++ {
			if p.Interlace(m, first, end).Len() < least {
				return errThinInterlace
			}
		}
		if p.PSCCH(at).Len() < p.PSCCHPRBs {
			return errThinInterlace
		}
	case len(p.RBSets) > 0 && p.RBSetOf(at.Subchannel) < 0:
		return ErrGuardBand
	}
	return nil
}

// RBSetOf returns the RB set that holds all of a contiguous sub-channel, or −1.
func (p *Pool) RBSetOf(subchannel int) int {
	first := p.FirstPRB(subchannel)
	for k, s := range p.RBSets {
		if s.Has(first) && s.Has(first+nr.PRB(p.SubchannelSize)-1) {
			return k
		}
	}
	return -1
}

// Allocation returns the PRBs of a place within the pool. A guard band is used only between two RB
// sets that both are (TS 38.214 8, 8.1.5).
func (p *Pool) Allocation(at Place) (prbs nr.PRBSet) {
	if p.Interlaced() {
		for m := at.Subchannel * p.PerSubchannel; m < (at.Subchannel+at.Subchannels)*p.PerSubchannel; m++ {
			prbs = prbs.Or(p.Interlace(m, p.RBSets[at.RBSet].First, p.RBSets[at.RBSet+at.RBSets-1].End()))
		}
		return prbs
	}
	first, end := p.FirstPRB(at.Subchannel), p.FirstPRB(at.Subchannel+at.Subchannels)
	for k := len(p.RBSets) - 1; k >= 0; k-- {
		if p.RBSets[k].First < end {
			end = min(end, p.RBSets[k].End())
			break
		}
	}
	return nr.PRBRange(first, max(int(end-first), 0))
}

// PSCCH returns the PRBs of a place's PSCCH: the lowest of its first sub-channel (TS 38.213 16.4).
func (p *Pool) PSCCH(at Place) (prbs nr.PRBSet) {
	if !p.Interlaced() {
		return nr.PRBRange(p.FirstPRB(at.Subchannel), p.PSCCHPRBs)
	}
	left := p.PSCCHPRBs
	for prb := range p.Allocation(Place{at.Subchannel, 1, at.RBSet, 1}).All() {
		if left--; left >= 0 {
			prbs.Add(prb)
		}
	}
	return prbs
}

// Starts returns the pool as it is from each of its starting symbols.
func (p *Pool) Starts() []*Pool {
	if p.SecondSymbol == 0 {
		return []*Pool{p}
	}
	return []*Pool{p, p.FromSecond()}
}

// FromSecond returns the pool as it is for a transmission from the second starting symbol.
func (p *Pool) FromSecond() *Pool {
	second := *p
	second.StartSymbol, second.LengthSymbols = p.SecondSymbol, p.StartSymbol+p.LengthSymbols-p.SecondSymbol
	return &second
}
