package txmeas

import (
	"math"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/ofdm"
)

// Leakage returns the carrier leakage as a ratio to the power of x (TS 38.101-1 6.4.2.2). The mixer
// may lie up to within from the centre, as it does once a frequency error is corrected digitally.
func (a *Analyser) Leakage(f Fit, x []complex64, within dsp.Hz) float64 {
	return a.strongestTone(f.rest(x), within) / MeanPower(x)
}

// Image is the same for the IQ image (6.4.2.3).
func (a *Analyser) Image(f Fit, x []complex64, within dsp.Hz) float64 {
	// An image about a frequency, times the signal, is a tone at twice that frequency.
	rest := f.rest(x)
	dsp.Mul(rest, rest, x)
	return a.strongestTone(rest, 2*within) / (MeanPower(x) * MeanPower(x))
}

func (f Fit) rest(x []complex64) []complex64 {
	rest := slices.Clone(f.Aligned)
	dsp.AddScaled(rest, x, -1)
	return rest
}

func (a *Analyser) strongestTone(x []complex64, within dsp.Hz) (power float64) {
	const oversampling = 4 // so that a tone between two bins loses 0.2 dB at most
	bins := a.transform(x, powerOfTwo(oversampling*len(x)))
	for k := range min(int(float64(within/a.rate)*float64(len(bins))), len(bins)/2) + 1 {
		power = max(power, dsp.Abs2(bins[k]), dsp.Abs2(bins[(len(bins)-k)%len(bins)]))
	}
	return power / float64(len(x)) / float64(len(x))
}

// apart is how far the receiver's DC must lie from a sender's carrier for a slot to tell the two apart.
const apart = 4 * dsp.KHz

// RemoveDC takes out the receiver's own DC, and reports whether it could be told from the sender's
// carrier leakage. It needs a locked view.
func (v *View) RemoveDC() (removed bool) {
	if removed = math.Abs(float64(v.Offset+v.Frequency)) > float64(apart); removed {
		v.removeTone(-v.shifted)
	}
	return removed
}

// RemoveLeakage takes out the tone at the sender's centre, which does not count as EVM (6.4.2.1).
func (v *View) RemoveLeakage() { v.removeTone(v.centre()) }

// removeTone fits a tone, together with the gains of the subcarriers around it.
func (v *View) removeTone(f dsp.Hz) {
	const around = 3
	nearest := int(math.Round(float64((f-v.centre())/v.SCS()))) - v.Subcarrier(0)
	tone := dsp.Make(len(v.x))
	dsp.Ramp(tone, 0, float64(f/v.analyser.rate))
	got, shape := v.Demodulate(v.First, v.End), v.demodulate(tone, v.First, v.End, v.CP()/2)
	var match complex64
	var energy float64
	for k, gains := max(nearest-around, 0), v.gains(shape); k <= min(nearest+around, v.width()-1); k++ {
		for l := v.First; l < v.End; l++ {
			own := shape[l][k] - gains[k]*v.Ideal[l][k]
			match, energy = match+got[l][k]*dsp.Conj(own), energy+dsp.Abs2(own)
		}
	}
	if energy > 1 { // else it lies outside the bandwidth part
		dsp.AddScaled(v.x, tone, -match*dsp.Real(1/energy))
	}
}

// Mixer returns Leakage and Image for a locked view, and what noise alone would make of each.
func (v *View) Mixer(within dsp.Hz) (leakage, image, floor float64) {
	const margin, strongest = 32, 10 // samples; and the most that noise reaches among the tones searched
	var x []complex64
	var elements float64
	modulator := ofdm.NewModulator(v.sampling, v.Centre-v.TermShift)
	for l := v.First; l < v.End; l++ {
		x, elements = modulator.Append(x, v.Ideal[l], v.Subcarrier(0), v.Number, l, 0), elements+dsp.Energy(v.Ideal[l])
	}
	var mixer dsp.Mixer
	y := dsp.Make(len(x) + 2*margin)
	mixer.Tune(-float64(v.centre() / v.analyser.rate))
	mixer.Mix(y, cut(v.x, int(v.place(v.Carrier.Start(v.Number, v.First)))-margin, len(y)), 0)
	f := v.analyser.Compare(y, x)
	if !f.Heard() {
		return 1, 1, 1
	}
	return v.analyser.Leakage(f, x, within), v.analyser.Image(f, x, within), strongest * (-f.SNR).Power() / elements
}
