package txmeas

import (
	"math"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
)

// Slot is what should have been sent in a slot, and where it lies in some samples.
type Slot struct {
	nr.Carrier
	Number     nr.Slot
	First, End int // symbols
	Ideal      *ofdm.Grid
	Start      float64 // the slot's first sample
	Offset     dsp.Hz  // of the carrier from the samples' centre
	Frequency  dsp.Hz  // the sender's error, as far as it is known
	// TermShift is how far below the carrier's centre the sender takes f0 of TS 38.211 5.4 to be. For
	// one that leaves the phase term out, that is all the way to 0.
	TermShift dsp.Hz
}

// View is the samples around a slot, at a rate that has an FFT size.
type View struct {
	Slot
	analyser *Analyser // for that rate
	sampling ofdm.Sampling
	x        []complex64
	step     float64 // samples of the input in one of x
	shifted  dsp.Hz  // how far x has been moved down

	// From one symbol to the next, the phase of subcarrier k gains turn + drift·(k − pivot).
	turn, drift, pivot float64
}

type resampler struct {
	*Analyser
	filter *dsp.Interpolator
}

// View copies samples that hold a slot. What lies outside them reads as silence.
func (a *Analyser) View(x []complex64, s Slot) *View {
	sampling, whole := ofdm.SamplingAt(s.Numerology, a.rate)
	if whole && a.rate >= s.Width() {
		return &View{Slot: s, analyser: a, sampling: sampling, x: slices.Clone(x), step: 1}
	}
	sampling.Size = max(powerOfTwo(sampling.Size), s.FFTSize())
	v := &View{Slot: s, sampling: sampling, step: float64(a.rate / sampling.Rate()), shifted: s.Offset}
	r, known := a.resampled[sampling.Rate()]
	if !known {
		r = resampler{New(sampling.Rate()), dsp.NewRateInterpolator(v.step)}
		a.resampled[sampling.Rate()] = r
	}
	c := dsp.NewConverter(-float64(s.Offset/a.rate), v.step, r.filter, len(x))
	out, _ := c.Push(x, 0)
	v.analyser, v.x = r.Analyser, slices.Clone(out)
	out, _ = c.Flush()
	v.x = append(v.x, out...)
	return v
}

func (v *View) width() int { return v.BWPSize * nr.SubcarriersPerPRB }

// centre is where the sender's centre subcarrier lies in x.
func (v *View) centre() dsp.Hz { return v.Offset - v.shifted + v.Frequency }

// place is where a time lies in x.
func (v *View) place(t nr.Tc) float64 {
	return v.Start/v.step + v.analyser.Samples(t-v.Carrier.Start(v.Number, 0))
}

// cut returns n samples of x from an index.
func cut(x []complex64, from, n int) []complex64 {
	if from >= 0 && from+n <= len(x) {
		return x[from : from+n]
	}
	padded := dsp.Make(n)
	copy(padded[min(max(-from, 0), n):], x[min(max(from, 0), len(x)):])
	return padded
}

func (v *View) demodulator() *ofdm.Demodulator {
	key := [3]int{v.sampling.Size, v.Subcarrier(0), v.width()}
	d := v.analyser.demodulators[key]
	if d == nil {
		d = ofdm.NewDemodulator(key[0], key[1], key[2])
		v.analyser.demodulators[key] = d
	}
	d.Tune(float64(v.centre() / v.analyser.rate))
	return d
}

// Demodulate returns the elements of some symbols, from the middle of their prefixes.
func (v *View) Demodulate(first, end int) *ofdm.Grid { return v.demodulate(v.x, first, end, v.CP()/2) }

func (v *View) demodulate(x []complex64, first, end int, early nr.Tc) *ofdm.Grid {
	d, grid, ramp := v.demodulator(), &ofdm.Grid{}, dsp.Make(v.width())
	for l := first; l < end; l++ {
		useful := v.UsefulStart(v.Number, l)
		at := int(math.Round(v.place(useful - early)))
		grid[l] = dsp.Make(len(ramp))
		d.Demodulate(grid[l], cut(x, at, v.sampling.Size), int64(at), v.place(useful)-float64(at))
		n := float64(l) - float64(v.First+v.End-1)/2
		dsp.Ramp(ramp, -ofdm.Turns(v.Numerology, v.Centre-v.TermShift, v.Number, l)-n*(v.turn-v.drift*v.pivot), -n*v.drift)
		dsp.Mul(grid[l], grid[l], ramp)
	}
	return grid
}

// Guard returns the power in some PRBs during the guard symbol l, and how many independent values
// that is the sum of. It leaves out DC, the time that a transmitter may take to fall, and the time in
// which the next may rise. With extended set, that one may have a CP extension.
func (v *View) Guard(l int, prbs nr.PRBSet, extended bool) (power, values float64) {
	const leastGap = 16e-6 // that an extension leaves (TS 38.211 Table 5.3.1-3)
	symbol := (v.Useful() + v.CP()).Seconds()
	from, to := min(MaxFall.Seconds(), 0.6*symbol), symbol-min(MaxEarly.Seconds(), 0.2*symbol)
	if extended {
		to = min(to, leastGap-1e-6)
	}
	n, window, grid := v.analyser.samples(to-from), dsp.Make(v.sampling.Size), []ofdm.Grid{{dsp.Make(v.width())}}
	copy(window, withoutDC(cut(v.x, int(v.place(v.Carrier.Start(v.Number, l)))+v.analyser.samples(from), n)))
	v.demodulator().Demodulate(grid[0][0], window, 0, 0)
	share := float64(n) / float64(len(window))
	return ofdm.Power(grid, prbs, 0, 1) / share, share * float64(prbs.Len()*nr.SubcarriersPerPRB)
}

// Extension returns the seconds by which the prefix of symbol l is extended.
func (v *View) Extension(l int) float64 {
	start, size := v.Carrier.Start(v.Number, l), v.sampling.Size
	from := int(v.place(start)) - 4*size
	y := withoutDC(cut(v.x, from, 6*size))
	return v.analyser.Extension(y, v.place(start)-float64(from), v.UsefulStart(v.Number, l)-start, v.Useful(), v.centre()) / float64(v.analyser.rate)
}
