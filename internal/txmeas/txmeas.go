// Package txmeas measures a transmitter from samples of its signal, as TS 38.101-1 clause 6 does,
// and holds that clause's limits. It knows no radios, and is not for the real-time path.
package txmeas

import (
	"math"
	"math/bits"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/dsp/fft"
	"github.com/slphy/slphy/phy/ofdm"
)

// Usable is the share of its rate over which a receiver's filters are taken to be flat.
const Usable = 0.8

// Analyser measures samples of one rate. It is not safe for concurrent use.
type Analyser struct {
	rate             dsp.Hz
	forward, inverse map[int]*fft.Plan
	demodulators     map[[3]int]*ofdm.Demodulator // by size, first subcarrier and count
	resampled        map[dsp.Hz]resampler
}

// New returns an analyser for a sample rate.
func New(rate dsp.Hz) *Analyser {
	return &Analyser{rate, map[int]*fft.Plan{}, map[int]*fft.Plan{}, map[[3]int]*ofdm.Demodulator{}, map[dsp.Hz]resampler{}}
}

func (a *Analyser) samples(seconds float64) int {
	return max(int(math.Round(seconds*float64(a.rate))), 1)
}

// powerOfTwo returns the first that is n or more.
func powerOfTwo(n int) int { return 1 << bits.Len(uint(max(n, 2)-1)) }

// transform returns the spectrum of x, padded with silence to a size.
func (a *Analyser) transform(x []complex64, size int) []complex64 {
	if a.forward[size] == nil {
		a.forward[size] = fft.Forward(size)
	}
	padded, bins := dsp.Make(size), dsp.Make(size)
	copy(padded, x)
	a.forward[size].Transform(bins, padded)
	return bins
}

// restore is the inverse of transform.
func (a *Analyser) restore(bins []complex64) []complex64 {
	if a.inverse[len(bins)] == nil {
		a.inverse[len(bins)] = fft.Inverse(len(bins))
	}
	x := dsp.Make(len(bins))
	a.inverse[len(bins)].Transform(x, bins)
	dsp.Scale(x, x, dsp.Real(1/float64(len(x))))
	return x
}

// MeanPower is the power of x per sample.
func MeanPower(x []complex64) float64 { return dsp.Energy(x) / float64(max(len(x), 1)) }
