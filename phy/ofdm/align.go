package ofdm

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
)

// Align measures a clean slot by its cyclic prefixes alone. x holds the slot with a prefix's length
// to spare on each side. It returns how many samples late the slot is, and its frequency error
// within half a subcarrier. It fails in noise, and on anything that repeats at every offset.
func (s Sampling) Align(x []complex64, slot nr.Slot) (late int, cfo nr.Hz, ok bool) {
	const clean, contrast = 0.1, 3
	cp := s.Samples(s.CP())
	// miss is the share of the energy by which prefixes and ends differ, at an offset.
	miss := func(offset int) (share float64, match complex64) {
		var energy float64
		for l := range s.Symbols() - 1 { // the last is always a guard
			end := cp + offset + s.Samples(s.Start(slot, l+1)-s.Start(slot, 0))
			prefix, tail := x[end-s.Size-cp:][:cp], x[end-cp:end]
			match += dsp.Correlate(tail, prefix)
			energy += (dsp.Energy(prefix) + dsp.Energy(tail)) / 2
		}
		return 1 - math.Sqrt(dsp.Abs2(match))/energy, match
	}
	best, worst := math.Inf(1), 0.0
	try := func(from, to, step int) {
		for offset := max(from, -cp); offset <= min(to, cp); offset += step {
			share, match := miss(offset)
			if worst = max(worst, share); share < best {
				best, late, cfo = share, offset, nr.Hz(dsp.Turns(match))*s.SCS()
			}
		}
	}
	coarse := (cp + 3) / 4
	if try(-cp, cp, coarse); best < contrast*clean {
		try(late-coarse, late+coarse, 1)
	}
	return late, cfo, best < clean && worst > max(contrast*best, clean/2)
}
