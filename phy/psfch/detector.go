package psfch

import (
	"math"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/peaks"
	"github.com/slphy/slphy/phy/nr"
)

const (
	pairShift = shifts / 2 // from one shift of a pair to the other
	// onTimeShare is the part of the false-alarm rate spent on a delay of zero, where a
	// synchronised sender is. The other delays share the rest.
	onTimeShare = 0.9
	// dynamicRange is how far below the symbol's strongest PSFCH another is still believed.
	dynamicRange = 1e-6
	rootShifts   = 3.4641016151377544
	maxPRBs      = 12 // of an interlace in an RB set
)

// shiftLeakage bounds what the echoes of a PSFCH put into a shift d away.
var shiftLeakage = [pairShift + 1]float64{0, 0.11, 0.022, 0.0097, 0.0061, 0.0047, 0.0043}

// Detection is what a resource held.
type Detection struct {
	Found bool
	MCS   int   // m_cs: 0 or 6
	SNR   nr.DB // Es/N0 per resource element and antenna
	RSRP  nr.DB // dBFS per resource element, on the best antenna
}

// Detector reads PSFCHs from the second of their symbols. The first is for the receiver's AGC.
//
// Each antenna is scaled so that its noise has a power of 1, and powers are means over the antennas.
type Detector struct {
	fitter
	sequences *Sequences
	reference orderStatistic
	mean      float64   // of the reference, in noise
	limits    [2]limits // by the number of shifts tested, less one

	prbs           []prbFit
	columns        [maxAntennas][shifts][]complex64 // by subcarrier, then PRB
	powers         [maxAntennas][shifts][]float32   // by shift, then PRB
	hops           [shifts][]complex64              // what m_int does to each column
	sum            []complex64
	sorted, halves []float32
	noise          [maxAntennas]float64
	strongest      float64
}

// limits are the thresholds for a false-alarm rate.
type limits struct {
	rate, onTime, delayed float64
	spread                [maxPRBs + 1]float64 // on the mean over some PRBs
}

// NewDetector returns a detector for a pool with a number of cyclic-shift pairs. In white noise it
// reports a PSFCH on an empty resource with probability falseAlarm at most.
func NewDetector(c nr.Carrier, s *Sequences, pairs int, falseAlarm float64, antennas int) *Detector {
	cells := c.BWPSize * shifts
	d := &Detector{
		fitter: newFitter(c.Numerology, pairs, antennas), sequences: s, prbs: make([]prbFit, c.BWPSize), sorted: make([]float32, cells), halves: slices.Repeat([]float32{0.5}, cells),
		reference: orderStatistic{cells / 3, cells - 1}, // a full pool fills half of the cells
	}
	d.mean = d.reference.mean()
	d.sum = dsp.Make((c.BWPSize + padded - 1) / padded * padded)
	for a := range maxAntennas {
		for s := range shifts {
			d.columns[a][s], d.powers[a][s] = dsp.Make(len(d.sum)), make([]float32, len(d.sum))
		}
	}
	for n := range d.hops {
		d.hops[n] = dsp.Make(len(d.sum))
		for prb := range d.hops[n] {
			d.hops[n][prb] = dsp.Phasor(float64(n*s.MInt(nr.PRB(prb))) / shifts)
		}
	}
	for i := range d.limits {
		p := falseAlarm / float64(i+1)
		d.limits[i] = limits{rate: p, onTime: d.reference.threshold(p*onTimeShare, antennas), delayed: d.reference.threshold(p*(1-onTimeShare)/float64(2*d.reach), antennas)}
	}
	for i := range d.limits {
		for prbs := 2; prbs <= maxPRBs; prbs++ {
			d.limits[i].spread[prbs] = d.reference.meanThreshold(d.limits[i].rate, prbs*antennas)
		}
	}
	d.least = d.limits[1].delayed
	return d
}

// Load takes each antenna's elements of the bandwidth part, in a slot's second PSFCH symbol.
func (d *Detector) Load(symbols [][]complex64, slot nr.Slot) {
	base := d.sequences.shifted[d.sequences.Shift(slot, 0, 0)][:]
	var tops [maxAntennas]float64
	for a, symbol := range symbols {
		d.despread(a, symbol, base)
		for s, powers := range d.powers[a] {
			copy(d.sorted[s*len(d.prbs):], powers[:len(d.prbs)])
		}
		tops[a] = float64(peaks.MaxWeightedSum(d.sorted, d.sorted, d.halves))
		d.noise[a] = float64(smallest(d.sorted, d.reference.k)) / d.mean
	}
	d.strongest = 0
	var weights [maxAntennas]float32
	for a := range symbols {
		d.noise[a] = max(d.noise[a], 1e-7*max(tops[0], tops[1]), 1e-37)
		weights[a] = float32(1 / d.noise[a] / float64(d.antennas))
		d.strongest += tops[a] * float64(weights[a])
	}
	for i := range d.prbs {
		var peak uint32 // the bits of powers sort as they do, and need no branch
		for s := range shifts {
			peak = max(peak, math.Float32bits(weights[0]*d.powers[0][s][i]+weights[1]*d.powers[1][s][i]))
		}
		d.prbs[i].peak, d.prbs[i].fitted = float64(math.Float32frombits(peak)), false
	}
}

// despread takes the base sequence off an antenna's PRBs, and measures each shift. The transform
// runs across the PRBs, which suits the vector kernels.
func (d *Detector) despread(a int, symbol, base []complex64) {
	for n, column := range d.columns[a] {
		for i := range d.prbs {
			column[i] = symbol[i*shifts+n]
		}
		dsp.Scale(column, column, dsp.Conj(base[n]))
		dsp.MulConj(column, column, d.hops[n])
	}
	for s, powers := range d.powers[a] {
		dsp.Scale(d.sum, d.columns[a][0], 1/rootShifts)
		for n, w := range d.atom(s, 0)[1:shifts] {
			dsp.AddScaled(d.sum, d.columns[a][1+n], complex(real(w)/rootShifts, -imag(w)/rootShifts))
		}
		dsp.Power(powers, d.sum)
	}
}

// prepare fits the senders on a PRB, the first time that it is asked for.
func (d *Detector) prepare(prb nr.PRB) *prbFit {
	p := &d.prbs[prb]
	if p.fitted {
		return p
	}
	p.senders = [shifts]sender{}
	for a := range d.antennas {
		for n, column := range d.columns[a] {
			p.residual[a][n] = column[prb]
		}
		dsp.Scale(p.residual[a][:], p.residual[a][:], dsp.Real(1/math.Sqrt(d.noise[a])))
	}
	d.fit(p)
	return p
}

// Detect tests the resource with cyclic shift m0 on some PRBs. With withACK it takes the stronger of
// m_cs 0 and 6, never both (TS 38.213 16.3.1); otherwise it tests m_cs 0 alone.
func (d *Detector) Detect(prbs nr.PRBSet, m0 int, withACK bool) (best Detection) {
	limit, last := &d.limits[0], 0
	if withACK {
		limit, last = &d.limits[1], pairShift
	}
	prb, span := prbs.Span()
	if p := &d.prbs[prb]; span == 1 && d.quiet(p) && p.peak <= limit.onTime {
		return best
	}
	for mCS := 0; mCS <= last; mCS += pairShift {
		var found Detection
		if span == 1 {
			found = d.test(d.prepare(prb), m0+mCS, limit)
		} else {
			found = d.testSpread(prbs, m0+mCS, limit)
		}
		if found.Found && (!best.Found || found.SNR > best.SNR) {
			best, best.MCS = found, mCS
		}
	}
	return best
}

// testSpread adds a shift's power over several PRBs, each of which may fade on its own. No one PRB
// counts for so much that it could pass alone.
func (d *Detector) testSpread(prbs nr.PRBSet, shift int, limit *limits) Detection {
	count := float64(prbs.Len())
	threshold := limit.spread[min(prbs.Len(), maxPRBs)]
	var score, total, rsrp float64
	for prb := range prbs.All() {
		p := d.prepare(prb)
		found := d.test(p, shift, limit)
		power, level := found.SNR.Power()*shifts+1, found.RSRP.Power()
		alone, others := d.without(p, shift)
		evidence := d.evidence(alone, power, others)
		if !found.Found {
			power = d.evidence(alone, d.match(alone, shift, 0).power, others)
			if power > limit.delayed || power < dynamicRange*d.strongest || d.isEcho(p, shift, power, limit.onTime) {
				power = 1
			}
			evidence, level = power, (power-1)/shifts*max(d.noise[0], d.noise[1])
		}
		score, total, rsrp = score+min(evidence, threshold*(count+1)/2), total+power, rsrp+level
	}
	if score <= threshold*count {
		return Detection{}
	}
	return Detection{Found: true, SNR: dsp.ToDB((total/count - 1) / shifts), RSRP: dsp.ToDB(rsrp / count)}
}

// evidence is a shift's power, or less where the rest of its PRB holds more than noise: a neighbour's
// leakage, data or Wi-Fi. In such interference, however strong, the logarithm is distributed as noise is.
func (d *Detector) evidence(x *despread, power float64, others int) float64 {
	if rest, free := d.energy(x)-power, max(shifts-1-1.5*float64(others), 3); rest > 1.5*free {
		return free * math.Log1p(power/rest)
	}
	return power
}

// test looks at one shift, with the PRB's other senders taken away.
func (d *Detector) test(p *prbFit, shift int, limit *limits) Detection {
	alone, others := d.without(p, shift)
	s := d.match(alone, shift, 0)
	threshold := limit.onTime
	if others > 0 || p.senders[shift].power > 0 {
		if late := d.search(alone, shift); late.power-limit.delayed > s.power-limit.onTime {
			s, threshold = late, limit.delayed
		}
	}
	if !(s.power > max(threshold, dynamicRange*d.strongest)) || s.power < d.interference(alone, s, others, limit) || d.isEcho(p, shift, s.power, threshold) {
		return Detection{}
	}
	var rsrp float64
	for a := range d.antennas {
		rsrp = max(rsrp, (dsp.Abs2(s.gain[a])-1.0/shifts)*d.noise[a])
	}
	return Detection{Found: true, SNR: dsp.ToDB((s.power - 1) / shifts), RSRP: dsp.ToDB(rsrp)}
}

// interference is the threshold that the rest of a PRB calls for. Data, a tone or a neighbour's
// leakage spreads over all shifts, and so shows in what no sender explains.
func (d *Detector) interference(x *despread, s sender, others int, limit *limits) float64 {
	// A fitted sender takes up its gain, and half as much for its delay.
	free := max(shifts-1.5*float64(others+1), 3)
	excess := (d.energy(x)-s.power)/free - 1 - 3.5/math.Sqrt(free)
	const freedom = 100 // allows for the fit's having picked the largest parts of the interference
	return excess * free * (math.Pow(limit.rate/freedom, -1/free) - 1)
}

// isEcho reports whether a stronger sender's echoes explain what a shift holds. They spread evenly to
// both sides of it, so the shift on its other side shows how much there is.
func (d *Detector) isEcho(p *prbFit, shift int, power, threshold float64) bool {
	for other, strong := range p.senders {
		distance := (other - shift + shifts) % shifts
		if power > strong.power*shiftLeakage[min(distance, shifts-distance)] {
			continue
		}
		mirror := (other + distance) % shifts
		x, _ := d.without(p, shift)
		d.add(x, other, strong, 1)
		if mirror != shift {
			d.add(x, mirror, p.senders[mirror], 1)
		}
		strong = d.search(x, other)
		d.add(x, other, strong, -1)
		here, there := d.match(x, shift, strong.delay).power, d.match(x, mirror, strong.delay).power
		// A real PSFCH on the next shift gives a ratio of 2.3 at the least.
		if math.Sqrt(here) < 2.2*math.Sqrt(there)+0.7*math.Sqrt(threshold) {
			return true
		}
	}
	return false
}
