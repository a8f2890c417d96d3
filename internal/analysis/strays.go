package analysis

import (
	"math"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/ue"
)

// A receiver looks for a PSFCH only where one belongs. The strays are those in other slots, on other
// PRBs or with other shifts.

// scanSlots is for how long after a burst its timing is trusted.
const scanSlots = 24

// scanUpTo searches the slots without events that start before a sample.
func (a *Analyser) scanUpTo(k *carrier, end int64) {
	for !a.clips && k.config != nil && k.anchor.valid && k.feedback.scanned < k.anchor.slot+scanSlots {
		number := k.feedback.scanned + 1
		start := k.anchor.start + a.meter.Samples(k.Start(number, 0)-k.Start(k.anchor.slot, 0))/(1+k.anchor.drift)
		s := &slot{carrier: k, start: int64(math.Round(start))}
		if s.start >= end {
			return
		}
		k.feedback.scanned = number
		if s.strays = a.findStrays(s, a.clip(k, s.start), number); len(s.strays) > 0 {
			a.measureSlot(s)
		}
	}
}

// findStrays takes a PRB for a PSFCH if one cyclic shift holds nearly all of its energy. Noise and
// data do that once in 10⁹ times.
func (a *Analyser) findStrays(s *slot, c clip, number nr.Slot) (strays []ue.Event) {
	const share = 0.88
	k, l := s.carrier, s.PSFCHSymbol()
	if a.clips || k.config == nil || k.config.Feedback.Period == 0 {
		return nil
	}
	free, config := nr.PRBRange(0, k.BWPSize), &k.config.Feedback
	if config.Structure == feedback.CommonInterlace {
		free = free.Without(k.Interlace(config.CommonIndex, 0, nr.PRB(k.BWPSize)))
	}
	var strongest float64
	for i := range s.events {
		if e := &s.events[i]; e.Type == ue.EventPSFCH {
			free, strongest = free.Without(e.PSFCH.PRBs), max(strongest, e.Quality.RSRP.Power())
		}
	}
	// Only the symbol itself is worth resampling.
	from := int(s.start-c.from) + int(a.meter.Samples(k.Start(number, l-1)-k.Start(number, 0)))
	c.x, c.from = c.x[min(from, len(c.x)):min(from+3*int(a.meter.Samples(k.Useful())), len(c.x))], c.from+int64(from)
	row, sequence := a.meter.View(c.x, k.slotIn(c, float64(s.start), number, k.anchor.cfo)).Demodulate(l, l+1)[l], k.ideal[0][l]
	for shift := range nr.SubcarriersPerPRB {
		for prb := range free.All() {
			got, ideal := row[prb*nr.SubcarriersPerPRB:][:nr.SubcarriersPerPRB], sequence[prb*nr.SubcarriersPerPRB:][:nr.SubcarriersPerPRB]
			clear(ideal)
			k.sequences.Add(sequence, number, prb, shift, 0, 1.0/nr.SubcarriersPerPRB)
			power, all := dsp.Abs2(dsp.Correlate(got, ideal)), dsp.Energy(got)/nr.SubcarriersPerPRB
			if power > share*all {
				e := psfchEvent(k, number, prb, shift)
				e.Sample, e.Quality = radio.Tick(s.start), ue.Quality{SNR: min(dsp.ToDB(power)-dsp.ToDB(max(all-power, 0)), 60), RSRP: dsp.ToDB(power), CFO: k.anchor.cfo}
				strays, strongest = append(strays, e), max(strongest, power)
			}
		}
	}
	const ghost dsp.DB = -25
	strays = slices.DeleteFunc(strays, func(e ue.Event) bool { return e.Quality.RSRP < dsp.ToDB(strongest)+ghost })
	if config.Structure != feedback.OnePRB {
		strays = k.joinInterlaces(strays)
	}
	return strays
}

// joinInterlaces makes one PSFCH of the PRBs that have one shift in one interlace.
func (k *carrier) joinInterlaces(each []ue.Event) (joined []ue.Event) {
	interlace := func(p *ue.PSFCH) int {
		first, _ := p.PRBs.Span()
		return k.CRB(first) % k.Interlaces()
	}
	for _, e := range each {
		p := &e.PSFCH
		i := slices.IndexFunc(joined, func(j ue.Event) bool {
			return j.PSFCH.M0 == p.M0 && j.PSFCH.MCS == p.MCS && interlace(&j.PSFCH) == interlace(p)
		})
		if i < 0 {
			joined = append(joined, e)
		} else {
			joined[i].PSFCH.PRBs = joined[i].PSFCH.PRBs.Or(p.PRBs)
		}
	}
	return joined
}
