package txmeas

import (
	"math"
	"sync"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
)

// envelopeTime is how many seconds the power is averaged over, to find a burst's edges.
const envelopeTime = 1e-6

// Extension returns how many samples before a symbol's start its cyclic prefix extension reaches half
// its amplitude (TS 38.211 5.3.1). The symbol starts at a place in y, and has a prefix and a useful
// part. Its centre subcarrier lies offset above that of the samples.
func (a *Analyser) Extension(y []complex64, start float64, prefix, useful nr.Tc, offset dsp.Hz) float64 {
	period, twin := a.Samples(useful), dsp.Make(1)
	// The extension repeats the symbol, and the likeliest edge is where it stops doing so. The search
	// starts within the prefix, so that it can also find a burst that starts late.
	inside := start + a.Samples(prefix)/2
	sum, best, edge := 0.0, 0.0, inside
	hopeless := dsp.Energy(y[int(inside):][:int(period)]) / 4 // a fall from which no later edge recovers
	for i := int(inside); i >= 0 && float64(i) > start-3*period && best-sum <= hopeless; i-- {
		ahead := period * math.Ceil((inside-float64(i))/period)
		interpolator().Sample(twin, y, float64(i)+ahead, 1)
		twin[0] *= dsp.Phasor(-ahead * float64(offset/a.rate))
		if sum += float64(real(y[i]*dsp.Conj(twin[0]))) - dsp.Abs2(twin[0])/2; sum > best {
			best, edge = sum, float64(i)
		}
	}
	return start - edge
}

var interpolator = sync.OnceValue(func() *dsp.Interpolator { return dsp.NewRateInterpolator(1) })

// Rise returns how many samples into the ideal burst x the aligned one is first at its power for good.
// It looks at most limit samples far.
func (a *Analyser) Rise(aligned, x []complex64, limit int) (samples int) {
	const short dsp.DB = -2 // the tolerance of a power class (TS 38.101-1 6.2E.1)
	n := a.samples(envelopeTime)
	// The end of the burst has settled, however long the start takes.
	settled := dsp.Energy(aligned[len(x)/2:]) / dsp.Energy(x[len(x)/2:])
	for i := 0; i+n <= min(limit, len(x)); i++ {
		if dsp.Energy(aligned[i:i+n]) < short.Power()*settled*dsp.Energy(x[i:i+n]) {
			samples = i + n/2
		}
	}
	return samples
}

// Span returns the first sample of y with more than a power, and the one after the last. The power
// is averaged around each sample, so they may be out by half a microsecond.
func (a *Analyser) Span(y []complex64, power float64) (first, end int) {
	n := a.samples(envelopeTime)
	first = len(y)
	for i := 0; i+n <= len(y); i++ {
		if MeanPower(y[i:i+n]) > power {
			first, end = min(first, i+n/2), i+n/2+1
		}
	}
	return first, end
}

// Samples converts a time.
func (a *Analyser) Samples(t nr.Tc) float64 { return t.Seconds() * float64(a.rate) }
