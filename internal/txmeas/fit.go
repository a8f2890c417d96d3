package txmeas

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/iq"
	"github.com/slphy/slphy/internal/peaks"
)

// segment is how many seconds are correlated coherently. It lets the frequency be 7 kHz off.
const segment = 64e-6

// Fit explains a signal by the ideal one x, as Gain·(x + Image·conj(x) + Leakage), delayed and shifted.
type Fit struct {
	Delay                float64 // of x's first sample within the signal
	Frequency            dsp.Hz
	Gain, Image, Leakage complex64
	// SNR sets the part that x explains against what nothing does.
	SNR dsp.DB
	// Aligned is the signal over the length of x, without the delay, the shift and the gain.
	Aligned []complex64
}

// Heard reports whether the signal holds x at all.
func (f Fit) Heard() bool { return f.SNR > -6 }

// Level is the gain in dB.
func (f Fit) Level() dsp.DB { return dsp.ToDB(dsp.Abs2(f.Gain)) }

// Compare finds the ideal signal x within y, which is longer and has no DC of the receiver's.
func (a *Analyser) Compare(y, x []complex64) Fit {
	const margin = 64 // samples on each side, for a delay between two of them
	lag := a.locate(y, x)
	window := dsp.Make(len(x) + 2*margin)
	copy(window[max(margin-lag, 0):], y[max(lag-margin, 0):])
	size := powerOfTwo(len(window))
	ideal := a.transform(x, size)
	f := Fit{Delay: margin, Aligned: window[margin:][:len(x)]}
	// A fraction of a sample misleads the estimate of frequency a little, and the other way round.
	for range 2 {
		var mixer dsp.Mixer
		turns := a.drift(f.Aligned, x)
		mixer.Tune(-turns)
		mixer.Mix(window, window, 0)
		f.Frequency += dsp.Hz(turns) * a.rate
		bins := a.transform(window, size)
		advance(bins, f.Delay)
		for range 2 {
			late := lateness(bins, ideal)
			advance(bins, late)
			f.Delay += late
		}
		f.Aligned = a.restore(bins)[:len(x)]
	}
	f.Delay += float64(lag - margin)
	f.explain(x)
	return f
}

// withoutDC returns a copy of x that carrier leakage does not correlate with, however strong it is.
func withoutDC(x []complex64) []complex64 {
	y := slices.Clone(x)
	new(iq.Mapper).Apply(y, iq.Map{Gain: 1, DC: -iq.Mean(x)})
	return y
}

// locate returns the whole number of samples at which x fits y best.
func (a *Analyser) locate(y, x []complex64) int {
	const mostSegments = 8
	length, lags := min(a.samples(segment), len(x)), len(y)-len(x)+1
	size := powerOfTwo(length + lags)
	sum, power := make([]float32, lags), make([]float32, lags)
	for from := 0; from+length <= len(x); from += max(length, len(x)/mostSegments) {
		bins := a.transform(y[from:from+length+lags-1], size)
		dsp.MulConj(bins, bins, a.transform(withoutDC(x[from:from+length]), size))
		dsp.Power(power, a.restore(bins))
		peaks.AddPowers(sum, power)
	}
	return max(slices.Index(sum, slices.Max(sum)), 0)
}

// drift returns the turns per sample by which y runs away from x: roughly from neighbouring
// segments, and then by a line through the phases of all.
func (a *Analyser) drift(y, x []complex64) float64 {
	count := max(len(x)/a.samples(segment), 2)
	length := len(x) / count
	phases := make([]complex64, count)
	for i := range phases {
		phases[i] = dsp.Correlate(y[i*length:][:length], withoutDC(x[i*length:][:length]))
	}
	rough := dsp.Turns(dsp.Correlate(phases[1:], phases))
	ramp := dsp.Make(count)
	dsp.Ramp(ramp, 0, rough)
	dsp.MulConj(phases, phases, ramp)
	return (rough + slope(phases)) / float64(max(length, 1))
}

// slope returns the turns from each of some phasors to the next, where all point much the same way.
// Each counts by its length.
func slope(z []complex64) float64 {
	mean := complex128(iq.Mean(z))
	back := cmplx.Conj(mean) / complex(cmplx.Abs(mean), 0)
	var weight, first, second, turn, moment float64
	for i, v := range z {
		k, w, across := float64(i), math.Sqrt(dsp.Abs2(v)), imag(complex128(v)*back)
		weight, first, second, turn, moment = weight+w, first+w*k, second+w*k*k, turn+across, moment+across*k
	}
	if s := (moment - turn*first/weight) / (second - first*first/weight) / (2 * math.Pi); math.Abs(s) < 0.5 {
		return s
	}
	return 0 // silence, or a single phasor
}

// lateness returns the fraction of a sample by which one spectrum lags another.
func lateness(y, x []complex64) float64 {
	cross, half := dsp.Make(len(y)), len(y)/2
	dsp.MulConj(cross[:half], y[half:], x[half:])
	dsp.MulConj(cross[half:], y[:half], x[:half])
	return min(max(-slope(cross)*float64(len(y)), -1), 1)
}

// advance moves the signal of a spectrum earlier.
func advance(bins []complex64, samples float64) {
	ramp, half, step := dsp.Make(len(bins)), len(bins)/2, samples/float64(len(bins))
	dsp.Ramp(ramp, -step*float64(half), step)
	dsp.Mul(bins[:half], bins, ramp[half:])
	dsp.Mul(bins[half:], bins[half:], ramp)
}

// explain finds the gain, the image and the leakage by least squares. The three signals are nearly
// orthogonal, so taking each out in turn converges at once.
func (f *Fit) explain(x []complex64) {
	var mapper iq.Mapper
	signals := [3][]complex64{x, slices.Clone(x), dsp.Make(len(x))}
	mapper.Apply(signals[1], iq.Map{Image: 1})
	mapper.Apply(signals[2], iq.Map{DC: 1})
	var weights [3]complex64
	rest := slices.Clone(f.Aligned)
	for range 3 {
		for i, s := range signals {
			w := dsp.Correlate(rest, s) / dsp.Real(dsp.Energy(s))
			dsp.AddScaled(rest, s, -w)
			weights[i] += w
		}
	}
	explained := dsp.Abs2(weights[0]) * dsp.Energy(x)
	if !(explained > 0) {
		f.SNR = dsp.ToDB(0)
		return
	}
	f.Gain, f.Image, f.Leakage = weights[0], weights[1]/weights[0], weights[2]/weights[0]
	f.SNR = dsp.ToDB(explained) - dsp.ToDB(dsp.Energy(rest))
	dsp.Scale(f.Aligned, f.Aligned, 1/f.Gain)
}
