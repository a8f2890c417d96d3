package pssch

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/simd"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/pscch"
	"github.com/slphy/slphy/phy/sci"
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

	pilots     [maxAntennas][maxSymbols][]complex64 // received over sent, on the even subcarriers
	blocks     []block
	ramp       []complex64
	work, sums []complex64

	delay         float64 // in symbols
	model         *frequencyModel
	noise, signal [maxAntennas]float64
	power         [maxAntennas][maxRank]float32 // of each mode
	time, trial   timeFit
	scores        turnScores
}

// block is ten PRBs, evenly spaced. The last one of a series may overlap the one before.
type block struct {
	start, step int       // in subcarriers
	skip        int       // PRBs that the block before has too
	own, extra  symbolSet // symbols with DM-RS throughout, and those that need the PSCCH
	// modes holds each pilot symbol's coefficients, by antenna, symbol, and layer·rank + mode.
	modes [maxAntennas][maxSymbols][maxLayers * maxRank]complex64
}

// series is one mode of a block over the symbols.
type series struct {
	modes *[maxSymbols][maxLayers * maxRank]complex64
	mode  int
}

func (s series) at(l int) complex64 { return s.modes[l][s.mode] }

// stride is how many subcarriers apart the PRBs of a block start.
func stride(p *sci.Pool) int {
	if p.Interlaced() {
		return perPRB * p.Interlaces()
	}
	return perPRB
}

// eachRun visits the runs of n adjacent subcarriers from one of the block's PRBs on. k is the first
// in the allocation, and at in the block.
func (b *block) eachRun(prb int, visit func(k, at, n int)) {
	if b.step == perPRB {
		visit(b.start+prb*perPRB, prb*perPRB, blockWidth-prb*perPRB)
		return
	}
	for ; prb < blockPRBs; prb++ {
		visit(b.start+prb*b.step, prb*perPRB, perPRB)
	}
}

func newEstimator(y *layout, antennas int) *estimator {
	width := y.mostWidth()
	e := &estimator{
		layout: y, antennas: antennas, spectral: frequencyModels[stride(y.pool)](), temporal: newTimeModels(y.pool),
		blocks: make([]block, width/blockWidth+1+y.pool.Interlaces()), ramp: dsp.Make(width), work: dsp.Make(2 * maxLayers * maxRank), sums: dsp.Make(maxLayers * maxRank),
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
	if e.fitTime(found); !e.time.useExtra {
		// The PSCCH has another channel, so it says nothing of the PSSCH's power or noise either.
		for i := range e.blocks {
			e.blocks[i].extra = 0
		}
		e.fitFrequency()
	}
}

// cut splits the allocation, or each of its interlaces, into blocks.
func (e *estimator) cut() {
	e.blocks = e.blocks[:0]
	step := stride(e.pool)
	for _, first := range e.prbs {
		if first >= step {
			return
		}
		count := (e.width - first + step - 1) / step
		for done := 0; done < count; done += blockPRBs {
			from := min(done, count-blockPRBs)
			e.addBlock(first+from*step, step, done-from)
		}
	}
}

func (e *estimator) addBlock(start, step, skip int) {
	e.blocks = e.blocks[:len(e.blocks)+1]
	b, taken := &e.blocks[len(e.blocks)-1], 0
	b.start, b.step, b.skip, b.own, b.extra = start, step, skip, e.dmrs, 0
	for i := range blockPRBs {
		if e.isControl(e.first, start+i*step) {
			taken++
		}
	}
	if taken == 0 {
		return
	}
	// The PSCCH has one port, so it says nothing of a second layer.
	if b.own &^= e.control; e.layers == 1 && taken == blockPRBs {
		b.extra = e.control
	} else if e.layers == 1 {
		b.extra = e.control & e.dmrs
	}
}

func (e *estimator) observe(grids []ofdm.Grid, control *pscch.Elements) {
	start := e.controlStart()
	for rest := e.dmrs | e.control; rest != 0; rest &= rest - 1 {
		l := rest.first()
		sent := e.ramp[:e.width/2]
		if clear(sent); e.dmrs.has(l) && !e.pool.Interlaced() {
			e.reference(sent, l)
		} else if e.dmrs.has(l) {
			r := e.reference(e.ramp[e.width/2:], l)
			for _, k := range e.prbs {
				*(*[perPRB / 2]complex64)(sent[k/2:]) = [perPRB / 2]complex64(r[k/2:])
			}
		}
		for i := 0; e.control.has(l) && i < len(e.controlAt); i++ {
			takeEven(sent[e.controlAt[i]/2:][:perPRB/2], control.Rows[l-e.first][e.controlAt[i]-start:])
		}
		for a := range grids {
			pilots := e.pilots[a][l][:len(sent)]
			takeEven(pilots, grids[a][l][e.prb*perPRB:])
			dsp.MulConj(pilots, pilots, sent)
			e.pilots[a][l] = pilots
		}
	}
}

// takeEven copies the even subcarriers of some PRBs.
func takeEven(dst, row []complex64) {
	for ; len(dst) >= perPRB/2 && len(row) >= perPRB-1; dst, row = dst[perPRB/2:], row[min(perPRB, len(row)):] {
		dst[0], dst[1], dst[2], dst[3], dst[4], dst[5] = row[0], row[2], row[4], row[6], row[8], row[10]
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
	short, long := 2, 12
	if e.pool.Interlaced() {
		short, long = 4, stride(e.pool)/2
	}
	var coarse, fine complex64
	e.eachRow(func(row []complex64) {
		coarse += dsp.Correlate(row[short:], row)
		fine += dsp.Correlate(row[long:], row)
	})
	// The long lag is the more exact, unless the channel has changed too much across it.
	around := func(delay float64, slope complex64, lag int) float64 {
		return delay - math.Remainder(dsp.Turns(slope)+delay*float64(2*lag), 1)/float64(2*lag)
	}
	if e.delay = around(near, coarse, short); e.pool.Interlaced() {
		near = e.delay // the PSCCH's delay may be any of an interlace's repeats
	}
	if dsp.Abs2(fine) >= dsp.Abs2(coarse)/4 {
		e.delay = around(near, fine, long)
	}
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
	sums := e.sums[:roundUp(m.columns, simd.BlendUnit)]
	for a := range e.antennas {
		clear(sums)
		s.rows = 0
		for i := range e.blocks {
			b := &e.blocks[i]
			for rest := b.own | b.extra; rest != 0; rest &= rest - 1 {
				l := rest.first()
				pilots, modes := e.pilotsOf(b, a, l), b.modes[a][l][:len(sums)]
				simd.Active.Blend(modes, m.fit, pilots)
				projection := modes
				if e.layers > 1 {
					projection = e.work[maxLayers*maxRank:][:len(sums)]
					simd.Active.Blend(projection, m.project, pilots)
				}
				dsp.AddMulConj(sums, modes, modes)
				energy := dsp.Energy(pilots)
				s.rows, s.total[a], s.outside[a] = s.rows+1, s.total[a]+energy, s.outside[a]+energy-float64(real(dsp.Correlate(modes, projection)))
			}
		}
		for j := range e.layers {
			for r, sum := range sums[j*m.rank:][:m.rank] {
				s.mode[a][r] += float64(real(sum))
			}
		}
	}
	return s
}

// pilotsOf returns a block's pilots in a symbol, valid until the next call.
func (e *estimator) pilotsOf(b *block, a, l int) []complex64 {
	if b.step == perPRB {
		return e.pilots[a][l][b.start/2:][:blockPilots]
	}
	b.eachRun(0, func(k, at, n int) { copy(e.work[at/2:], e.pilots[a][l][k/2:][:n/2]) })
	return e.work[:blockPilots]
}

// fitFrequency takes the noise from what the widest model leaves, then the likeliest model.
func (e *estimator) fitFrequency() {
	models := e.spectral[e.layers-1]
	widest := &models[len(models)-1]
	all := e.analyse(widest)
	floor := max(1e-6*(all.total[0]+all.total[1])/(all.rows*blockPilots), 1e-25) // the pilots may be all zeros
	for a := range e.antennas {
		e.noise[a] = max(all.outside[a]/(all.rows*float64(blockPilots-widest.columns)), floor)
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
		excess += (s.outside[a]/e.noise[a]/(s.rows*float64(blockPilots-m.columns)) - 1) / float64(e.antennas)
		for r, share := range m.power {
			variance := 1 + share*e.signal[a]/layers/e.noise[a]
			cost += s.mode[a][r]/e.noise[a]/variance + s.rows*layers*math.Log(variance)
		}
	}
	return cost, excess
}
