package analysis

import (
	"math"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/psfch"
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

const shifts = nr.SubcarriersPerPRB

// psfchSymbol is the elements of the symbol in which a slot would have its PSFCHs.
type psfchSymbol struct {
	*carrier
	number nr.Slot
	row    []complex64
}

func (a *Analyser) psfchSymbol(s *slot, c clip, number nr.Slot) psfchSymbol {
	k, l := s.carrier, s.PSFCHSymbol()
	// Only the symbol itself is worth resampling.
	from := int(s.start-c.from) + int(a.meter.Samples(k.Start(number, l-1)-k.Start(number, 0)))
	c.x, c.from = c.x[min(from, len(c.x)):min(from+3*int(a.meter.Samples(k.Useful())), len(c.x))], c.from+int64(from)
	return psfchSymbol{k, number, a.meter.View(c.x, k.slotIn(c, float64(s.start), number, k.anchor.cfo)).Demodulate(l, l+1)[l]}
}

// powers returns that of an element in each cyclic shift of some PRBs, by m0 + m_cs, and their sum.
func (s psfchSymbol) powers(sequences *psfch.Sequences, prbs nr.PRBSet) (each [shifts]float64, all float64) {
	scratch := s.ideal[0][0]
	for prb := range prbs.All() {
		got, ideal := s.row[prb*shifts:][:shifts], scratch[prb*shifts:][:shifts]
		for shift := range each {
			clear(ideal)
			sequences.Add(scratch, s.number, prb, shift, 0, 1.0/shifts)
			each[shift] += dsp.Abs2(dsp.Correlate(got, ideal)) / float64(prbs.Len())
		}
		all += dsp.Energy(got) / shifts / float64(prbs.Len())
	}
	return each, all
}

func setShift(p *ue.PSFCH, shift int) {
	if p.M0, p.MCS = shift%(shifts/2), shift-shift%(shifts/2); p.MCS == feedback.ACK.MCS() {
		p.Value = feedback.ACK
	} else if p.Value != feedback.Conflict {
		p.Value = feedback.NACK
	}
}

// findStrays takes a PRB for a PSFCH if one cyclic shift holds nearly all of its energy. Noise and
// data do that once in 10⁹ times. It also corrects the receiver, which takes the next shift for a delay.
func (a *Analyser) findStrays(s *slot, c clip, number nr.Slot) (strays []ue.Event) {
	const nearlyAll, most = 0.88, 0.7
	k := s.carrier
	if a.clips || k.config == nil || k.config.Feedback.Period == 0 {
		return nil
	}
	symbol, free, config := a.psfchSymbol(s, c, number), nr.PRBRange(0, k.BWPSize), &k.config.Feedback
	if config.Structure == feedback.CommonInterlace {
		free = free.Without(k.Interlace(config.CommonIndex, 0, nr.PRB(k.BWPSize)))
	}
	var strongest float64
	for i := range s.events {
		if p := &s.events[i].PSFCH; s.events[i].Type == ue.EventPSFCH {
			each, all := symbol.powers(k.sequences, p.PRBs)
			best := slices.Index(each[:], slices.Max(each[:]))
			if apart := (best - p.M0 - p.MCS + shifts) % shifts; (apart == 1 || apart == shifts-1) && config.Pairs < shifts/2 && each[best] > most*all {
				setShift(p, best)
			}
			free, strongest = free.Without(p.PRBs), max(strongest, each[best])
		}
	}
	for prb := range free.All() {
		e := ue.Event{Type: ue.EventPSFCH, Dir: ue.RX, Carrier: k.index, PSFCH: ue.PSFCH{Symbol: k.PSFCHSymbol(), PRBs: nr.PRBRange(prb, 1), Occasion: 1}}
		each, all := symbol.powers(k.sequences, e.PSFCH.PRBs)
		if power := slices.Max(each[:]); power > nearlyAll*all {
			setShift(&e.PSFCH, slices.Index(each[:], power))
			e.DFN, e.Slot = k.Split(number)
			e.Sample, e.Quality = radio.Tick(s.start), ue.Quality{SNR: min(dsp.ToDB(power)-dsp.ToDB(max(all-power, 0)), 60), RSRP: dsp.ToDB(power), CFO: k.anchor.cfo}
			strays, strongest = append(strays, e), max(strongest, power)
		}
	}
	strays = slices.DeleteFunc(strays, func(e ue.Event) bool { return e.Quality.RSRP < dsp.ToDB(strongest)-ghost })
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
