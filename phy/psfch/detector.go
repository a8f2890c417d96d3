package psfch

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
)

const (
	pairShift = shifts / 2 // from one shift of a pair to the other
	// onTimeShare is the part of the false-alarm rate spent on a delay of zero, where a
	// synchronised sender is. The other delays share the rest.
	onTimeShare = 0.9
	// dynamicRange is how far below the symbol's strongest PSFCH another is still believed.
	dynamicRange = 1e-6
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
	limits    [2]limits // by the number of shifts tested, less one

	prbs      []prbFit
	sorted    []float32
	noise     [maxAntennas]float64
	strongest float64
}

// limits are the thresholds for a false-alarm rate.
type limits struct{ rate, onTime, delayed float64 }

// NewDetector returns a detector for a pool with a number of cyclic-shift pairs. In white noise it
// reports a PSFCH on an empty resource with probability falseAlarm at most.
func NewDetector(c nr.Carrier, s *Sequences, pairs int, falseAlarm float64, antennas int) *Detector {
	cells := c.BWPSize * shifts
	d := &Detector{
		fitter: newFitter(c.Numerology, pairs, antennas), sequences: s, prbs: make([]prbFit, c.BWPSize), sorted: make([]float32, cells),
		reference: orderStatistic{cells / 3, cells - 1}, // a full pool fills half of the cells
	}
	for i := range d.limits {
		p := falseAlarm / float64(i+1)
		d.limits[i] = limits{p, d.reference.threshold(p*onTimeShare, antennas), d.reference.threshold(p*(1-onTimeShare)/float64(2*d.reach), antennas)}
	}
	d.least = d.limits[1].delayed
	return d
}

// Load takes each antenna's elements of the bandwidth part, in a slot's second PSFCH symbol.
func (d *Detector) Load(symbols [][]complex64, slot nr.Slot) {
	base, mean := d.sequences.shifted[d.sequences.Shift(slot, 0, 0)][:], d.reference.mean()
	var peaks [maxAntennas]float64
	for a, symbol := range symbols {
		for i := range d.prbs {
			x := d.prbs[i].residual[a][:]
			dsp.MulConj(x[:shifts], symbol[i*shifts:], base)
			for s := range shifts {
				power := dsp.Abs2(dsp.Correlate(x, d.atom(s, 0))) / shifts
				d.sorted[i*shifts+s], peaks[a] = float32(power), max(peaks[a], power)
			}
		}
		d.noise[a] = float64(smallest(d.sorted, d.reference.k)) / mean
	}
	d.strongest = 0
	for a := range symbols {
		d.noise[a] = max(d.noise[a], 1e-7*max(peaks[0], peaks[1]), 1e-37)
		d.strongest += peaks[a] / d.noise[a] / float64(d.antennas)
		for i := range d.prbs {
			p := &d.prbs[i]
			dsp.Scale(p.residual[a][:], p.residual[a][:], dsp.Real(1/math.Sqrt(d.noise[a])))
			p.fitted, p.senders = false, [shifts]sender{}
		}
	}
}

// Detect tests the resource with cyclic shift m0 on a PRB. With withACK it takes the stronger of
// m_cs 0 and 6, never both (TS 38.213 16.3.1); otherwise it tests m_cs 0 alone.
func (d *Detector) Detect(prb nr.PRB, m0 int, withACK bool) (best Detection) {
	p := &d.prbs[prb]
	if !p.fitted {
		d.fit(p)
	}
	limit, last := d.limits[0], 0
	if withACK {
		limit, last = d.limits[1], pairShift
	}
	for mCS := 0; mCS <= last; mCS += pairShift {
		if found := d.test(p, m0+mCS, limit); found.Found && (!best.Found || found.SNR > best.SNR) {
			best, best.MCS = found, mCS
		}
	}
	return best
}

// test looks at one shift, with the PRB's other senders taken away.
func (d *Detector) test(p *prbFit, shift int, limit limits) Detection {
	alone, others := d.without(p, shift)
	s := d.match(&alone, shift, 0)
	threshold := limit.onTime
	if others > 0 || p.senders[shift].power > 0 {
		if late := d.search(&alone, shift); late.power-limit.delayed > s.power-limit.onTime {
			s, threshold = late, limit.delayed
		}
	}
	if !(s.power > max(threshold, dynamicRange*d.strongest)) || s.power < d.interference(&alone, s, others, limit) || d.isEcho(p, shift, s.power, threshold) {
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
func (d *Detector) interference(x *despread, s sender, others int, limit limits) float64 {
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
		d.add(&x, other, strong, 1)
		if mirror != shift {
			d.add(&x, mirror, p.senders[mirror], 1)
		}
		strong = d.search(&x, other)
		d.add(&x, other, strong, -1)
		here, there := d.match(&x, shift, strong.delay).power, d.match(&x, mirror, strong.delay).power
		// A real PSFCH on the next shift gives a ratio of 2.3 at the least.
		if math.Sqrt(here) < 2.2*math.Sqrt(there)+0.7*math.Sqrt(threshold) {
			return true
		}
	}
	return false
}
