package pssch

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/simd"
	"github.com/slphy/slphy/phy/pscch"
)

const (
	// The frequency error is searched this far either way, in turns per symbol: 7 kHz at 30 kHz.
	turnReach, turnSteps = 0.25, 32
	turnSpread           = 0.05 // what is likely beforehand
	strongModes          = 2    // that judge the time model
)

// timeFit is how the channel changes within the slot.
type timeFit struct {
	turn     float64 // from one symbol to the next, as taken out
	measured float64 // the same, even where fading explains the pilots as well
	class    int     // of variations
	useExtra bool
	cost     float64
	undo     [maxSymbols]complex64
}

func (f *timeFit) symbols(b *block) symbolSet {
	if f.useExtra {
		return b.own | b.extra
	}
	return b.own
}

// fitTime picks the frequency error and the variation. A sender may give its PSCCH a gain or a
// phase of its own, which looks like fast fading; if that explains the pilots better, the PSCCH is
// left out.
func (e *estimator) fitTime(found *pscch.Detection) {
	expected := 0.0
	if found.SNR > 5 {
		expected = found.Turn
	}
	e.time = e.bestFit(true, expected)
	if e.time.class == 0 && math.Abs(e.time.turn-expected) < turnSpread || e.layers > 1 {
		return
	}
	apart, evidence := e.bestFit(false, expected), 6.0 // in log-likelihood
	if variations[apart.class].doppler < 0.01 && variations[e.time.class].doppler > 0.05 {
		evidence = 2 // fast fading seldom leaves the DM-RS still
	}
	if apart.cost+e.timeCost(&apart, func(b *block) symbolSet { return b.extra })+evidence < e.time.cost {
		e.time = apart
	}
}

func (e *estimator) bestFit(useExtra bool, expected float64) (best timeFit) {
	const unknownCost = 1.5 // of fitting a frequency error
	f := &e.trial
	*f = timeFit{useExtra: useExtra}
	f.measured = e.findTurn(f, expected)
	for i, turn := range [2]float64{f.measured, 0} {
		f.turn = turn
		dsp.Ramp(f.undo[:], 0, -turn)
		least := math.Inf(1)
		for f.class = range variations {
			// Faster fading is not tried once it has begun to fit worse, nor jitter on a still channel.
			if f.class < smoothVariations && f.class > 0 && f.cost > least+3 || f.class >= smoothVariations && best.class < 2 {
				continue
			}
			f.cost = e.timeCost(f, f.symbols)
			if turn != 0 {
				f.cost += unknownCost + (turn-expected)*(turn-expected)/(2*turnSpread*turnSpread)
			}
			if f.cost < best.cost || i+f.class == 0 {
				best = *f
			}
			least = min(least, f.cost)
		}
	}
	return best
}

// eachSeries visits the strongest modes of a block, each with its power over the noise.
func (e *estimator) eachSeries(b *block, visit func(s series, a int, power float32)) {
	for a := range e.antennas {
		for j := range e.layers {
			for r, power := range e.power[a][:e.model.rank] {
				if r == 0 || power > 2 && (r < strongModes || power > e.power[a][0]/2) {
					visit(series{&b.modes[a], j*e.model.rank + r}, a, power)
				}
			}
		}
	}
}

// findTurn returns the frequency error that best lines the pilot symbols up.
func (e *estimator) findTurn(f *timeFit, expected float64) float64 {
	lags := e.work[:16]
	clear(lags)
	for i := range e.blocks {
		symbols := e.temporal.of(f.symbols(&e.blocks[i]))[0].symbols
		e.eachSeries(&e.blocks[i], func(s series, a int, _ float32) {
			weight := float32(2 / e.noise[a] / float64(len(symbols)))
			for j, late := range symbols {
				for _, early := range symbols[:j] {
					lags[late-early] += times(simd.Product(s.at(late), dsp.Conj(s.at(early))), weight)
				}
			}
		})
	}
	// Two pilot symbols fit many turns equally. With the evidence capped, the expected one wins,
	// and not the one that happens to lie best on the grid.
	const mostEvidence = 100
	dsp.Scale(lags, lags, dsp.Real(min(1, mostEvidence/math.Sqrt(dsp.Energy(lags)))))
	turn, best := expected, math.Inf(-1)
	clear(e.scores[:])
	for d, c := range lags[:maxSymbols] {
		if c != 0 {
			dsp.AddScaled(e.scores[:], turnPhases[d][:], c)
		}
	}
	for i, match := range e.scores[:2*turnSteps+1] {
		try := turnReach * float64(i-turnSteps) / turnSteps
		away := (try - expected) / turnSpread
		if score := float64(real(match)) - away*away/2; score > best {
			turn, best = try, score
		}
	}
	// One Newton step takes it off the grid.
	var slope, curve float64
	for d, c := range lags {
		if c != 0 {
			c *= dsp.Phasor(-turn * float64(d))
			slope, curve = slope+float64(d)*float64(imag(c)), curve+float64(d*d)*float64(real(c))
		}
	}
	if step := slope / curve / (2 * math.Pi); curve > 0 && math.Abs(step) < turnReach/turnSteps {
		turn += step
	}
	return turn
}

// turnScores has a value for each turn that is tried, rounded up for the vector kernels.
type turnScores [2*turnSteps + 16]complex64

// turnPhases undoes each turn over each lag.
var turnPhases = func() (t [maxSymbols]turnScores) {
	for lag := range t {
		dsp.Ramp(t[lag][:], turnReach*float64(lag), -turnReach*float64(lag)/turnSteps)
	}
	return t
}()

func times(x complex64, c float32) complex64 { return complex(real(x)*c, imag(x)*c) }

// project gives a series in the modes of a time model, with the frequency error taken out.
func (f *timeFit) project(modes *[maxPilotSymbols]complex64, m *timeModel, s series) {
	var room [maxPilotSymbols]complex64
	x := room[:len(m.symbols)]
	for j, l := range m.symbols {
		x[j] = simd.Product(s.at(l), f.undo[l])
	}
	for i := range x {
		var sum complex64
		for j, w := range m.project[i][:len(x)] {
			sum += times(x[j], w)
		}
		modes[i] = sum
	}
}

// timeCost is the negative log-likelihood of some of each block's pilot symbols under a fit.
func (e *estimator) timeCost(f *timeFit, symbols func(*block) symbolSet) (cost float64) {
	volume := 1.0
	for i := range e.blocks {
		set := symbols(&e.blocks[i])
		if set == 0 {
			continue
		}
		m := &e.temporal.of(set)[f.class]
		e.eachSeries(&e.blocks[i], func(s series, a int, power float32) {
			var modes [maxPilotSymbols]complex64
			var energy float32
			f.project(&modes, m, s)
			for i, x := range modes[:len(m.symbols)] {
				variance := 1 + power*m.power[i]
				energy += (real(x)*real(x) + imag(x)*imag(x)) / variance
				volume *= float64(variance)
			}
			if cost += float64(energy) / e.noise[a]; volume > 1e150 {
				cost, volume = cost+math.Log(volume), 1
			}
		})
	}
	return cost + math.Log(volume)
}

// interpolate gives one layer's modes in every symbol, and adds their expected error, per element
// and over the noise, to miss.
func (e *estimator) interpolate(out *[maxSymbols][maxRank]complex64, miss *[maxSymbols]float32, b *block, a, layer int) (rank int) {
	m := &e.temporal.of(e.time.symbols(b))[e.time.class]
	for r, power := range e.power[a][:e.model.rank] {
		if power*float32(len(m.symbols)) > 0.05 { // a weaker mode would be all but ignored
			rank = r + 1
		}
	}
	for r, power := range e.power[a][:rank] {
		var modes [maxPilotSymbols]complex64
		e.time.project(&modes, m, series{&b.modes[a], layer*e.model.rank + r})
		var gain [maxPilotSymbols]float32
		for i := range m.symbols {
			gain[i] = power / (1 + power*m.power[i])
			modes[i] = times(modes[i], gain[i])
		}
		for l := e.first; l < e.end; l++ {
			var sum complex64
			var explained float32
			for i, w := range m.extend[l][:len(m.symbols)] {
				sum += times(modes[i], w)
				explained += w * w * gain[i]
			}
			out[l][r] = sum
			miss[l] += power * max(float32(1+variations[e.time.class].jitter)-explained, 0) / blockPilots
		}
	}
	return rank
}
