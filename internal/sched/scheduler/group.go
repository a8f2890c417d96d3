package scheduler

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/slss"
)

// Why something is dropped for another carrier's sake.
var (
	errCarrierPower = errors.New("more urgent PSSCHs on other carriers take all of Pcmax (TS 38.213 16.2.5)")
	errCarrierSends = errors.New("the UE sends a block on another carrier, and cannot receive at once (TS 38.213 16.2.5)")
)

// Member is one carrier's scheduler, and its plan for the slot.
type Member struct {
	Scheduler *Scheduler
	Plan      *Plan
}

// Group is the carriers of a UE that are at the same slot. Its first holds the UE's own limits, and
// the timetable of what else it does.
type Group []Member

// Plan starts each plan with a slot's block or PSSCH. Slots are planned in ascending order.
func (g Group) Plan(slot nr.Slot) {
	for _, m := range g {
		s, p := m.Scheduler, m.Plan
		s.now = slot
		p.reset(slot, s.Feedback.HasPSFCH(slot))
		s.granted.step(s)
		s.planBlock(p)
		s.planData(p)
		s.keepLTEOrder(p)
		s.play(p)
	}
	g[0].Scheduler.arbiter.Begin(slot)
	g.judge()
	g.shareBlockPower()
	g.shareDataPower()
	g.shareWithUplink()
	sends := slices.ContainsFunc(g, func(m Member) bool { return m.Plan.SendSSB || m.Plan.SendPSSCH })
	for _, m := range g {
		m.Scheduler.shared.extend(m.Scheduler, m.Plan)
		// One carrier's burst deafens the UE on the others too.
		if p := m.Plan; sends && !p.SendSSB && !p.SendPSSCH && !p.Deaf {
			if p.Deaf = true; p.HearsSSB {
				p.Drops = append(p.Drops, Drop{sched.ChannelSSB, true, errCarrierSends})
			}
		}
	}
}

// PlanFeedback adds the slot's PSFCHs. It is a step of its own so that it can be left until just
// before their symbols, which gives a PSSCH the longest time to be decoded.
func (g Group) PlanFeedback() {
	for _, m := range g {
		m.Plan.AtFeedback, m.Plan.Drops, m.Plan.UplinkCut = true, m.Plan.Drops[:0], false
		m.Scheduler.collect(m.Plan)
	}
	g.halfDuplex()
	g.shareFeedbackPower()
	g.judge()
	g.shareWithUplink()
}

// halfDuplex keeps the direction with the most urgent PSFCH (16.2.4.2). On a tie it sends.
func (g Group) halfDuplex() {
	send, receive := math.MaxInt, math.MaxInt
	for _, m := range g {
		if len(m.Plan.PSFCHs) > 0 {
			send = min(send, rankOf(&m.Plan.PSFCHs[0]))
		}
		for i := range m.Plan.Expected {
			receive = min(receive, m.Plan.Expected[i].PSSCH.Rank(m.Plan.Expected[i].Conflict))
		}
	}
	for _, m := range g {
		if send <= receive {
			m.Plan.cancelReceptions(errHalfDuplex)
		} else {
			m.Plan.Cancel(errHalfDuplex)
		}
	}
}

// ranked is a PSFCH's rank, and its carrier.
type ranked struct{ rank, member int }

// shareFeedbackPower applies 16.2.3 to the PSFCHs of all carriers together, which gives them all the
// same power (16.2.5).
func (g Group) shareFeedbackPower() {
	s := g[0].Scheduler
	s.merged, s.ranks = s.merged[:0], s.ranks[:0]
	for i, m := range g {
		for j := range m.Plan.PSFCHs {
			s.merged = append(s.merged, ranked{rankOf(&m.Plan.PSFCHs[j]), i})
		}
	}
	if len(s.merged) == 0 {
		return
	}
	slices.SortStableFunc(s.merged, func(a, b ranked) int { return cmp.Compare(a.rank, b.rank) })
	for _, r := range s.merged {
		s.ranks = append(s.ranks, r.rank)
	}
	shares := func(count int) (each [sched.MaxCarriers]int) {
		for _, r := range s.merged[:count] {
			each[r.member]++
		}
		return each
	}
	count, level := s.config.Power.PSFCHs(s.config.Carrier.Numerology, s.ranks, func(count int) (total power.Load) {
		each := shares(count)
		for i, m := range g {
			load, _ := m.Scheduler.PSFCHLoad(m.Plan.PSFCHs[:each[i]])
			total = power.Load{PRBs: total.PRBs + load.PRBs, MPR: max(total.MPR, load.MPR)}
		}
		return total
	})
	kept := shares(count)
	for i, m := range g {
		m.Plan.cancelPSFCHs(func(j int, _ *sched.PSFCH) bool { return j >= kept[i] }, errPSFCHPower)
		m.Plan.PSFCHPower, m.Plan.Limit = level.DBm, level.Limit
		_, m.Plan.Common = m.Scheduler.PSFCHLoad(m.Plan.PSFCHs)
	}
}

// total is the power of the present step's bursts together.
func (g Group) total() (sum nr.DBm, sends bool) {
	sum = nr.DBm(math.Inf(-1))
	for _, m := range g {
		switch channel, ok := m.Plan.Sends(); {
		case !ok:
			continue
		case channel == sched.ChannelSSB:
			sum = power.Sum(sum, m.Scheduler.ssbPower(m.Plan))
		case channel == sched.ChannelPSSCH:
			sum = power.Sum(sum, m.Plan.PSSCHPower)
		default:
			load, _ := m.Scheduler.PSFCHLoad(m.Plan.PSFCHs)
			sum = power.Sum(sum, m.Plan.PSFCHPower.Times(load.PRBs))
		}
		sends = true
	}
	return sum, sends
}

// scale lowers the present step's bursts alike, so that together they have a power at most.
func (g Group) scale(most nr.DBm, limit power.Limit) {
	total, sends := g.total()
	if !sends || total <= most+1e-9 {
		return
	}
	for _, m := range g {
		p, cut := m.Plan, total-most
		if p.Limit = limit; p.AtFeedback {
			p.PSFCHPower -= cut
		} else {
			p.SSB.Power, p.SSB.NonAnchorPower, p.PSSCHPower = p.SSB.Power-cut, p.SSB.NonAnchorPower-cut, p.PSSCHPower-cut
		}
	}
}

// pcmax is for the blocks or PSSCHs of all carriers together. It takes the largest of their MPRs.
func (g Group) pcmax() nr.DBm {
	var mpr nr.DB
	for _, m := range g {
		switch c := &m.Scheduler.config; {
		case m.Plan.SendSSB:
			mpr = max(mpr, c.Power.MPR.SSB(c.Sync.Anchor().Or(slss.PRBs(c.Sync.NonAnchor))))
		case m.Plan.SendPSSCH:
			d := c.PowerOf(&m.Plan.PSSCH)
			mpr = max(mpr, c.Power.MPR.PSSCH(d.PRBs, d.Order))
		}
	}
	return g[0].Scheduler.config.Power.UEMax(mpr)
}

// shareBlockPower lowers the blocks of several carriers alike, which 16.2.5 leaves to the UE.
func (g Group) shareBlockPower() {
	if len(g) > 1 && slices.ContainsFunc(g, func(m Member) bool { return m.Plan.SendSSB }) {
		g.scale(g.pcmax(), power.ByCarriers)
	}
}

// shareDataPower reduces and then drops the least urgent PSSCH, until all fit Pcmax (16.2.5).
func (g Group) shareDataPower() {
	var room [sched.MaxCarriers]*Plan
	var levels [sched.MaxCarriers]power.Level
	plans := room[:0]
	for _, m := range g {
		if m.Plan.SendPSSCH {
			plans = append(plans, m.Plan)
		}
	}
	if len(plans) < 2 {
		return
	}
	slices.SortStableFunc(plans, func(a, b *Plan) int { return cmp.Compare(a.PSSCH.SCI1.Priority, b.PSSCH.SCI1.Priority) })
	for i, p := range plans {
		levels[i] = power.Level{DBm: p.PSSCHPower, Limit: p.Limit}
	}
	count := power.Carriers(g.pcmax(), levels[:len(plans)])
	for i, p := range plans {
		if p.PSSCHPower, p.Limit = levels[i].DBm, levels[i].Limit; i >= count {
			p.Cancel(errCarrierPower)
		}
	}
}
