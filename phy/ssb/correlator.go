package ssb

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/mathext"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/dsp/fft"
	"github.com/slphy/slphy/internal/history"
	"github.com/slphy/slphy/internal/peaks"
	"github.com/slphy/slphy/internal/simd"
	"github.com/slphy/slphy/phy/ofdm"
)

// The correlator transforms eight symbols at a time, so a subcarrier is eight bins. Whatever the
// stream's rate, its output has 256 points to a symbol: two for each that the S-PSS resolves.
// The even points and the odd ones are made apart, each by a transform no wider than the S-PSS.
const (
	binsPerSubcarrier = 8
	symbolPoints      = 256
	framePoints       = symbolPoints * binsPerSubcarrier
	templateBins      = simd.MatchPoints
	templateBelow     = 65 * binsPerSubcarrier // of those, below subcarrier 66
	phases            = framePoints / templateBins
	// Frequencies are tried ⅜ of a subcarrier apart, at the even points and the odd ones in turn. That
	// lattice is nearly hexagonal, and costs 0.9 dB on average.
	binStep   = 3
	groupSize = 66 // frequencies that share one estimate of the noise
	pointStep = 16 // points that share one
)

// A score is Es/N0 summed over both symbols and the branches, plus about 2 for each. These are for one
// branch: on the lattice, and then at the best point nearby. Noise passes both some 250 times a second over ±25 ppm.
const latticeThreshold, pssThreshold = 13.5, 15.5

// thresholdFor is the score that noise reaches as seldom on some branches as it does another on one.
func thresholdFor(branches int, onOne float64) float32 {
	return float32(mathext.GammaIncRegCompInv(float64(2*branches), mathext.GammaIncRegComp(2, onOne)))
}

// templates holds the spectrum of each S-PSS symbol, with an energy of 1, and again a point later.
var templates = sync.OnceValue(func() (t [2][phases][]complex64) {
	bins, frame, spectrum := dsp.Make(symbolPoints), dsp.Make(framePoints), dsp.Make(framePoints)
	for id2 := range t {
		var symbol [width]complex64
		writePSS(&symbol, id2)
		for k, v := range symbol {
			bins[(k-width/2+symbolPoints)%symbolPoints] = v
		}
		fft.Inverse(symbolPoints).Transform(frame[:symbolPoints], bins)
		fft.Forward(framePoints).Transform(spectrum, frame)
		even, odd := dsp.Make(templateBins), dsp.Make(templateBins)
		copy(even[copy(even, spectrum[framePoints-templateBelow:]):], spectrum)
		dsp.Scale(even, even, dsp.Real(1/math.Sqrt(dsp.Energy(even))))
		dsp.Ramp(odd, 0, -1.0/framePoints)
		dsp.Mul(odd, odd, even)
		t[id2] = [phases][]complex64{even, odd}
	}
	return t
})

// candidate is a place where an S-PSS may be.
type candidate struct {
	id2         int
	time        float64 // the sample at which the first S-PSS symbol's prefix ends
	subcarriers float64 // from the stream's centre to subcarrier 66
	score       float32
}

// correlator matches the two S-PSS symbols over time and frequency. It adds their powers, not
// their values, so the phase between them need not be known.
type correlator struct {
	size                  int // samples in a symbol
	lag, hop              int // points between the two symbols, and points searched in a frame
	forward, inverse      *fft.Plan
	bins                  []complex64
	spectra               [][]complex64 // by antenna, from the lowest frequency up, with room at both ends
	templates             [2][phases][]complex64
	matcher               *simd.Matcher
	product, output       []complex64
	power, second, weight []float32
	threshold, refined    float32
	start                 int64
	found                 []candidate
}

func newCorrelator(s ofdm.Sampling, antennas int) *correlator {
	n := s.Size * binsPerSubcarrier
	lag := symbolPoints + ofdm.Sampling{Numerology: s.Numerology, Size: symbolPoints}.Samples(s.CP())
	hop := (framePoints - symbolPoints - lag) / pointStep * pointStep
	c := &correlator{
		threshold: thresholdFor(antennas, latticeThreshold), refined: thresholdFor(antennas, pssThreshold), templates: templates(), size: s.Size, lag: lag, hop: hop, forward: fft.Forward(n), inverse: fft.Inverse(framePoints),
		bins: dsp.Make(n), second: simd.AlignedReals(templateBins), matcher: simd.Active.NewMatcher(),
		product: dsp.Make(framePoints), output: dsp.Make(framePoints),
		power: simd.AlignedReals(templateBins), weight: simd.AlignedReals(hop / phases),
		found: make([]candidate, 0, 2*groupSize),
	}
	for range antennas {
		c.spectra = append(c.spectra, dsp.Make(n+2*templateBins))
	}
	return c
}

func (c *correlator) hopSamples() int { return c.hop * c.size / symbolPoints }

// steps returns the step that is nearest to a frequency in subcarriers.
func steps(subcarriers float64) int {
	return int(math.Round(subcarriers * binsPerSubcarrier / binStep))
}

// load takes the frame that starts at sample start.
func (c *correlator) load(samples []*history.Ring, start int64) {
	c.start = start
	half := len(c.bins) / 2
	for a, spectrum := range c.spectra {
		c.forward.Transform(c.bins, samples[a].Span(start, len(c.bins)))
		copy(spectrum[templateBins:], c.bins[half:])
		copy(spectrum[templateBins+half:], c.bins[:half])
	}
}

// around returns the bins that a template covers at the frequencies from low to high.
func (c *correlator) around(antenna, low, high int) []complex64 {
	return c.spectra[antenna][templateBins-templateBelow+len(c.bins)/2+low*binStep:][:templateBins+(high-low)*binStep]
}

// scan tries the frequencies from low to high, in steps and at most groupSize of them.
// It returns the best time for each frequency and sequence that passes the threshold.
func (c *correlator) scan(low, high int) []candidate {
	c.found = c.found[:0]
	if !c.measureNoise(low, high) {
		return nil
	}
	for id2, templates := range c.templates {
		for phase, template := range templates {
			for f := low + (low+phase)&1; f <= high; f += phases {
				if score := c.match(f, template); score > c.threshold {
					c.found = append(c.found, c.candidate(id2, phases*c.peak(0, len(c.weight))+phase, f, score))
				}
			}
		}
	}
	return c.found
}

// match sets the powers for a frequency, over all antennas, and returns the best score.
func (c *correlator) match(f int, template []complex64) float32 {
	c.matcher.Match(c.power, c.around(0, f, f), template)
	for a := 1; a < len(c.spectra); a++ {
		c.matcher.Match(c.second, c.around(a, f, f), template)
		peaks.AddPowers(c.power, c.second)
	}
	return peaks.MaxWeightedSum(c.power, c.power[c.lag/phases:], c.weight)
}

func (c *correlator) candidate(id2, point, f int, score float32) candidate {
	return candidate{id2, float64(c.start) + float64(point*c.size)/symbolPoints, float64(f*binStep) / binsPerSubcarrier, score}
}

func (c *correlator) score(i int) float32 {
	return (c.power[i] + c.power[i+c.lag/phases]) * c.weight[i]
}

// peak is the best of the last match's points from one up to another.
func (c *correlator) peak(from, to int) (at int) {
	at = max(from, 0)
	for i, best := at, float32(0); i < min(to, len(c.weight)); i++ {
		if v := c.score(i); v > best {
			best, at = v, i
		}
	}
	return at
}

// refine tries the points between a candidate of the last scan and its neighbours on the lattice. It
// returns the best, and whether that is worth decoding.
func (c *correlator) refine(found candidate) (best candidate, ok bool) {
	best = found
	point, centre := int(math.Round((found.time-float64(c.start))*symbolPoints/float64(c.size))), steps(found.subcarriers)
	for f := centre - 1; f <= centre+1; f++ {
		phase := (f + 1) & 1
		c.match(f, c.templates[found.id2][phase])
		if i := c.peak((point-phase)/phases, (point-phase+1)/phases+1); c.score(i) > best.score {
			best = c.candidate(found.id2, phases*i+phase, f, c.score(i))
		}
	}
	return best, best.score > c.refined
}

// measureNoise sets each point's weight to the inverse of the power per bin, over all that is tried, during
// the two symbols from that point. Bursts before and after them then neither mask nor mimic a block.
func (c *correlator) measureNoise(low, high int) bool {
	const runs = framePoints / pointStep
	var sums [runs + 1]float64
	bins := 0
	for a := range c.spectra {
		n := copy(c.product, c.around(a, low, high))
		bins += n
		clear(c.product[n:])
		c.inverse.Transform(c.output, c.product)
		var sum float64
		for i := range runs {
			sum += dsp.Energy(c.output[i*pointStep:][:pointStep])
			sums[i+1] += sum
		}
	}
	mean := sums[runs] / framePoints
	if !(mean > 1e-30 && mean < 1e35) {
		return false
	}
	span := (c.lag+symbolPoints)/pointStep + 1
	for i := range c.hop / pointStep {
		// The floor keeps digital silence beside a burst from scoring.
		w := float32(float64(bins) / max((sums[i+span]-sums[i])/float64(span*pointStep), 1e-4*mean))
		run := (*[pointStep / phases]float32)(c.weight[i*pointStep/phases:])
		for j := range run {
			run[j] = w
		}
	}
	return true
}
