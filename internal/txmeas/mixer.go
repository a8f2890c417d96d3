package txmeas

import (
	"slices"

	"github.com/slphy/slphy/dsp"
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
