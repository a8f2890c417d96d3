package psfch

import (
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/peaks"
	"github.com/slphy/slphy/phy/nr"
)

const (
	maxAntennas = 2
	// A delay looks like a cyclic shift. Delays are tried in steps of this many shifts.
	delayStep = 0.1
	// padded is the sequence's length with zeros up to what the vector kernels take.
	padded = 16
)

// despread is a PRB over the sequence with m0 + m_cs = 0, for each antenna.
type despread [maxAntennas][padded]complex64

// sender is one PSFCH as it arrives. It is absent without power.
type sender struct {
	delay, power float64
	gain         [maxAntennas]complex64
}

// prbFit splits a PRB into its senders, by m0 + m_cs, and what is left.
type prbFit struct {
	fitted   bool
	peak     float64 // the strongest shift's power, without delay
	senders  [shifts]sender
	residual despread
}

// fitter finds the senders on a PRB, each with a delay of its own, so that a strong or late one can
// be taken away before another is judged.
type fitter struct {
	pairs, antennas int
	reach           int // in steps, either way
	atoms           [][shifts][padded]complex64
	least           float64 // the power of a sender that is worth taking away
	scratch         [padded]complex64
	alone           despread
}

func newFitter(n nr.Numerology, pairs, antennas int) fitter {
	// Search up to a cyclic prefix either way, but never half way to the next pair.
	reach := min(shifts*float64(n.CP())/float64(n.Useful())+delayStep, 0.45*pairShift/float64(pairs))
	f := fitter{pairs: pairs, antennas: antennas, reach: int(reach / delayStep)}
	f.atoms = make([][shifts][padded]complex64, 2*f.reach+3)
	for i := range f.atoms {
		for s := range shifts {
			dsp.Ramp(f.atoms[i][s][:shifts], 0, (float64(s)-delayStep*float64(i-f.reach-1))/shifts)
		}
	}
	return f
}

// atom is a shift as it arrives some steps late, valid until the next call.
func (f *fitter) atom(shift int, delay float64) []complex64 {
	if i := int(delay); float64(i) == delay {
		return f.atoms[i+f.reach+1][shift][:]
	}
	dsp.Ramp(f.scratch[:shifts], 0, (float64(shift)-delayStep*delay)/shifts)
	return f.scratch[:]
}

func (f *fitter) match(x *despread, shift int, delay float64) sender {
	s, atom := sender{delay: delay}, f.atom(shift, delay)
	for a := range f.antennas {
		c := dsp.Correlate(x[a][:], atom)
		s.gain[a] = complex(real(c)/shifts, imag(c)/shifts)
		s.power += dsp.Abs2(c) / float64(shifts*f.antennas)
	}
	return s
}

// search returns a shift's sender at its best delay.
func (f *fitter) search(x *despread, shift int) sender {
	return f.match(x, shift, peaks.Find(func(i int) float64 { return f.match(x, shift, float64(i)).power }, -f.reach, f.reach))
}

func (f *fitter) add(x *despread, shift int, s sender, sign complex64) {
	for a := 0; a < f.antennas && s.power > 0; a++ {
		dsp.AddScaled(x[a][:], f.atom(shift, s.delay), sign*s.gain[a])
	}
}

func (f *fitter) energy(x *despread) float64 {
	return (dsp.Energy(x[0][:]) + dsp.Energy(x[1][:])) / float64(f.antennas)
}

// without returns a PRB less all its senders but one shift's, and how many those are. x is valid
// until the next call.
func (f *fitter) without(p *prbFit, shift int) (x *despread, others int) {
	x, f.alone = &f.alone, p.residual
	f.add(x, shift, p.senders[shift], 1)
	for other := range p.senders {
		if other != shift && p.senders[other].power > 0 {
			others++
		}
	}
	return x, others
}

func (f *fitter) put(p *prbFit, shift int, s sender) {
	f.add(&p.residual, shift, p.senders[shift], 1)
	f.add(&p.residual, shift, s, -1)
	p.senders[shift] = s
}

// fit starts from the delay that suits all pairs best, since neighbouring shifts that arrive
// together cannot be told apart one at a time. It then refines each sender, and adds the weaker ones.
func (f *fitter) fit(p *prbFit) {
	p.fitted = true
	count := f.start(p)
	for step := pairShift / f.pairs; count > 0; count++ {
		f.refine(p)
		next, best := -1, sender{power: f.least}
		for shift := 0; shift < shifts && count < min(f.pairs+1, pairShift); shift += step {
			if p.senders[shift].power > 0 {
				continue
			}
			if s := f.search(&p.residual, shift); s.power > best.power {
				next, best = shift, s
			}
		}
		if next < 0 {
			return
		}
		f.put(p, next, best)
	}
}

// quiet reports whether a PRB has no sender worth fitting. Half way between two shifts, each still
// holds 0.4 of one's power.
func (f *fitter) quiet(p *prbFit) bool { return p.peak <= 0.4*f.least }

func (f *fitter) start(p *prbFit) (count int) {
	var most float64
	var best [shifts]sender
	for delay := -f.reach; delay <= f.reach && !f.quiet(p); delay++ {
		var found [shifts]sender
		var sum float64
		for m0 := 0; m0 < pairShift; m0 += pairShift / f.pairs {
			shift, s := m0, f.match(&p.residual, m0, float64(delay))
			if ack := f.match(&p.residual, m0+pairShift, float64(delay)); ack.power > s.power {
				shift, s = m0+pairShift, ack
			}
			if s.power > max(f.least, shiftLeakage[1]*p.peak) {
				found[shift], sum = s, sum+s.power-f.least
			}
		}
		if sum > most {
			best, most = found, sum
		}
	}
	for shift, s := range best {
		if s.power > 0 {
			f.put(p, shift, s)
			count++
		}
	}
	return count
}

// refine fits each sender again with the others taken away, until that gains next to nothing.
func (f *fitter) refine(p *prbFit) {
	const mostRounds = 12
	for range mostRounds {
		before := f.energy(&p.residual)
		for shift := range p.senders {
			if p.senders[shift].power > 0 {
				alone, _ := f.without(p, shift)
				f.put(p, shift, f.search(alone, shift))
			}
		}
		if before-f.energy(&p.residual) < 0.5+0.02*before {
			return
		}
	}
}
