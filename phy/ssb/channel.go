package ssb

import (
	"cmp"
	"math"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/dsp/fft"
	"github.com/slphy/slphy/internal/peaks"
	"github.com/slphy/slphy/phy/nr"
)

const (
	delayPoints = 512 // in a symbol
	turnPoints  = 64
	maxPaths    = 8
	// pathThreshold is how far above the noise a further path must stand to be kept.
	pathThreshold = 7
	// noiseFloor caps Es/N0 at 60 dB, where float32 sums stop telling noise from rounding.
	noiseFloor = 1e-6
	// silence keeps an antenna that gives only zeros from dividing by them.
	silence = 1e-30
)

// channel models a received block as gain[l]·response[k]·sent[l][k]. The response is a few delayed
// paths. The gain turns by a constant step, which takes up the frequency error and the phase term
// of TS 38.211 5.4, whether or not the sender applies it.
type channel struct {
	response [width]complex64
	gain     [maxSymbols]complex64
	delay    float64 // of the first strong path, in symbols
	noise    float64 // per element
	signal   float64
	steady   bool // one path, and no fading

	symbols int
	// split is where a longer prefix breaks the even spacing, so that the phase starts anew.
	split      int
	maxDelay   int
	received   Grid
	match      [maxSymbols]complex64 // of each symbol with the response
	seen       Grid                  // what was received over what was sent, and 0 where that is unknown
	known      [maxSymbols][width]float32
	count      [maxSymbols]float64
	sum, path  [width]complex64
	weight     [width]complex64
	toDelay    *fft.Plan
	toTurn     *fft.Plan
	input, out []complex64
}

func newChannel(n nr.Numerology) *channel {
	c := &channel{
		symbols: Symbols(n), split: Symbols(n), toDelay: fft.Inverse(delayPoints), toTurn: fft.Forward(turnPoints),
		input: dsp.Make(delayPoints), out: dsp.Make(delayPoints),
		// The DM-RS comb repeats a delay after a quarter of a symbol.
		maxDelay: min(int(delayPoints*n.CP()/n.Useful()), delayPoints/dmrsSpacing/2),
	}
	if n.Mu == 0 {
		c.split = 7
	}
	return c
}

// observe takes the symbols from first up to end. Elements of sent are 0 or of power 1.
func (c *channel) observe(sent *Grid, first, end int) {
	c.count = [maxSymbols]float64{}
	for l := first; l < end; l++ {
		dsp.MulConj(c.seen[l][:], c.received[l][:], sent[l][:])
		dsp.Power(c.known[l][:], sent[l][:])
		c.count[l] = dsp.Energy(sent[l][:])
	}
}

// channels are those of the antennas, which share the turn.
type channels []*channel

// fitPSS starts from the two S-PSS symbols, whose strongest path the correlator has put at delay 0.
func (all channels) fitPSS(sent *Grid) (turn float64) {
	var step complex64
	for _, c := range all {
		c.observe(sent, pssSymbol, sssSymbol)
		step += dsp.Correlate(c.received[pssSymbol+1][:], sent[pssSymbol][:]) * dsp.Conj(dsp.Correlate(c.received[pssSymbol][:], sent[pssSymbol][:]))
	}
	for _, c := range all {
		dsp.Ramp(c.gain[:], 0, dsp.Turns(step))
		c.combine()
		c.fitPaths()
	}
	return dsp.Turns(step)
}

// fit improves the models from every known element of the block.
func (all channels) fit(sent *Grid) (turn float64) {
	var strength [turnPoints]float64
	for _, c := range all {
		c.observe(sent, 0, c.symbols)
		c.scoreTurns(&strength)
	}
	turn = peaks.Find(func(i int) float64 { return strength[i&(turnPoints-1)] }, 0, turnPoints-1) / turnPoints
	for _, c := range all {
		c.setTurn(turn)
		c.combine()
		c.fitPaths()
		c.fitFading()
		c.combine()
	}
	return turn
}

// strongest is the channel whose timing counts.
func (all channels) strongest() *channel {
	return slices.MaxFunc(all, func(a, b *channel) int { return cmp.Compare(dsp.Energy(a.response[:]), dsp.Energy(b.response[:])) })
}

// combine sums the symbols for each subcarrier. What differs between them is noise, however the
// channel varies in frequency.
func (c *channel) combine() {
	c.sum, c.weight = [width]complex64{}, [width]complex64{}
	var total, coherent, count, used float64
	for l, n := range c.count {
		if n == 0 {
			continue
		}
		dsp.AddScaled(c.sum[:], c.seen[l][:], dsp.Conj(c.gain[l]))
		g := float32(dsp.Abs2(c.gain[l]))
		for k, known := range c.known[l] {
			c.weight[k] += complex(known*g, 0)
		}
		total += dsp.Energy(c.seen[l][:])
		count += n
	}
	for k, w := range c.weight {
		if real(w) > 0 {
			coherent += dsp.Abs2(c.sum[k]) / float64(real(w))
			used++
		}
	}
	c.noise = max((total-coherent)/(count-used), noiseFloor*total/count, silence)
	c.signal = max(total/count-c.noise, c.noise/100)
}

// fitPaths takes paths out of sum, strongest first, while they stand above the noise. A plain
// channel thus costs one unknown, not one for each subcarrier.
func (c *channel) fitPaths() {
	c.response = [width]complex64{}
	var total, strongest float64
	for _, w := range c.weight {
		total += float64(real(w))
	}
	c.steady = true
	for i := range maxPaths {
		delay := c.strongestDelay()
		dsp.Ramp(c.path[:], delay*nr.SSBCentre, -delay)
		a := dsp.Correlate(c.sum[:], c.path[:]) * dsp.Real(1/total)
		power := dsp.Abs2(a)
		if i > 0 && (power*total < pathThreshold*c.noise || power < 1e-4*strongest) {
			return
		}
		if i == 0 || power > strongest/4 && delay < c.delay {
			c.delay = delay
		}
		strongest = max(strongest, power)
		c.steady = c.steady && (i == 0 || power < strongest/100)
		dsp.AddScaled(c.response[:], c.path[:], a)
		dsp.Mul(c.path[:], c.path[:], c.weight[:])
		dsp.AddScaled(c.sum[:], c.path[:], -a)
	}
}

func (c *channel) strongestDelay() float64 {
	clear(c.input[copy(c.input, c.sum[:]):])
	c.toDelay.Transform(c.out, c.input)
	power := func(i int) float64 { return dsp.Abs2(c.out[i&(delayPoints-1)]) }
	return peaks.Find(power, -c.maxDelay, c.maxDelay) / delayPoints
}

// runs are the stretches of evenly spaced symbols.
func (c *channel) runs() [2][2]int { return [2][2]int{{0, c.split}, {c.split, c.symbols}} }

// scoreTurns adds how well each step between symbols lines them up.
func (c *channel) scoreTurns(strength *[turnPoints]float64) {
	for l := range c.symbols {
		c.match[l] = dsp.Correlate(c.seen[l][:], c.response[:])
	}
	var size [turnPoints]float64
	for _, r := range c.runs() {
		clear(c.input[copy(c.input, c.match[r[0]:r[1]]):turnPoints])
		c.toTurn.Transform(c.out[:turnPoints], c.input)
		for i, v := range c.out[:turnPoints] {
			size[i] += math.Sqrt(dsp.Abs2(v))
		}
	}
	if energy := dsp.Energy(c.response[:]); energy > 0 {
		for i, s := range size {
			strength[i] += s * s / energy
		}
	}
}

func (c *channel) setTurn(turn float64) {
	dsp.Ramp(c.gain[:], 0, turn)
	for _, r := range c.runs() {
		gains := c.gain[r[0]:r[1]]
		dsp.Scale(gains, gains, dsp.Phasor(dsp.Turns(dsp.Correlate(c.match[r[0]:r[1]], gains))))
	}
}

// fitFading lets each symbol's gain leave the even turn, as far as noise cannot explain it.
func (c *channel) fitFading() {
	var excess [maxSymbols]complex64
	var spread, total float64
	power := max(dsp.Energy(c.response[:])/width, silence)
	for l := range c.symbols {
		energy := power * c.count[l]
		excess[l] = dsp.Correlate(c.seen[l][:], c.response[:])*dsp.Real(1/energy) - c.gain[l]
		spread += dsp.Abs2(excess[l]) * energy
		total += energy
	}
	variance := max(0, spread-1.5*float64(c.symbols)*c.noise) / total
	c.steady = c.steady && variance < 1e-3
	for l := range c.symbols {
		c.gain[l] += excess[l] * dsp.Real(variance/(variance+c.noise/(power*c.count[l])))
	}
}

// drift returns by how many symbols the timing moves from one symbol to the next, and the standard
// deviation of that. It needs every element known.
func (c *channel) drift() (slope, deviation float64) {
	for k, h := range c.response {
		c.path[k] = h * dsp.Real(float64(k-nr.SSBCentre))
	}
	var moment, weight float64
	for l := range c.symbols {
		lever := float64(l) - float64(c.symbols-1)/2
		moment += lever * float64(imag(dsp.Correlate(c.seen[l][:], c.path[:])*dsp.Conj(c.gain[l])))
		weight += lever * lever * dsp.Energy(c.path[:])
	}
	return -moment / weight / (2 * math.Pi), math.Sqrt(c.noise/2/weight) / (2 * math.Pi)
}
