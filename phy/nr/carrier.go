package nr

import (
	"fmt"
	"iter"
	"math/bits"
	"strings"

	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/phy/dialect"
)

// Sizes of the resource grid (TS 38.211 4.4).
const (
	SubcarriersPerPRB = 12
	MaxPRBs           = 275
)

// PRB numbers a resource block within the bandwidth part.
type PRB int

// Carrier is a resource grid and the sidelink bandwidth part in it (TS 38.211 8.2.5, 8.2.8).
type Carrier struct {
	Numerology
	Centre          Hz  // f0, the frequency of subcarrier 6·PRBs
	PRBs            int // carrierBandwidth
	OffsetToCarrier int // in PRBs from point A
	BWPStart        int // in PRBs from the carrier's first
	BWPSize         int
	StartSymbol     int // sl-StartSymbol
	LengthSymbols   int // sl-LengthSymbols

	Dialect dialect.Dialect // how its signals depart from the standard
}

// Subcarrier returns how many subcarriers above the centre PRB p starts.
func (c Carrier) Subcarrier(p PRB) int {
	return (c.BWPStart+int(p))*SubcarriersPerPRB - c.PRBs*SubcarriersPerPRB/2
}

// CRB returns the common resource block that PRB p is.
func (c Carrier) CRB(p PRB) int { return c.OffsetToCarrier + c.BWPStart + int(p) }

// Frequency returns the frequency of subcarrier k, counted from the first of PRB p.
func (c Carrier) Frequency(p PRB, k int) Hz { return c.Centre + Hz(c.Subcarrier(p)+k)*c.SCS() }

// PointA is the frequency of subcarrier 0 of common resource block 0 (TS 38.211 4.4.4.2).
func (c Carrier) PointA() Hz { return c.Frequency(PRB(-c.CRB(0)), 0) }

// Width is the band that the carrier's subcarriers fill.
func (c Carrier) Width() Hz { return Hz(c.PRBs*SubcarriersPerPRB) * c.SCS() }

// FFTSize is the smallest power of two that the carrier fills to 85 % or less.
func (c Carrier) FFTSize() int {
	size := 128
	for 85*size < 100*SubcarriersPerPRB*c.PRBs {
		size *= 2
	}
	return size
}

// SampleRate is the rate that goes with FFTSize.
func (c Carrier) SampleRate() Hz { return Hz(c.FFTSize()) * c.SCS() }

// PhaseFrequency is f0 in the phase term of TS 38.211 5.4.
func (c Carrier) PhaseFrequency() Hz { return departure.Set(c.Dialect).PhaseFrequency(c.Centre) }

// PSFCHSymbol is l', the second symbol of a PSFCH (TS 38.213 16.3.0).
func (c Carrier) PSFCHSymbol() int { return c.StartSymbol + c.LengthSymbols - 2 }

// PRBSet is a set of resource blocks. The zero value is empty.
type PRBSet struct{ words [(MaxPRBs + 63) / 64]uint64 }

// PRBRange returns the set of n PRBs from first.
func PRBRange(first PRB, n int) (s PRBSet) {
	for p, end := int(first), int(first)+n; p < end; p = (p | 63) + 1 {
		s.words[p/64] = (uint64(1)<<min(end-p, 64) - 1) << (p % 64)
	}
	return s
}

// And returns the PRBs that are in both sets.
func (s PRBSet) And(t PRBSet) PRBSet { return s.Without(s.Without(t)) }

// Or returns the PRBs that are in either set.
func (s PRBSet) Or(t PRBSet) PRBSet {
	for i := range s.words {
		s.words[i] |= t.words[i]
	}
	return s
}

// Without returns the PRBs that are not in t.
func (s PRBSet) Without(t PRBSet) PRBSet {
	for i := range s.words {
		s.words[i] &^= t.words[i]
	}
	return s
}

// Span returns the lowest PRB, and how many lie from there to the highest.
func (s PRBSet) Span() (first PRB, count int) {
	for i, w := range s.words {
		if w != 0 && count == 0 {
			first = PRB(64*i + bits.TrailingZeros64(w))
		}
		if w != 0 {
			count = 64*i + bits.Len64(w) - int(first)
		}
	}
	return first, count
}

// Add puts p in the set.
func (s *PRBSet) Add(p PRB) { s.words[p/64] |= 1 << (p % 64) }

// Has reports whether p is in the set.
func (s PRBSet) Has(p PRB) bool { return s.words[p/64]>>(p%64)&1 == 1 }

// Len is the number of PRBs in the set.
func (s PRBSet) Len() (n int) {
	for _, w := range s.words {
		n += bits.OnesCount64(w)
	}
	return n
}

// All yields the PRBs in ascending order.
func (s PRBSet) All() iter.Seq[PRB] {
	return func(yield func(PRB) bool) {
		for i, w := range s.words {
			for ; w != 0; w &= w - 1 {
				if !yield(PRB(64*i + bits.TrailingZeros64(w))) {
					return
				}
			}
		}
	}
}

// String writes the set as ranges, such as 0-9,12.
func (s PRBSet) String() string {
	var b strings.Builder
	for p := range s.All() {
		switch {
		case p == 0 || !s.Has(p-1):
			fmt.Fprintf(&b, ",%d", p)
		case !s.Has(p + 1):
			fmt.Fprintf(&b, "-%d", p)
		}
	}
	return strings.TrimPrefix(b.String(), ",")
}
