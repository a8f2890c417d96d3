package pssch

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/simd"
	"github.com/slphy/slphy/phy/ofdm"
)

// equaliser holds a transmission's elements, by their index, scaled so that noise has a power of 1.
type equaliser struct {
	// Summed over the antennas: conj(H)·y for each layer, conj(H)·H for each, and between the two.
	matched, gain [maxLayers][]complex64
	cross         []complex64

	// Of one antenna, in one block and symbol.
	received []complex64
	channel  [maxLayers][]complex64
	modes    [maxLayers][maxSymbols][maxRank]complex64
	weights  [maxRank]complex64
}

func newEqualiser(elements int) (q equaliser) {
	q.received, q.cross = dsp.Make(blockWidth), dsp.Make(elements)
	for j := range maxLayers {
		q.channel[j], q.matched[j], q.gain[j] = dsp.Make(blockWidth), dsp.Make(elements+overrun), dsp.Make(elements+overrun)
	}
	return q
}

// match combines the antennas.
func (r *Receiver) match(grids []ofdm.Grid) {
	dsp.Ramp(r.ramp[:r.width], 0, r.delay)
	for i := range r.blocks {
		for a := range grids {
			r.matchBlock(&r.blocks[i], &grids[a], a)
		}
	}
	if r.ptrs != 0 {
		r.trackPhase()
	}
}

// matchBlock adds an antenna's share, without the sender's delay and frequency error.
// The estimate's own error counts as noise, which weighs symbols far from the pilots down.
func (r *Receiver) matchBlock(b *block, g *ofdm.Grid, a int) {
	var miss [maxSymbols]float32
	rank, multiply := 0, simd.Path.AddMulConj
	if a == 0 {
		multiply = simd.Path.MulConj
	}
	for j := range r.layers {
		rank = r.interpolate(&r.modes[j], &miss, b, a, j)
	}
	for l := r.first; l < r.end; l++ {
		weight := float32(1 / math.Sqrt(r.noise[a]*float64(1+miss[l])))
		for j := range r.layers {
			for m, c := range r.modes[j][l][:rank] {
				r.weights[m] = times(c, weight)
			}
			simd.Active.Blend(r.channel[j], r.model.synthesis, r.weights[:rank])
		}
		b.eachRun(b.skip, func(k, at, n int) {
			y, to := r.received[:n], l*r.width+k
			simd.Active.MulScaled(y, g[l][int(r.prb)*perPRB+k:], r.ramp[k:], times(r.time.undo[l], weight))
			for j, h := range r.channel[:r.layers] {
				multiply(simd.Active, r.matched[j][to:to+n], y, h[at:])
				multiply(simd.Active, r.gain[j][to:to+n], h[at:], h[at:])
			}
			if r.layers > 1 {
				multiply(simd.Active, r.cross[to:to+n], r.channel[1][at:], r.channel[0][at:])
			}
		})
	}
}

// trackPhase takes out the common phase error that the PT-RS shows. A symbol between two with
// PT-RS or DM-RS gets their mean.
func (r *Receiver) trackPhase() {
	reference := r.reference(r.ramp, r.firstDMRS)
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
			dsp.Scale(row, row, dsp.Phasor(-turn)) // what lies between an interlace's PRBs is never read
		}
	}
}

// separate is the MMSE receiver for two layers. Each layer loses what the other's estimate explains
// of it, and is left, like a single layer, as gain·x plus noise of power gain.
func (r *Receiver) separate() {
	for l := r.first; l < r.end; l++ {
		for i := range r.blocks {
			r.blocks[i].eachRun(r.blocks[i].skip, func(k, _, n int) { r.separateRun(l*r.width+k, n) })
		}
	}
}

func (q *equaliser) separateRun(at, n int) {
	cross, t := q.cross[at:at+n], q.received[:n]
	z0, z1, g0, g1 := q.matched[0][at:at+n], q.matched[1][at:at+n], q.gain[0][at:at+n], q.gain[1][at:at+n]
	lessZ, lessG := q.channel[0][:n], q.channel[1][:n]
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
