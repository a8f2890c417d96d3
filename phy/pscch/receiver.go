package pscch

import (
	"math"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/dsp/fft"
	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/internal/peaks"
	"github.com/slphy/slphy/internal/polar"
	"github.com/slphy/slphy/internal/seq"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/sci"
)

const (
	maxPaths = 4
	maxRows  = 1 + maxSymbols // the AGC symbol is row 0
)

// Detection is a PSCCH whose CRC has passed.
type Detection struct {
	SCI1  sci.Format1A
	OCC   int
	Delay float64 // in symbols
	Turn  float64 // of the phase, from one symbol to the next
	SNR   nr.DB   // Es/N0 per resource element and antenna
	RSRP  nr.DB   // dBFS per resource element, on the best antenna
}

// Receiver searches sub-channels for PSCCHs.
//
// On the DM-RS, a cover code is the same as a delay of a twelfth of a symbol. One transform over
// delay therefore shows every sender, each in the third that belongs to its code.
type Receiver struct {
	encoder     *Encoder // for what both ends know
	spot        *spot    // being searched
	decoder     *polar.Decoder
	plan        *fft.Plan
	from, end   int                    // the rows in use
	pilots      [][maxRows][]complex64 // by antenna, padded to the transform's size
	spectra     [][maxRows][]complex64
	residual    [][]complex64
	response    [][]complex64
	profile     []float32
	power, each []float32
	work        []complex64
	soft        []float32
	payload     sci.Bits
	found       []Detection
}

// NewReceiver returns a receiver for a pool.
func NewReceiver(p *sci.Pool, antennas int) *Receiver {
	e, size := NewEncoder(p), 128
	for size < 3*len(e.pilots) {
		size *= 2
	}
	r := &Receiver{
		encoder: e, decoder: polar.NewDecoder(e.code), plan: fft.Inverse(size),
		pilots: make([][maxRows][]complex64, antennas), spectra: make([][maxRows][]complex64, antennas), end: 1 + p.PSCCHSymbols,
		profile: make([]float32, size), power: make([]float32, size), each: make([]float32, size), work: dsp.Make(2 * size),
		soft: make([]float32, len(e.coded)), payload: p.Pack1(sci.Format1A{}), found: make([]Detection, 0, CoverCodes),
	}
	for a := range antennas {
		for l := range maxRows {
			r.pilots[a][l], r.spectra[a][l] = dsp.Make(size), dsp.Make(size)
		}
		r.residual, r.response = append(r.residual, dsp.Make(size)), append(r.response, dsp.Make(len(e.out.Rows[0])))
	}
	return r
}

func (r *Receiver) row(g *ofdm.Grid, l int) []complex64 {
	return g[r.encoder.pool.StartSymbol+l][r.spot.first*nr.SubcarriersPerPRB:][:r.spot.width()]
}

// Search returns the PSCCHs on a sub-channel, by its bit in sci.Cells, valid until the next call.
//
// The AGC symbol repeats the first. A radio's gain may still be settling in it, and some senders
// leave it out, so it is added only for a second try.
func (r *Receiver) Search(grids []ofdm.Grid, slot nr.Slot, cell int) []Detection {
	if r.found, r.from, r.spot = r.found[:0], 1, &r.encoder.spots[cell]; r.spot.mask == nil {
		return nil
	}
	clear(r.profile)
	energy := r.transform(grids, slot, 1, r.end)
	if r.tryPeaks(grids, energy); len(r.found) == 0 && departure.Set(r.encoder.pool.Dialect).AGCGain() > 0 {
		r.from = 0
		r.tryPeaks(grids, energy+r.transform(grids, slot, 0, 1))
	}
	return r.found
}

// tryPeaks decodes each cover code's strongest delay, if it stands out of the pilots' energy.
func (r *Receiver) tryPeaks(grids []ofdm.Grid, energy float64) {
	// Noise passes this about one time in twenty, and what the polar code can read nearly always.
	threshold := energy * (5.5/float64(len(grids)*(r.end-r.from)) + 1.7)
	size := len(r.profile)
	at := func(i int) float64 { return float64(r.profile[i&(size-1)]) }
	var peaks [CoverCodes]float64
	strongest := 0
	for occ := range peaks {
		centre := -occ * size / CoverCodes
		if peaks[occ] = peak(r.profile, centre-size/6-1, centre+size/6+1); at(nearest(peaks[occ])) > at(nearest(peaks[strongest])) {
			strongest = occ
		}
	}
	for n := range CoverCodes {
		occ := (strongest + n) % CoverCodes
		i := nearest(peaks[occ])
		// An interlace repeats each peak at other delays, with less than half its power from here on.
		if !(at(i) > threshold) || at(i) < max(at(i-1), at(i+1)) || r.encoder.pool.Interlaced() && at(i) < 0.45*at(nearest(peaks[strongest])) {
			continue
		}
		// A sender that is far off time shows in the next code's third.
		delay, next := peaks[occ]/float64(dmrsSpacing*size)+float64(occ)/nr.SubcarriersPerPRB, 1
		if delay > 0 {
			next = -1
		}
		if !r.try(grids, i, occ, delay) && at(i) > 1.5*threshold {
			r.try(grids, i, (occ+next+CoverCodes)%CoverCodes, delay+float64(next)/nr.SubcarriersPerPRB)
		}
	}
}

// peak is peaks.Find for a profile that wraps round.
func peak(profile []float32, low, high int) float64 {
	wrap, at, best := len(profile)-1, (low+high)/2, int32(0)
	for i := low; i <= high; i++ {
		if v := int32(math.Float32bits(profile[i&wrap])); v > best { // as integers, the comparison needs no branch
			at, best = i, v
		}
	}
	return peaks.Find(func(i int) float64 { return float64(profile[i&wrap]) }, at, at)
}

func nearest(x float64) int { return int(math.Round(x)) }

// transform adds some rows to the delay profile, and returns their pilots' energy.
func (r *Receiver) transform(grids []ofdm.Grid, slot nr.Slot, from, end int) (energy float64) {
	for a := range grids {
		for l := from; l < end; l++ {
			reference, row, pilots := r.encoder.reference(slot, r.spot, max(l-1, 0)), r.row(&grids[a], l), r.pilots[a][l]
			for i := range reference {
				pilots[i] = row[dmrsSpacing*i+dmrsOffset]
			}
			dsp.MulConj(pilots[:len(reference)], pilots, reference)
			clear(pilots[len(reference):len(r.encoder.pilots)])
			energy += dsp.Energy(pilots)
			r.plan.Transform(r.spectra[a][l], pilots)
			dsp.Power(r.power, r.spectra[a][l])
			peaks.AddPowers(r.profile, r.power)
		}
	}
	return energy
}

// try decodes the peak at a point of the profile as a cover code and a delay.
func (r *Receiver) try(grids []ofdm.Grid, point, occ int, delay float64) bool {
	for _, d := range r.found {
		if d.OCC == occ {
			return true
		}
	}
	var step complex64
	for a := range grids {
		for l, i := r.from+1, point&(len(r.profile)-1); l < r.end; l++ {
			step += r.spectra[a][l][i] * dsp.Conj(r.spectra[a][l-1][i])
		}
	}
	d := Detection{OCC: occ, Delay: delay, Turn: dsp.Turns(step)}
	noise, signal := r.combine(&d)
	r.fitPaths(delay, noise)
	i, z := 0, r.work[:r.spot.width()]
	for l := r.from; l < r.end; l++ {
		if l == 1 && r.from == 0 {
			dsp.Scale(z, z, dsp.Phasor(d.Turn))
		} else {
			clear(z)
		}
		for a := range grids {
			dsp.AddMulConj(z, r.row(&grids[a], l), r.response[a])
		}
		if l == 0 {
			continue
		}
		dsp.Scale(z, z, dsp.Phasor(-d.Turn*float64(l))*dsp.Real(1/signal))
		for _, first := range r.spot.offsets {
			for k := first; k < first+nr.SubcarriersPerPRB; k, i = k+dmrsSpacing, i+dmrsSpacing-1 {
				in, soft, mask := (*[dmrsSpacing]complex64)(z[k:]), (*[6]float32)(r.soft[2*i:]), (*[3]byte)(r.encoder.scrambling[i:])
				soft[0], soft[1] = seq.Descramble(in[0], mask[0])
				soft[2], soft[3] = seq.Descramble(in[2], mask[1])
				soft[4], soft[5] = seq.Descramble(in[3], mask[2])
			}
		}
	}
	if !r.decoder.Decode(r.payload.Slice(), r.soft) {
		return false
	}
	d.SCI1 = r.encoder.pool.Unpack1(&r.payload)
	if !r.encoder.pool.Interlaced() || !slices.ContainsFunc(r.found, func(other Detection) bool { return other.SCI1 == d.SCI1 }) {
		r.found = append(r.found, d)
	}
	return true
}

// combine averages the symbols' pilots into residual, and measures what differs between them.
func (r *Receiver) combine(d *Detection) (noise, signal float64) {
	n, symbols := pilotsPerPRB*r.encoder.pool.PSCCHPRBs, float64(r.end-r.from)
	var best float64
	for a, mean := range r.residual {
		clear(mean)
		var total float64
		for l := r.from; l < r.end; l++ {
			dsp.AddScaled(mean, r.pilots[a][l], dsp.Phasor(-d.Turn*float64(l))*dsp.Real(1/symbols))
			total += dsp.Energy(r.pilots[a][l]) / symbols / float64(n)
		}
		own := max((total-dsp.Energy(mean)/float64(n))*symbols/(symbols-1), 1e-6*total)
		noise, signal, best = noise+own, signal+max(total-own, own/100), max(best, total-own, own/100)
		dsp.MulConj(mean[:len(r.spot.mask)], mean, r.encoder.covers[d.OCC])
	}
	d.SNR, d.RSRP = dsp.ToDB(signal/noise), dsp.ToDB(best)
	return noise / float64(len(r.residual)) / symbols, signal
}

// fitPaths builds each antenna's response from the paths near a delay that stand above the noise.
func (r *Receiver) fitPaths(delay, noise float64) {
	n, count, size := len(r.spot.mask), float64(pilotsPerPRB*r.encoder.pool.PSCCHPRBs), len(r.profile)
	centre := int(math.Round(delay * float64(dmrsSpacing*size)))
	for _, h := range r.response {
		clear(h)
	}
	var strongest float64
	for path := range maxPaths {
		dsp.Ramp(r.work[:n], -dmrsOffset*delay, -dmrsSpacing*delay)
		dsp.Mul(r.work[:n], r.work, r.spot.mask)
		var gains [2]complex64
		var power float64
		for a, x := range r.residual {
			gains[a] = dsp.Correlate(x[:n], r.work) * dsp.Real(1/count)
			power += dsp.Abs2(gains[a]) * count
		}
		strongest = max(strongest, power)
		if path > 0 && power < max(noise*float64(4+2*len(r.residual)), strongest/100) {
			return
		}
		for a, x := range r.residual {
			dsp.AddScaled(x[:n], r.work, -gains[a])
		}
		dsp.Ramp(r.work[:len(r.response[0])], 0, -delay)
		for a, h := range r.response {
			dsp.AddScaled(h, r.work, gains[a])
		}
		// No path can hold more than all that is left.
		var left float64
		for _, x := range r.residual {
			left += dsp.Energy(x[:n])
		}
		if left < strongest/100 {
			return
		}
		clear(r.power)
		for _, x := range r.residual {
			r.plan.Transform(r.work[:size], x)
			dsp.Power(r.each, r.work)
			peaks.AddPowers(r.power, r.each)
		}
		next := peak(r.power, centre-size/6, centre+size/6)
		delay = next / float64(dmrsSpacing*size)
	}
}
