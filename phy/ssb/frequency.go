package ssb

import (
	"math"

	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/phy/nr"
)

// PhaseTerm says whether a sender applies the phase term of TS 38.211 5.4.
type PhaseTerm uint8

// What the turn between a block's symbols shows.
const (
	PhaseUnknown PhaseTerm = iota // it fits both or neither, or the centre frequency is unknown
	PhaseApplied
	PhaseOmitted
)

func (p PhaseTerm) String() string { return [...]string{"unknown", "applied", "omitted"}[p] }

// TermOf returns what a dialect does.
func TermOf(d dialect.Dialect) PhaseTerm {
	if departure.Set(d).Has(departure.NoPhaseTerm) {
		return PhaseOmitted
	}
	return PhaseApplied
}

// reading is what the decoder saw of a block's frequency.
type reading struct {
	offset nr.Hz   // of subcarrier 66 from the stream's centre, by the slope within symbols
	turn   float64 // between symbols, after mixing by offset
}

// resolve splits a reading into the block's nominal frequency and its error.
//
// A symbol's phase restarts at the frequency F of subcarrier 66 if the sender applies the 5.4 term,
// and at F − f0 if not. Given either, the turn between symbols fixes the error more than ten times
// better than the slope within them. The guess whose error agrees with the slope wins. Where the
// position is unknown, each subcarrier within MaxCFO is a guess too.
func (s Search) resolve(b *Block, r reading) {
	const (
		agreement = 4 // standard deviations
		// Prior costs, as log-likelihoods.
		otherTermCost, offGridCost, farCost = 1, 3, 2
	)
	scs, period := float64(s.SCS()), (s.Useful() + s.CP()).Seconds()
	energy := b.SNR.Power() * float64(width*Symbols(s.Numerology))
	deviation := scs * (math.Sqrt(6/energy)/(2*math.Pi) + 0.001)
	nominal, reach := s.Position, 0
	if s.Anywhere {
		nominal, reach = nr.Hz(math.Round(float64(r.offset)/scs)*scs), int(math.Round(float64(s.MaxCFO)/scs))
	}
	b.Frequency, b.CFO, b.CFOError = s.Centre+nominal, r.offset-nominal, nr.Hz(deviation)

	best := math.Inf(1)
	for k := -reach; k <= reach; k++ {
		position := nominal + nr.Hz(float64(k)*scs)
		prior := 0.0
		if s.Anywhere {
			prior = farCost * math.Pow(float64(r.offset-position)/max(float64(s.MaxCFO), scs), 2)
			// On a carrier's own grid, subcarrier 66 lies a multiple of six from the centre.
			if int(math.Round(float64(position)/scs))%6 != 0 {
				if k != 0 {
					continue // too weak a guess: the recording may be tuned off the grid
				}
				prior += offGridCost
			}
		}
		misfit := func(restart nr.Hz) float64 { return math.Remainder(r.turn+float64(restart)*period, 1) / period }
		applied, omitted := misfit(s.Centre+position), misfit(position)
		for term, miss := range [...]float64{PhaseApplied: applied, PhaseOmitted: omitted} {
			cost := prior + miss*miss/(2*deviation*deviation)
			if PhaseTerm(term) != TermOf(s.Dialect) {
				cost += otherTermCost
			}
			if PhaseTerm(term) == PhaseUnknown || s.Centre == 0 || math.Abs(miss) > agreement*deviation || cost >= best {
				continue
			}
			best = cost
			b.Frequency, b.CFO = s.Centre+position, r.offset-position+nr.Hz(miss)
			b.CFOError, b.PhaseTerm = nr.Hz(deviation/8), PhaseTerm(term)
			if max(math.Abs(applied), math.Abs(omitted)) <= agreement*deviation {
				b.CFOError, b.PhaseTerm = b.CFOError+nr.Hz(math.Abs(applied-omitted)/2), PhaseUnknown
			}
		}
	}
}
