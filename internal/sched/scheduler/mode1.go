package scheduler

import (
	"fmt"
	"slices"

	"github.com/slphy/slphy/internal/sched/arbitration"
	"github.com/slphy/slphy/internal/sched/mode1"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/coexist"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/sensing"
	"github.com/slphy/slphy/sched/uplink"
)

// maxWaiting is how many DCIs the UE takes in one slot.
const maxWaiting = 64

// grantState is nil-safe, so that mode 2 need not ask.
type grantState struct {
	config  *sched.Config
	ue      *mode1.UE // made once the slots are numbered
	broken  bool
	played  int
	waiting []sched.Downlink
}

func newGrantState(c *sched.Config) *grantState {
	if !c.Link.Mode1 {
		return nil
	}
	return &grantState{config: c, waiting: make([]sched.Downlink, 0, maxWaiting)}
}

// TakesDownlink reports whether the UE is in mode 1, and has room for a DCI.
func (s *Scheduler) TakesDownlink() bool {
	return s.granted != nil && len(s.granted.waiting) < maxWaiting
}

// Downlink takes a DCI from the base station for the slot that is planned next, if TakesDownlink holds.
func (s *Scheduler) Downlink(d sched.Downlink) { s.granted.waiting = append(s.granted.waiting, d) }

func (g *grantState) forget() {
	if g != nil {
		g.ue, g.broken = nil, false
	}
}

func (g *grantState) ready() bool { return g != nil && g.ue != nil }

// step takes the DCIs that have come, and hands the grants that start in the slot to HARQ.
func (g *grantState) step(s *Scheduler) {
	if g == nil || g.broken {
		return
	}
	if g.ue == nil {
		var err error
		if g.ue, err = mode1.New(g.config.Mode1.Config, mode1.PoolOf(g.config, s.Rules), s.now); err != nil {
			g.broken = true
			s.Observer.Granted(sched.Granted{Err: fmt.Errorf("no grant can be used: %w", err)})
			return
		}
	}
	for script := g.config.Mode1.Script; g.played < len(script) && g.receive(s, script[g.played]); {
		g.played++
	}
	g.waiting = slices.DeleteFunc(g.waiting, func(d sched.Downlink) bool { return g.receive(s, d) })
	for _, grant := range g.ue.Starting(s.now) {
		err := grant.Refused
		if err == nil {
			err = g.use(s, &grant)
		}
		s.Observer.Granted(sched.Granted{Grant: grant, Err: err})
	}
}

func (g *grantState) use(s *Scheduler, grant *uplink.Grant) error {
	var resources [3]sensing.Resource
	for m, r := range grant.Resources[:grant.Count] {
		resources[m].Slot, _ = s.Slots.Index(r.Slot)
		resources[m].Place = sci.Place{Subchannel: r.Subchannel, Subchannels: grant.Subchannels, RBSet: r.RBSet, RBSets: grant.RBSets}
	}
	process, err := s.harq.Grant(int64(grant.ID), grant.Process, grant.New, resources[:grant.Count])
	if process != nil && err != nil {
		// The ACK of an unused grant would tell the base station that the block has arrived.
		g.ue.Dropped(grant.ID, 0, process.Priority)
	}
	return err
}

// receive reports whether a DCI's time has come.
func (g *grantState) receive(s *Scheduler, d sched.Downlink) bool {
	if d.Now {
		d.DCI.Slot = g.config.DownlinkSlot(s.now)
		d.PUSCH.Slot = d.DCI.Slot
	}
	var err error
	if d.IsUplink {
		err = g.ue.ReceiveUplink(s.now, d.PUSCH)
	} else {
		err = g.ue.Receive(s.now, d.DCI)
	}
	if err == mode1.ErrEarly { //nolint:errorlint // never wrapped, and errors.Is may allocate when it finds no match
		return false
	}
	if err != nil {
		s.Observer.Granted(sched.Granted{Grant: uplink.Grant{Process: d.DCI.Process}, Err: err})
	}
	return true
}

// offerReport lets a PUCCH with a report, or a granted PUSCH, contend with a channel in the slot.
func (g *grantState) offerReport(s *Scheduler, a *arbitration.Arbiter, channel sched.Channel) {
	if !g.ready() {
		return
	}
	var span arbitration.Span
	first, end := s.symbols(channel, s.now)
	priority, overlaps := g.overlap(s.now, first, end-first)
	if overlaps {
		// It is weighed against all that it overlaps later too, which may be more urgent.
		for ; overlaps; end++ {
			span = arbitration.Symbols(g.config.Carrier.Numerology, s.now, first, end)
			_, overlaps = g.overlap(s.now, end, 1)
		}
	}
	a.Add(coexist.Activity{Kind: coexist.Report, Priority: priority, Power: g.config.Mode1.Power}, span)
}

// overlap returns the priority value that the sidelink must reach to beat the uplink in some symbols.
// Against a PUSCH, that is the last below sl-PriorityThreshold (TS 38.213 16.2.4.3.1).
func (g *grantState) overlap(slot nr.Slot, first, count int) (priority int, overlaps bool) {
	if priority, overlaps = g.ue.Overlap(slot, first, count); !overlaps {
		priority = noPriority
	}
	if g.ue.OverlapsPUSCH(slot, first, count) {
		return min(priority, g.config.Coexist.Threshold-1), true
	}
	return priority, overlaps
}

func (g *grantState) preempt(s *Scheduler, channel sched.Channel) {
	if first, end := s.symbols(channel, s.now); g.ready() {
		g.ue.Preempt(s.now, first, end-first)
	}
}

// used records what became of the PSSCH that was due.
func (g *grantState) used(s *Scheduler, p *Plan) {
	if !g.ready() {
		return
	}
	id, t := uplink.ID(s.due.GrantID), &p.PSSCH
	if !p.SendPSSCH {
		g.ue.Dropped(id, s.due.Ordinal, s.due.Priority)
		return
	}
	g.ue.Sent(id, s.due.Ordinal, mode1.PSSCH{Cast: t.SCI2.Cast, Priority: s.due.Priority, Feedback: t.SCI2.Feedback})
	if !t.SCI2.Feedback && s.harq.Repeats() {
		g.ue.Instruct(id, feedback.NACK)
	} else if !t.SCI2.Feedback {
		g.ue.Instruct(id, feedback.ACK)
	}
}

func (g *grantState) heard(x *Expectation, values []feedback.Value) {
	if g.ready() && !x.Scripted {
		g.ue.Heard(x.grant, x.ordinal, values)
	}
}

// Finish ends a slot whose receptions are done, which lets the reports on it go.
func (s *Scheduler) Finish(slot nr.Slot) {
	for s.granted.ready() {
		report, ok := s.granted.ue.Due(slot)
		if !ok {
			return
		}
		s.Observer.Reported(report)
	}
}
