package txmeas

import (
	"fmt"
	"math"
	"slices"

	"github.com/mjibson/go-dsp/window"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/peaks"
	"github.com/slphy/slphy/phy/nr"
)

// Spectrum is the mean power of some bursts while they are on, by frequency.
type Spectrum struct {
	rate   dsp.Hz
	offset dsp.Hz    // of the channel's centre from that of the samples
	below  []float64 // the power under each bin, from −rate/2
}

// Spectrum takes each burst whole, with margin samples before and after it, so that switching on and
// off counts too. Only the margins are windowed. The channel lies offset above the samples' centre.
func (a *Analyser) Spectrum(bursts [][]complex64, margin int, offset dsp.Hz) *Spectrum {
	const resolution = 5e3
	size, on := powerOfTwo(int(a.rate/resolution)), 0
	for _, x := range bursts {
		size, on = max(size, powerOfTwo(len(x))), on+len(x)-2*margin
	}
	sum, power, taper := make([]float32, size), make([]float32, size), window.Hann(2*margin+1)
	for _, x := range bursts {
		x = slices.Clone(x)
		for i, w := range taper[:margin] {
			x[i], x[len(x)-1-i] = x[i]*dsp.Real(w), x[len(x)-1-i]*dsp.Real(w)
		}
		dsp.Power(power, a.transform(x, size))
		peaks.AddPowers(sum, power)
	}
	s := &Spectrum{a.rate, offset, make([]float64, size+1)}
	for i := range size {
		s.below[i+1] = s.below[i] + float64(sum[(i+size/2)%size])/float64(size)/float64(on)
	}
	return s
}

// Reach is how far from the channel's centre the samples show it, on both sides.
func (s *Spectrum) Reach() dsp.Hz { return Reach(s.rate, s.offset) }

// Reach is that of a spectrum at a rate.
func Reach(rate, offset dsp.Hz) dsp.Hz { return Usable*rate/2 - max(offset, -offset) }

// RateFor says which rate has a reach.
func RateFor(reach, offset dsp.Hz) string {
	return fmt.Sprintf("a rate of %.1f MHz or more", math.Ceil(2*(float64(reach)+math.Abs(float64(offset)))/Usable/1e5)/10)
}

// Power is that in a rectangular filter, whose centre is counted from the channel's.
func (s *Spectrum) Power(centre, width dsp.Hz) float64 {
	bins := float64(len(s.below) - 1)
	upTo := func(f dsp.Hz) float64 {
		i, part := math.Modf(min(max((float64((f+s.offset)/s.rate)+0.5)*bins+0.5, 0), bins-1e-9))
		return s.below[int(i)] + part*(s.below[int(i)+1]-s.below[int(i)])
	}
	return upTo(centre+width/2) - upTo(centre-width/2)
}

// ACLR is the channel's power over that of its stronger neighbour (TS 38.101-1 6.5.2.4.1). The
// spectrum must reach c.ACLRReach.
func (s *Spectrum) ACLR(c Channel) dsp.DB {
	return dsp.ToDB(s.Power(0, c.Measured)) - dsp.ToDB(max(s.Power(-c.Width, c.Measured), s.Power(c.Width, c.Measured)))
}

// Mask returns the least margin to the emission mask, as far as the spectrum reaches, and where it
// is from the channel's centre. The channel holds a power. ok is false if none of the mask is in reach.
func (s *Spectrum) Mask(c Channel, power nr.DBm) (margin dsp.DB, at dsp.Hz, ok bool) {
	const step = 10 * dsp.KHz
	toDBm := func(p float64) nr.DBm { return power.Plus(dsp.ToDB(p) - dsp.ToDB(s.Power(0, c.Width))) }
	var peak float64
	for f := -(c.Width - dsp.MHz) / 2; f <= (c.Width-dsp.MHz)/2; f += step {
		peak = max(peak, s.Power(f, dsp.MHz))
	}
	for _, r := range c.mask(toDBm(peak)) {
		for beyond := r.from + r.width/2; beyond+r.width/2 <= min(r.to, s.Reach()-c.Width/2); beyond += step {
			for _, f := range []dsp.Hz{-c.Width/2 - beyond, c.Width/2 + beyond} {
				if m := dsp.DB(r.limit(beyond) - toDBm(s.Power(f, r.width))); !ok || m < margin {
					margin, at, ok = m, f, true
				}
			}
		}
	}
	return margin, at, ok
}
