package pssch

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/simd"
	"github.com/slphy/slphy/phy/ofdm"
)

// equaliser holds a transmission's elements, by their index, scaled so that noise has a power of 1.
type equaliser struct {
	received []complex64            // of one antenna
	channel  [maxLayers][]complex64 // of one antenna
	// Summed over the antennas: conj(H)·y for each layer, conj(H)·H for each, and between the two.
	matched, gain [maxLayers][]complex64
	cross         []complex64
	modes         [maxLayers][maxSymbols][maxRank]complex64
	sum           []complex64
}

func newEqualiser(elements int) (q equaliser) {
	q.received, q.cross, q.sum = dsp.Make(elements), dsp.Make(elements), dsp.Make(paddedWidth)
	for j := range maxLayers {
		q.channel[j], q.matched[j], q.gain[j] = dsp.Make(elements), dsp.Make(elements), dsp.Make(elements)
	}
	return q
}

// used cuts a buffer to the PSSCH's symbols.
func (r *Receiver) used(x []complex64) []complex64 { return x[r.first*r.width : r.end*r.width] }

// match combines the antennas.
func (r *Receiver) match(grids []ofdm.Grid) {
	dsp.Ramp(r.ramp[:r.width], 0, r.delay)
	for a := range grids {
		r.whiten(&grids[a], a)
		multiply := dsp.AddMulConj
		if a == 0 {
			multiply = dsp.MulConj
		}
		for j := range r.layers {
			multiply(r.used(r.matched[j]), r.used(r.received), r.used(r.channel[j]))
			multiply(r.used(r.gain[j]), r.used(r.channel[j]), r.used(r.channel[j]))
		}
		if r.layers > 1 {
			multiply(r.used(r.cross), r.used(r.channel[1]), r.used(r.channel[0]))
		}
	}
	if r.ptrs != 0 {
		r.trackPhase()
	}
}

// whiten sets an antenna's elements and channel, without the sender's delay and frequency error.
// The estimate's own error counts as noise, which weighs symbols far from the pilots down.
func (r *Receiver) whiten(g *ofdm.Grid, a int) {
	for l := r.first; l < r.end; l++ {
		dsp.Mul(r.received[l*r.width:][:r.width], g[l][r.prb*perPRB:], r.ramp)
	}
	for i := range r.blocks {
		b := &r.blocks[i]
		var miss [maxSymbols]float32
		rank := 0
		for j := range r.layers {
			rank = r.interpolate(&r.modes[j], &miss, b, a, j)
		}
		for l := r.first; l < r.end; l++ {
			weight := float32(1 / math.Sqrt(r.noise[a]*float64(1+miss[l])))
			b.eachRun(b.skip, func(k, _, n int) {
				y := r.received[l*r.width+k:][:n]
				dsp.Scale(y, y, times(r.time.undo[l], weight))
			})
			for j := range r.layers {
				clear(r.sum)
				for m, c := range r.modes[j][l][:rank] {
					dsp.AddScaled(r.sum, r.model.synthesis[m], times(c, weight))
				}
				b.eachRun(b.skip, func(k, at, n int) { copy(r.channel[j][l*r.width+k:], r.sum[at:at+n]) })
			}
		}
	}
}

// trackPhase takes out the common phase error that the PT-RS shows. A symbol between two with
// PT-RS or DM-RS gets their mean.
func (r *Receiver) trackPhase() {
	reference := r.reference(r.received, r.firstDMRS)
	var turns [maxSymbols]float64
	for rest := r.ptrs; rest != 0; rest &= rest - 1 {
		// A prior of some 10° keeps a few noisy pilots from doing harm.
		l, sum := rest.first(), complex64(15)
		r.eachPTRS(l, func(port, k int) { sum += r.matched[port][l*r.width+k] * dsp.Conj(reference[k/2]) })
		turns[l] = dsp.Turns(sum)
	}
	known := r.ptrs | r.dmrs
	for l, before := r.first, known.first(); l < r.end; l++ {
		turn := turns[before]
		if after := l + (known >> l).first(); after == l {
			before, turn = l, turns[l]
		} else if after < r.end && before < l {
			turn += (turns[after] - turn) * float64(l-before) / float64(after-before)
		}
		for _, matched := range r.matched[:r.layers] {
			row := matched[l*r.width:][:r.width]
			dsp.Scale(row, row, dsp.Phasor(-turn))
		}
	}
}

// separate is the MMSE receiver for two layers. Each layer loses what the other's estimate explains
// of it, and is left, like a single layer, as gain·x plus noise of power gain.
func (r *Receiver) separate() {
	cross, t := r.used(r.cross), r.used(r.received)
	z0, z1, g0, g1 := r.used(r.matched[0]), r.used(r.matched[1]), r.used(r.gain[0]), r.used(r.gain[1])
	lessZ, lessG := r.used(r.channel[0]), r.used(r.channel[1])
	simd.Active.DivRealPlusOne(t, cross, g1)
	dsp.Mul(lessZ, t, z1)
	dsp.MulConj(lessG, t, cross)

	simd.Active.DivRealPlusOne(t, cross, g0)
	dsp.Scale(t, t, -1)
	dsp.AddMulConj(z1, z0, t)
	dsp.AddMulConj(g1, cross, t)
	dsp.AddScaled(z0, lessZ, -1)
	dsp.AddScaled(g0, lessG, -1)
}
