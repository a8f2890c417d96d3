package dsp

import (
	"math"

	"github.com/slphy/slphy/internal/simd"
)

// stopbandDB is the attenuation that filters are designed for.
const stopbandDB = 76

// Interpolator low-pass filters a signal and samples it at any positions. It holds no state.
type Interpolator struct {
	bank         []float32
	taps, phases int
}

// NewInterpolator passes frequencies up to pass and stops those from stop, both in cycles per input
// sample. With whole set it serves only whole positions, which is all that a decimator needs.
func NewInterpolator(pass, stop float64, whole bool) *Interpolator {
	// Kaiser's estimates of the length and the window's shape.
	taps := (int((stopbandDB-8)/(2.285*2*math.Pi*(stop-pass))) + 16) &^ 15
	const beta = 0.1102 * (stopbandDB - 8.7)
	// Taking the nearest of this many phases leaves an error of −63 dB at the band's edge.
	phases := int(math.Ceil(2300 * pass))
	if whole {
		phases = 1
	}
	f := &Interpolator{bank: make([]float32, 0, 2*taps*phases), taps: taps, phases: phases}
	gain := (pass + stop) / besselI0(beta)
	for p := range phases {
		for i := range taps {
			t := float64(i-taps/2+1) - float64(p)/float64(phases)
			u := 2 * t / float64(taps)
			h := float32(gain * sinc((pass+stop)*t) * besselI0(beta*math.Sqrt(max(0, 1-u*u))))
			f.bank = append(f.bank, h, h)
		}
	}
	return f
}

// NewRateInterpolator serves a change of rate by step input samples for each output sample. It is
// flat over 90 % of the narrower of the two bands.
func NewRateInterpolator(step float64) *Interpolator {
	width := min(1, 1/step)
	return NewInterpolator(0.45*width, 0.55*width, step > 1 && step == math.Round(step))
}

// Reach is how many samples Sample needs on each side of a position.
func (f *Interpolator) Reach() int { return f.taps/2 + 2 }

// Sample sets dst[i] to the filtered src at position first + i·step.
func (f *Interpolator) Sample(dst, src []complex64, first, step float64) {
	const one = 1 << 32
	first += 0.5/float64(f.phases) - float64(f.taps/2-1)
	simd.Active.FIR(dst, src, f.bank, f.taps, uint64(first*one), uint64(math.Round(step*one)))
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-10*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}
