package untimed

import (
	"math"
	"math/rand/v2"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/dsp/fft"
)

const (
	probeLength        = 2048
	frameLength        = 2 * probeLength
	probeLevel  dsp.DB = -15
	// probeShare is how much of a frame's energy the probe must explain. Noise explains under 0.01.
	probeShare = 0.05
)

// prober makes bursts of noise within a band, and finds the latest of them in received samples.
type prober struct {
	low, high        float64 // the band, in turns per sample
	rng              *rand.Rand
	forward, inverse *fft.Plan

	burst, spectrum   []complex64
	frame, work, lags []complex64
	power             []float32
	held              int // samples in frame
	share             float64
	best              int64
}

func newProber(middle, width float64, seed uint64) *prober {
	return &prober{
		low: middle - width/2, high: middle + width/2, rng: rand.New(rand.NewPCG(seed, 0)),
		forward: fft.Forward(frameLength), inverse: fft.Inverse(frameLength),
		burst: dsp.Make(probeLength), spectrum: dsp.Make(frameLength), power: make([]float32, probeLength),
		frame: dsp.Make(frameLength), work: dsp.Make(frameLength), lags: dsp.Make(frameLength),
	}
}

// next returns a new burst, so that no earlier one can be taken for it.
func (p *prober) next() []complex64 {
	const ramp = 128 // keeps the edges from splashing out of the band
	clear(p.work)
	for k := int(math.Ceil(p.low * frameLength)); k < int(p.high*frameLength); k++ {
		p.work[(k+frameLength)%frameLength] = dsp.Phasor(p.rng.Float64())
	}
	p.inverse.Transform(p.lags, p.work)
	dsp.Scale(p.burst, p.lags, dsp.Real(probeLevel.Amplitude()/math.Sqrt(dsp.Energy(p.lags)/frameLength)))
	for i := range ramp {
		w := dsp.Real(0.5 - 0.5*math.Cos(math.Pi*(float64(i)+0.5)/ramp))
		p.burst[i] *= w
		p.burst[probeLength-1-i] *= w
	}
	clear(p.work[copy(p.work, p.burst):])
	p.forward.Transform(p.spectrum, p.work)
	p.held, p.share = 0, 0
	return p.burst
}

// find takes the samples from index at. Once the burst has passed, it returns the index of its start.
func (p *prober) find(x []complex64, at int64) (start int64, found bool) {
	for len(x) > 0 {
		n := copy(p.frame[p.held:], x)
		if x, at, p.held = x[n:], at+int64(n), p.held+n; p.held < frameLength {
			break
		}
		// A peak counts once the next frame has none higher, since it may be the flank of that one.
		if lag, share := p.correlate(); share > max(p.share, probeShare) {
			p.best, p.share = at-frameLength+int64(lag), share
		} else if p.share > 0 {
			return p.best, true
		}
		p.held = copy(p.frame, p.frame[probeLength:])
	}
	return 0, false
}

func (p *prober) correlate() (lag int, share float64) {
	p.forward.Transform(p.work, p.frame)
	dsp.MulConj(p.work, p.work, p.spectrum)
	p.inverse.Transform(p.lags, p.work)
	dsp.Power(p.power, p.lags)
	for i, v := range p.power {
		if v > p.power[lag] {
			lag = i
		}
	}
	return lag, float64(p.power[lag]) / (frameLength*frameLength*dsp.Energy(p.frame)*dsp.Energy(p.burst) + 1e-20)
}
