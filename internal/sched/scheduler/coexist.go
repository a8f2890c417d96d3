package scheduler

import (
	"errors"
	"slices"

	"github.com/slphy/slphy/internal/sched/arbitration"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/coexist"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/sensing"
)

// errUplinkPower is why a sidelink transmission is dropped.
var errUplinkPower = errors.New("an uplink transmission of higher priority takes all of Pcmax (TS 38.213 16.2.4.3)")

// noPriority is less urgent than any priority value.
const noPriority = 100

// symbols returns the symbols of a channel in a slot, without the guard after them.
func (s *Scheduler) symbols(channel sched.Channel, slot nr.Slot) (first, end int) {
	switch c := &s.config.Data; channel {
	case sched.ChannelSSB:
		return 0, c.Symbols() - 1
	case sched.ChannelPSFCH:
		return c.PSFCHSymbol() - 1, c.PSFCHSymbol() + 1
	default:
		return c.StartSymbol, c.StartSymbol + c.Duration(s.Feedback.HasPSFCH(slot))
	}
}

func (s *Scheduler) span(channel sched.Channel, slot nr.Slot) arbitration.Span {
	first, end := s.symbols(channel, slot)
	return arbitration.Symbols(s.config.Carrier.Numerology, slot, first, end)
}

// priority is the value of the present step's burst (TS 38.213 16.2.4.3.1).
func (s *Scheduler) priority(p *Plan) int {
	value := noPriority
	switch channel, sends := p.Sends(); {
	case !sends:
	case channel == sched.ChannelSSB:
		value = s.config.Coexist.SSBPriority
	case channel == sched.ChannelPSSCH:
		value = p.PSSCH.SCI1.Priority
	default:
		for i := range p.PSFCHs {
			value = min(value, p.PSFCHs[i].PSSCH.Priority)
		}
	}
	return value
}

// urgent is the smallest priority value of the transmissions, and perhaps the receptions, that are
// known to overlap a span on any carrier.
func (g Group) urgent(span arbitration.Span, receptions bool) int {
	value := noPriority
	for _, m := range g {
		s := m.Scheduler
		note := func(channel sched.Channel, slot nr.Slot, priority int) {
			if s.span(channel, slot).Overlaps(span) {
				value = min(value, priority)
			}
		}
		if channel, sends := m.Plan.Sends(); sends {
			note(channel, s.now, s.priority(m.Plan))
		}
		s.harq.Each(func(r sensing.Resource, priority int) {
			if slot := s.Slots.Slot(r.Slot); slot > s.now {
				note(sched.ChannelPSSCH, slot, priority)
			}
		})
		for i := range s.answers {
			note(sched.ChannelPSFCH, s.answers[i].Slot, s.answers[i].PSSCH.Priority)
		}
		for slot := s.now + 1; s.span(sched.ChannelSSB, slot).Overlaps(span); slot++ {
			if sends, hears, _ := s.blockIn(slot); sends || hears && receptions {
				note(sched.ChannelSSB, slot, s.config.Coexist.SSBPriority)
			}
		}
		if !receptions {
			continue
		}
		for _, all := range [...][]Expectation{s.expected, m.Plan.Expected} {
			for i := range all {
				note(sched.ChannelPSFCH, all[i].slot, all[i].PSSCH.Priority)
			}
		}
	}
	return value
}

// judge weighs the present step against the uplink and the LTE sidelink (16.2.4.1, 16.2.4.3).
func (g Group) judge() {
	arbiter := g[0].Scheduler.arbiter
	for _, m := range g {
		s, p := m.Scheduler, m.Plan
		if len(arbiter.Timetable) == 0 && s.granted == nil {
			continue
		}
		channel, sends := p.Sends()
		if !sends && !p.AtFeedback && s.Slots.Kind(p.Slot) == pool.SSB {
			channel = sched.ChannelSSB
		}
		s.granted.offerReport(s, arbiter, channel)
		weigh := func(priority int) error {
			return arbiter.Judge(s.span(channel, p.Slot), sends, priority, g.urgent, func(a coexist.Activity, reason error) { s.dropOther(p, channel, a, reason) })
		}
		var lost error
		switch {
		case sends:
			if lost = weigh(s.priority(p)); lost != nil {
				p.Cancel(lost)
			}
		case len(p.Expected) > 0:
			value := noPriority
			for i := range p.Expected {
				value = min(value, p.Expected[i].PSSCH.Priority)
			}
			if lost = weigh(value); lost != nil {
				p.cancelReceptions(lost)
			}
		case p.HearsSSB && !p.AtFeedback:
			if lost = weigh(arbiter.SSBPriority); lost != nil {
				p.Drops = append(p.Drops, Drop{sched.ChannelSSB, true, lost})
			}
		}
		p.Deaf = p.Deaf || !p.AtFeedback && arbiter.Deaf(s.span(channel, p.Slot))
	}
}

func (s *Scheduler) dropOther(p *Plan, winner sched.Channel, a coexist.Activity, reason error) {
	d := Drop{sched.ChannelUplink, a.Kind == coexist.LTEReceive, reason}
	if a.Kind.IsLTE() {
		d.Channel = sched.ChannelLTE
	}
	if p.Drops = append(p.Drops, d); a.Kind == coexist.Report {
		s.granted.preempt(s, winner)
	}
}

// shareWithUplink lowers whichever of sidelink and uplink has the lower priority, where they go out
// together and would exceed Pcmax (16.2.4.3).
func (g Group) shareWithUplink() {
	first := g[0].Scheduler
	i := slices.IndexFunc(g, func(m Member) bool { _, sends := m.Plan.Sends(); return sends })
	if i < 0 || !first.arbiter.Simultaneous {
		return
	}
	s, p := g[i].Scheduler, g[i].Plan
	channel, _ := p.Sends()
	span, pcmax := s.span(channel, p.Slot), first.config.Power.UEMax(0)
	priority := g.urgent(span, false)
	total, _ := g.total()
	left := power.Left(pcmax, first.arbiter.Claimed(span, priority))
	if left < min(power.Minimum, total) {
		for _, m := range g {
			m.Plan.Cancel(errUplinkPower)
		}
		return
	}
	g.scale(left, power.ByUplink)
	rest := power.Left(pcmax, min(total, left))
	if first.arbiter.Lower(span, priority, rest, func(a coexist.Activity, reason error) { s.dropOther(p, channel, a, reason) }) {
		p.UplinkCut, p.UplinkPower = true, rest
	}
}

// keepLTEOrder keeps the later of two slots in an LTE subframe from being the louder (16.2.2).
func (s *Scheduler) keepLTEOrder(p *Plan) {
	if p.SendPSSCH && p.Slot == s.lastPSSCH+1 && p.Slot%2 == 1 && s.config.Carrier.Mu == 1 && hasLTE(&s.config.Coexist) && p.PSSCHPower > s.lastPower {
		p.PSSCHPower, p.Limit = s.lastPower, power.ByLTE
	}
}

// hasLTE reports whether the UE shares its time with the LTE sidelink.
func hasLTE(c *coexist.Config) bool {
	return slices.ContainsFunc(c.Timetable, func(e coexist.Entry) bool { return e.Kind.IsLTE() })
}
