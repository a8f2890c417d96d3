package pssch

import (
	"math"
	"math/bits"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/pscch"
)

const maxAntennas = 2

// estimator is an MMSE channel estimator in frequency and time. For each transmission it measures
// the delay, the frequency error and the noise, and picks the likeliest delay spread and Doppler.
// The decoded PSCCH serves as pilots too, where it proves to share the channel.
type estimator struct {
	*layout
	antennas int
	spectral [maxLayers][]frequencyModel
	temporal timeModels

	pilots [maxAntennas][maxSymbols][]complex64 // received over sent, on the even subcarriers
	blocks []block
	ramp   []complex64
	padded []complex64

	delay         float64 // in symbols
	model         *frequencyModel
	noise, signal [maxAntennas]float64
	power         [maxAntennas][maxRank]float32 // of each mode
	time, trial   timeFit
	scores        turnScores
}

// block is ten PRBs. The last one of an allocation may overlap the one before.
type block struct {
	start      int
	own, extra symbolSet // symbols with DM-RS throughout, and those that need the PSCCH
	// modes holds each pilot symbol's coefficients, by antenna, layer·rank + mode, and symbol.
	modes [maxAntennas][maxLayers * maxRank][maxSymbols]complex64
}

func newEstimator(y *layout, antennas int) *estimator {
	width := len(y.uses) / maxSymbols
	e := &estimator{
		layout: y, antennas: antennas, spectral: frequencyModels(), temporal: newTimeModels(y.pool),
		blocks: make([]block, width/blockWidth+1), ramp: dsp.Make(width), padded: dsp.Make(paddedPilots),
	}
	for a := range antennas {
		for l := range maxSymbols {
			e.pilots[a][l] = dsp.Make(width / 2)
		}
	}
	return e
}

func (e *estimator) estimate(grids []ofdm.Grid, control *pscch.Elements, found *pscch.Detection) {
	e.cut()
	e.observe(grids, control)
	e.findDelay(found.Delay)
	e.fitFrequency()
	e.fitTime(found)
}

func (e *estimator) cut() {
	e.blocks = e.blocks[:(e.width+blockWidth-1)/blockWidth]
	for i := range e.blocks {
		b := &e.blocks[i]
		b.start, b.own, b.extra = min(i*blockWidth, e.width-blockWidth), e.dmrs, 0
		if b.start >= e.controlWidth {
			continue
		}
		// The PSCCH has one port, so it says nothing of a second layer.
		if b.own &^= e.control; e.layers == 1 && b.start+blockWidth <= e.controlWidth {
			b.extra = e.control
		} else if e.layers == 1 {
			b.extra = e.control & e.dmrs
		}
	}
}

func (e *estimator) observe(grids []ofdm.Grid, control *pscch.Elements) {
	for rest := e.dmrs | e.control; rest != 0; rest &= rest - 1 {
		l := rest.first()
		sent := e.ramp[:e.from(l)/2]
		if e.dmrs.has(l) {
			sent = e.reference(e.ramp, l)
		}
		for m := range e.from(l) / 2 {
			sent[m] = control.Rows[l-e.first][2*m]
		}
		for a := range grids {
			pilots, row := e.pilots[a][l][:len(sent)], grids[a][l][e.prb*perPRB:]
			for m := range pilots {
				pilots[m] = row[2*m]
			}
			dsp.MulConj(pilots, pilots, sent)
			e.pilots[a][l] = pilots
		}
	}
}

// eachRow visits the pilots of each antenna and symbol.
func (e *estimator) eachRow(visit func(row []complex64)) {
	for a := range e.antennas {
		for rest := e.dmrs | e.control; rest != 0; rest &= rest - 1 {
			visit(e.pilots[a][rest.first()])
		}
	}
}

// findDelay measures the mean delay near the PSCCH's, and takes it out of the pilots. The lags are
// even, so the second layer's cover code drops out.
func (e *estimator) findDelay(near float64) {
	const short, long = 2, 12
	var coarse, fine complex64
	e.eachRow(func(row []complex64) {
		coarse += dsp.Correlate(row[short:], row)
		fine += dsp.Correlate(row[long:], row)
	})
	// The long lag is the more exact, unless the channel has changed too much across it.
	slope, lag := fine, 2.0*long
	if dsp.Abs2(fine) < dsp.Abs2(coarse)/4 {
		slope, lag = coarse, 2*short
	}
	e.delay = near - math.Remainder(dsp.Turns(slope)+near*lag, 1)/lag
	dsp.Ramp(e.ramp[:e.width/2], 0, 2*e.delay)
	e.eachRow(func(row []complex64) { dsp.Mul(row, row, e.ramp) })
}

// spectrum is the pilots' energy in each mode of a model.
type spectrum struct {
	rows           float64 // blocks times symbols
	total, outside [maxAntennas]float64
	mode           [maxAntennas][maxRank]float64 // summed over the layers
}

// analyse sets the blocks' modes for a model.
func (e *estimator) analyse(m *frequencyModel) (s spectrum) {
	for i := range e.blocks {
		b := &e.blocks[i]
		s.rows += float64(bits.OnesCount16(uint16(b.own | b.extra)))
		for a := range e.antennas {
			for rest := b.own | b.extra; rest != 0; rest &= rest - 1 {
				l := rest.first()
				copy(e.padded, e.pilots[a][l][b.start/2:][:blockPilots])
				energy := dsp.Energy(e.padded)
				s.total[a] += energy
				for r, fit := range m.fit {
					c := dsp.Correlate(e.padded, fit)
					projection := c
					if e.layers > 1 {
						projection = dsp.Correlate(e.padded, m.project[r])
					}
					b.modes[a][r][l] = c
					energy -= float64(real(c)*real(projection) + imag(c)*imag(projection))
					s.mode[a][r%m.rank] += dsp.Abs2(c)
				}
				s.outside[a] += energy
			}
		}
	}
	return s
}

// fitFrequency takes the noise from what the widest model leaves, then the likeliest model.
func (e *estimator) fitFrequency() {
	models := e.spectral[e.layers-1]
	widest := &models[len(models)-1]
	all := e.analyse(widest)
	floor := 1e-6 * (all.total[0] + all.total[1]) / (all.rows * blockPilots)
	for a := range e.antennas {
		e.noise[a] = max(all.outside[a]/(all.rows*float64(blockPilots-len(widest.fit))), floor)
		e.signal[a] = max(all.total[a]/(all.rows*blockPilots)-e.noise[a], e.noise[a]/100)
	}
	// Models are tried from the narrowest, until one is worse than the last or leaves only noise.
	best := math.Inf(1)
	var chosen spectrum
	for i := range models {
		s := e.analyse(&models[i])
		cost, excess := e.frequencyCost(&models[i], &s)
		if !(cost < best) && i > 0 {
			chosen = e.analyse(e.model)
			break
		}
		if best, chosen, e.model = cost, s, &models[i]; excess < 0.02 {
			break
		}
	}
	for a := range e.antennas {
		for r, share := range e.model.power {
			// Half the model's word and half what is seen, since real profiles are not flat.
			seen := chosen.mode[a][r]/(chosen.rows*float64(e.layers)) - e.noise[a]
			e.power[a][r] = float32((share*e.signal[a]/float64(e.layers) + max(seen, 0)) / 2 / e.noise[a])
		}
	}
}

// frequencyCost is a model's negative log-likelihood, and by how much what it leaves exceeds the noise.
func (e *estimator) frequencyCost(m *frequencyModel, s *spectrum) (cost, excess float64) {
	layers := float64(e.layers)
	for a := range e.antennas {
		cost += s.outside[a] / e.noise[a]
		excess += (s.outside[a]/e.noise[a]/(s.rows*float64(blockPilots-len(m.fit))) - 1) / float64(e.antennas)
		for r, share := range m.power {
			variance := 1 + share*e.signal[a]/layers/e.noise[a]
			cost += s.mode[a][r]/e.noise[a]/variance + s.rows*layers*math.Log(variance)
		}
	}
	return cost, excess
}
