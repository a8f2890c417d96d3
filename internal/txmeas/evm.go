package txmeas

import (
	"math"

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
}

// EVM is the error vector magnitude over some slots (TS 38.101-1 6.4.2.1, Annex F).
type EVM struct {
	errors [2]float64 // at the two ends of the EVM window
	ideal  float64
}

// Ratio is the larger of the results at the two ends of the window (F.6).
func (e *EVM) Ratio() float64 { return math.Sqrt(max(e.errors[0], e.errors[1]) / e.ideal) }

// AddEVM adds a slot to e. x has neither a frequency error nor carrier leakage.
func (a *Analyser) AddEVM(e *EVM, x []complex64, s Slot) {
	x, sampling, step := a.atWholeSymbols(x, s)
	width := s.BWPSize * nr.SubcarriersPerPRB
	d, grid := ofdm.NewDemodulator(sampling.Size, s.Subcarrier(0), width), &ofdm.NewGrids(s.Carrier, 1)[0]
	// The window leaves out a quarter of the normal prefix at each end of the prefix (F.5).
	spare := nr.Numerology{Mu: s.Mu}.CP() / 4
	place := func(t nr.Tc) float64 {
		return s.Start/step + (t-s.Carrier.Start(s.Number, 0)).Seconds()*float64(sampling.Rate())
	}
	for end, early := range []nr.Tc{s.CP() - spare, spare} {
		for l := s.First; l < s.End; l++ {
			useful := s.UsefulStart(s.Number, l)
			at, window := int(math.Round(place(useful-early))), dsp.Make(sampling.Size)
			copy(window, x[min(max(at, 0), len(x)):])
			d.Demodulate(grid[l], window, 0, place(useful)-float64(at))
			dsp.Scale(grid[l], grid[l], dsp.Phasor(-ofdm.Turns(s.Numerology, s.PhaseFrequency(), s.Number, l)))
		}
		for k := range width {
			wrong, ideal := equalise(grid, s, k)
			e.errors[end], e.ideal = e.errors[end]+wrong, e.ideal+ideal/2
		}
	}
}

// equalise fits one gain to a subcarrier over the slot (F.4), and returns the energy of the error.
func equalise(got *ofdm.Grid, s Slot, k int) (wrong, ideal float64) {
	var match complex64
	for l := s.First; l < s.End; l++ {
		match, ideal = match+got[l][k]*dsp.Conj(s.Ideal[l][k]), ideal+dsp.Abs2(s.Ideal[l][k])
	}
	if ideal == 0 || match == 0 {
		return ideal, ideal
	}
	for l := s.First; l < s.End; l++ {
		wrong += dsp.Abs2(got[l][k]*dsp.Real(ideal)/match - s.Ideal[l][k])
	}
	// The fit has absorbed one symbol's share of the error.
	symbols := float64(s.End - s.First)
	return wrong * symbols / max(symbols-1, 1), ideal
}

// atWholeSymbols centres the carrier, at a rate that has an FFT size. step of x's samples make one.
func (a *Analyser) atWholeSymbols(x []complex64, s Slot) (y []complex64, sampling ofdm.Sampling, step float64) {
	sampling, whole := ofdm.SamplingAt(s.Numerology, a.rate)
	var filter *dsp.Interpolator
	if step = 1; !whole {
		sampling.Size = max(powerOfTwo(sampling.Size), s.FFTSize())
		step = float64(a.rate / sampling.Rate())
		filter = dsp.NewRateInterpolator(step)
	}
	c := dsp.NewConverter(-float64(s.Offset/a.rate), step, filter, len(x))
	out, _ := c.Push(x, 0)
	y = append(y, out...)
	out, _ = c.Flush()
	return append(y, out...), sampling, step
}
