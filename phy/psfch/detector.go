package psfch

import (
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
)

const (
	pairShift = shifts / 2 // from one shift of a pair to the other
	// A delay looks like a cyclic shift. Delays are tried in steps of this many shifts.
	delayStep = 0.1
	// onTimeShare is the part of the false-alarm rate spent on a delay of zero, where a
	// synchronised sender is. The other delays share the rest.
	onTimeShare = 0.9
	// A PSFCH this far below the strongest in the next PRB, or in the symbol, is taken for leakage.
	neighbourLeakage, symbolLeakage = 1e-3, 1e-5
	// padded is the sequence's length with zeros up to what the vector kernels take.
	padded = 16
)

// shiftLeakage bounds what a PSFCH puts into a shift d away, when it is a quarter shift off time.
var shiftLeakage = [pairShift + 1]float32{0, 0.11, 0.022, 0.0097, 0.0061, 0.0047, 0.0043}

// Detection is what a resource held.
type Detection struct {
	Found bool
	MCS   int   // m_cs: 0 or 6
	SNR   nr.DB // Es/N0 per resource element
	RSRP  nr.DB // dBFS per resource element
}

// Detector reads PSFCHs from the second of their symbols. The first is for the receiver's AGC.
type Detector struct {
	sequences *Sequences
	pairs     int
	// atoms[d][s] matches shift s at the d-th delay. Delay zero is first.
	atoms         [][shifts][padded]complex64
	global, local orderStatistic
	globalMean    float32
	localMean     float32
	limits        [2]limits // by the number of shifts tested, less one

	prbs      []prbState
	sorted    []float32
	noise     float32
	strongest float32
}

// limits are thresholds over the noise.
type limits struct{ onTime, delayed, local float32 }

type prbState struct {
	despread [padded]complex64
	power    [shifts]float32 // by m0 + m_cs, at the best delay once aligned
	peak     float32
	aligned  bool
	delayed  bool
	noise    float32 // as seen in this PRB alone
}

// NewDetector returns a detector for a pool with a number of cyclic-shift pairs. In white noise it
// reports a PSFCH on an empty resource with probability falseAlarm at most.
func NewDetector(c nr.Carrier, s *Sequences, pairs int, falseAlarm float64) *Detector {
	cells := c.BWPSize * shifts
	d := &Detector{
		sequences: s, pairs: pairs, prbs: make([]prbState, c.BWPSize), sorted: make([]float32, cells),
		// A full pool fills half of the cells; a PRB may hold one more than its pairs.
		global: orderStatistic{cells / 3, cells - 1}, local: orderStatistic{shifts - 1 - pairs, shifts - 1},
	}
	d.globalMean, d.localMean = float32(d.global.mean()), float32(d.local.mean())
	// Search up to a cyclic prefix either way, but never half way to the next pair.
	reach := min(shifts*float64(c.CP())/float64(c.Useful())+delayStep/2, 0.45*pairShift/float64(pairs))
	d.addDelay(0)
	for delay := delayStep; delay <= reach; delay += delayStep {
		d.addDelay(delay)
		d.addDelay(-delay)
	}
	for i := range d.limits {
		p := falseAlarm / float64(i+1)
		d.limits[i] = limits{
			onTime:  float32(d.global.threshold(p * onTimeShare)),
			delayed: float32(d.global.threshold(p * (1 - onTimeShare) / float64(len(d.atoms)-1))),
			local:   float32(d.local.threshold(p)),
		}
	}
	return d
}

func (d *Detector) addDelay(delay float64) {
	var atoms [shifts][padded]complex64
	for s := range atoms {
		dsp.Ramp(atoms[s][:shifts], 0, (float64(s)-delay)/shifts)
	}
	d.atoms = append(d.atoms, atoms)
}

// Load takes the elements of the bandwidth part in a slot's second PSFCH symbol.
func (d *Detector) Load(symbol []complex64, slot nr.Slot) {
	base := d.sequences.shifted[d.sequences.Shift(slot, 0, 0)][:]
	d.strongest = 0
	for i := range d.prbs {
		p := &d.prbs[i]
		dsp.MulConj(p.despread[:shifts], symbol[i*shifts:], base)
		p.power, p.aligned = d.match(p, 0), false
		p.peak = slices.Max(p.power[:])
		d.strongest = max(d.strongest, p.peak)
		copy(d.sorted[i*shifts:], p.power[:])
	}
	d.noise = max(smallest(d.sorted, d.global.k)/d.globalMean, d.strongest*1e-7)
}

// match returns the energy in each shift, scaled so that noise gives its power per element.
func (d *Detector) match(p *prbState, delay int) (power [shifts]float32) {
	for s := range power {
		power[s] = float32(dsp.Abs2(dsp.Correlate(p.despread[:], d.atoms[delay][s][:]))) / shifts
	}
	return power
}

// align moves a PRB to the delay at which its pairs hold the most energy above the threshold.
func (d *Detector) align(p *prbState) {
	limit := d.limits[1]
	excess := func(power *[shifts]float32, threshold float32) (sum float32) {
		for m0 := 0; m0 < pairShift; m0 += pairShift / d.pairs {
			sum += max(0, max(power[m0], power[m0+pairShift])-threshold*d.noise)
		}
		return sum
	}
	p.aligned, p.delayed = true, false
	// Half way between two shifts, each still holds 0.4 of the peak.
	if p.peak > 0.4*limit.delayed*d.noise {
		best := excess(&p.power, limit.onTime)
		for delay := 1; delay < len(d.atoms); delay++ {
			if power := d.match(p, delay); excess(&power, limit.delayed) > best {
				best, p.power, p.delayed = excess(&power, limit.delayed), power, true
			}
		}
	}
	sorted := p.power
	p.noise = smallest(sorted[:], d.local.k) / d.localMean
}

// Detect tests the resource with cyclic shift m0 on a PRB. With withACK it takes the stronger of
// m_cs 0 and 6, never both (TS 38.213 16.3.1); otherwise it tests m_cs 0 alone.
func (d *Detector) Detect(prb nr.PRB, m0 int, withACK bool) Detection {
	p := &d.prbs[prb]
	if !p.aligned {
		d.align(p)
	}
	limit, mCS := d.limits[0], 0
	if withACK {
		limit = d.limits[1]
		if p.power[m0+pairShift] > p.power[m0] {
			mCS = pairShift
		}
	}
	threshold := limit.onTime * d.noise
	if p.delayed {
		threshold = limit.delayed * d.noise
	}
	// Interference that covers only part of the band spreads over all shifts of its PRBs.
	threshold = max(threshold, limit.local*(p.noise-2*d.noise), d.leakage(prb, m0+mCS))
	power := p.power[m0+mCS]
	if !(power > threshold) {
		return Detection{}
	}
	signal := float64(power-d.noise) / shifts
	return Detection{Found: true, MCS: mCS, SNR: dsp.ToDB(signal / float64(d.noise)), RSRP: dsp.ToDB(signal)}
}

// leakage is the most that stronger PSFCHs can be expected to put into a shift.
func (d *Detector) leakage(prb nr.PRB, shift int) float32 {
	most := symbolLeakage * d.strongest
	for i := max(int(prb)-1, 0); i <= min(int(prb)+1, len(d.prbs)-1); i++ {
		most = max(most, neighbourLeakage*d.prbs[i].peak)
	}
	for s, power := range d.prbs[prb].power {
		distance := (s - shift + shifts) % shifts
		most = max(most, power*shiftLeakage[min(distance, shifts-distance)])
	}
	return most
}
