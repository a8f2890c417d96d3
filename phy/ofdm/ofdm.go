// Package ofdm turns resource elements into samples and back (TS 38.211 5.3.1, 5.4).
//
// A resource element of value a is a tone of amplitude |a| in the samples, in both directions.
package ofdm

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/dsp/fft"
	"github.com/slphy/slphy/internal/floor"
	"github.com/slphy/slphy/phy/nr"
)

// sizeStep divides every FFT size, so that each cyclic prefix is a whole number of samples.
const sizeStep = 128

// Sampling is a numerology at an FFT size.
type Sampling struct {
	nr.Numerology
	Size int
}

// SamplingAt returns the sampling whose rate is exactly rate, if there is one.
func SamplingAt(n nr.Numerology, rate nr.Hz) (Sampling, bool) {
	s := Sampling{n, int(math.Round(float64(rate / n.SCS())))}
	return s, s.Size%sizeStep == 0 && fft.Supported(s.Size) && math.Abs(float64(s.Rate()/rate)-1) < 1e-10
}

// Rate is the sample rate.
func (s Sampling) Rate() nr.Hz { return nr.Hz(s.Size) * s.SCS() }

// Samples returns how many whole samples fit in t.
func (s Sampling) Samples(t nr.Tc) int {
	whole, part := floor.DivMod(int64(t), int64(s.Useful()))
	return int(whole)*s.Size + int(part)*s.Size/int(s.Useful())
}

// Turns is the phase term of 5.4 for symbol l of a slot: −f0·(t_start + N_CP·Tc), with time counted
// from the start of the subframe.
func Turns(n nr.Numerology, f0 nr.Hz, slot nr.Slot, l int) float64 {
	_, inSubframe := floor.DivMod(int64(slot), 1<<n.Mu)
	return -float64(f0) * n.UsefulStart(nr.Slot(inSubframe), l).Seconds()
}

// Grid holds a slot's resource elements in the bandwidth part, by symbol, for one antenna.
type Grid [14][]complex64

// NewGrids returns empty grids for some antennas.
func NewGrids(c nr.Carrier, antennas int) []Grid {
	grids := make([]Grid, antennas)
	for a := range grids {
		for l := range grids[a] {
			grids[a][l] = dsp.Make(c.BWPSize * nr.SubcarriersPerPRB)
		}
	}
	return grids
}

// Power is the total power in some PRBs, averaged over some symbols, on the best antenna.
func Power(grids []Grid, prbs nr.PRBSet, first, end int) (best float64) {
	low, span := prbs.Span()
	for a := range grids {
		var energy float64
		for from := low; from < low+nr.PRB(span); {
			to := from
			for to < low+nr.PRB(span) && prbs.Has(to) {
				to++
			}
			for l := first; l < end && to > from; l++ {
				energy += dsp.Energy(grids[a][l][from*nr.SubcarriersPerPRB : to*nr.SubcarriersPerPRB])
			}
			from = to + 1
		}
		best = max(best, energy/float64(end-first))
	}
	return best
}

// Modulator renders symbols.
type Modulator struct {
	sampling   Sampling
	f0         nr.Hz
	plan       *fft.Plan
	bins, body []complex64
}

// NewModulator returns a modulator for a carrier centred on f0.
func NewModulator(s Sampling, f0 nr.Hz) *Modulator {
	return &Modulator{s, f0, fft.Inverse(s.Size), dsp.Make(s.Size), dsp.Make(s.Size)}
}

// Append adds symbol l of a slot to dst, with its cyclic prefix extended by ext. The elements lie
// on the subcarriers from first, counted from the centre.
func (m *Modulator) Append(dst, elements []complex64, first int, slot nr.Slot, l int, ext nr.Tc) []complex64 {
	s := &m.sampling
	clear(m.bins)
	low, high := span(m.bins, first, len(elements))
	phase := dsp.Phasor(Turns(s.Numerology, m.f0, slot, l))
	dsp.Scale(low, elements, phase)
	dsp.Scale(high, elements[len(low):], phase)
	m.plan.Transform(m.body, m.bins)
	prefix := s.Samples(s.UsefulStart(slot, l) - s.Start(slot, l) + ext)
	dst = append(dst, m.body[s.Size-prefix%s.Size:]...)
	for range prefix/s.Size + 1 {
		dst = append(dst, m.body...)
	}
	return dst
}

// span returns the bins of n subcarriers from first, in the two pieces that the wrap leaves.
func span(bins []complex64, first, n int) (low, high []complex64) {
	_, start := floor.DivMod(int64(first), int64(len(bins)))
	low = bins[start:min(int(start)+n, len(bins))]
	return low, bins[:n-len(low)]
}

// Demodulator reads one range of subcarriers from symbols.
type Demodulator struct {
	size, first  int
	plan         *fft.Plan
	centre       float64
	mixer        dsp.Mixer
	window, bins []complex64
	ramp         []complex64
	early        float64 // what ramp undoes
}

// NewDemodulator reads count subcarriers from first, counted from the centre, with FFTs of a size.
func NewDemodulator(size, first, count int) *Demodulator {
	return &Demodulator{
		size: size, first: first, plan: fft.Forward(size), early: math.NaN(),
		window: dsp.Make(size), bins: dsp.Make(size), ramp: dsp.Make(count),
	}
}

// Tune says where the centre subcarrier lies in the samples, in turns per sample.
func (d *Demodulator) Tune(centre float64) {
	d.centre = centre
	d.mixer.Tune(-centre)
}

// Demodulate reads the elements of the symbol whose prefix ends early samples after x starts. at is
// the index of x[0] in the stream, which keeps the phase continuous between symbols.
func (d *Demodulator) Demodulate(elements, x []complex64, at int64, early float64) {
	if early != d.early {
		d.early = early
		step := early / float64(d.size)
		dsp.Ramp(d.ramp, step*float64(d.first), step)
		dsp.Scale(d.ramp, d.ramp, dsp.Real(1/float64(d.size)))
	}
	if d.centre != 0 {
		d.mixer.Mix(d.window, x, at)
		x = d.window
	}
	d.plan.Transform(d.bins, x[:d.size])
	low, high := span(d.bins, d.first, len(d.ramp))
	dsp.Mul(elements[:len(low)], low, d.ramp)
	dsp.Mul(elements[len(low):len(d.ramp)], high, d.ramp[len(low):])
}
