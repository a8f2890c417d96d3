// Package scheduler decides what a UE sends and listens for in each slot. It is pure logic, without
// samples, clocks or goroutines. Each procedure that keeps state has a package beside this one.
//
// A slot is planned in two steps, each just before its burst is due: Group.Plan for the block or the
// PSSCH, and Group.PlanFeedback for the PSFCHs. After each, in shared spectrum, come Scheduler.Contends
// and Scheduler.Access. Scheduler.Done then takes note of what has gone out.
package scheduler

import (
	"math/rand/v2"

	"github.com/slphy/slphy/internal/sched/arbitration"
	"github.com/slphy/slphy/internal/sched/meter"
	"github.com/slphy/slphy/internal/sched/pathloss"
	"github.com/slphy/slphy/internal/sched/selector"
	"github.com/slphy/slphy/internal/sched/sender"
	"github.com/slphy/slphy/internal/sched/sensor"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/uplink"
)

// Observer is told of decisions that are not part of a plan.
type Observer interface {
	Ended(sched.Ended)
	Selected(harq.Selection)
	Coordinated(sched.Coordination)
	Granted(sched.Granted)
	Reported(uplink.Report)
}

type unobserved struct{}

func (unobserved) Ended(sched.Ended)              {}
func (unobserved) Selected(harq.Selection)        {}
func (unobserved) Coordinated(sched.Coordination) {}
func (unobserved) Granted(sched.Granted)          {}
func (unobserved) Reported(uplink.Report)         {}

// Scheduler plans one UE's slots on one carrier.
type Scheduler struct {
	*sched.Rules
	Congestion *meter.Meter
	Observer   Observer

	config sched.Config
	now    nr.Slot // the slot planned last
	blocks blocks

	answers  []sched.PSFCH
	expected []Expectation
	merged   []ranked // the PSFCHs of all carriers
	ranks    []int

	harq      *sender.Sender
	due       *sender.Process
	sending   [harq.Processes]sending
	sensor    *sensor.Sensor
	peers     pathloss.Peers
	lastPSSCH nr.Slot
	lastPower nr.DBm

	arbiter *arbitration.Arbiter
	coordinator
	shared  *sharedState // nil in licensed spectrum
	granted *grantState  // nil in mode 2
}

// New returns a scheduler. A sync source sends the configured S-SS/PSBCH blocks.
// The seed, with the UE's identity, drives all that is random.
func New(c sched.Config, syncSource bool, seed uint64) *Scheduler {
	s := &Scheduler{
		Rules: sched.NewRules(c), Observer: unobserved{}, config: c,
		answers: make([]sched.PSFCH, 0, maxPending), expected: make([]Expectation, 0, maxPending), merged: make([]ranked, 0, maxPending), ranks: make([]int, 0, maxPending),
		peers: pathloss.Peers{Filter: c.Power.Filter}, arbiter: arbitration.New(c.Coexist, c.Carrier.Numerology), lastPSSCH: -1,
	}
	s.Slots.SyncSource = syncSource
	data, random := &s.config.Data, rand.New(rand.NewPCG(seed^uint64(c.Carrier.Centre), uint64(c.Link.ID)))
	s.sensor = sensor.New(c.Sensing, data, s.Slots)
	s.Congestion = meter.New(c.Congestion, c.Carrier.Numerology, s.Slots, data.Cells(data.Whole()).Count())
	s.harq = sender.New(sender.Surroundings{
		Pool: data, Slots: s.Slots, Feedback: s.Feedback, Sensor: s.sensor, Random: random,
		Advice: s.advice, OnEnd: s.end, OnSelect: func(h harq.Selection) { s.Observer.Selected(h) },
	}, c.Link.Link, len(c.Traffic))
	for i := range s.sending {
		s.sending[i].members = make([]int, 0, sched.MaxMembers)
	}
	s.blocks.Identity, s.blocks.sends = selector.Identity{ID: c.Sync.ID, InCoverage: c.Sync.InCoverage}, syncSource
	s.coordinator, s.shared, s.granted = s.newCoordinator(random), newSharedState(&s.config, random), newGrantState(&s.config)
	return s
}

// Follow is Rules.Follow. Another pattern numbers the pool's slots anew.
func (s *Scheduler) Follow(bits nr.TDDBits) bool {
	before := s.TDD()
	ok := s.Rules.Follow(bits)
	if s.TDD() != before {
		s.Forget()
	}
	return ok
}

// Forget gives up all that waits for a slot or was heard in one, for when they are numbered anew.
func (s *Scheduler) Forget() {
	s.answers, s.expected, s.due = s.answers[:0], s.expected[:0], nil
	s.harq.Abandon()
	s.sensor.Forget()
	s.Congestion.Forget()
	s.forgetCoordination()
	s.shared.forget()
	s.granted.forget()
}

// Done takes note of what the last step of a plan has sent. A burst that did not go out must have been
// taken out of the plan, by Plan.Cancel.
func (s *Scheduler) Done(p *Plan) {
	s.shared.sent(s, p)
	switch {
	case p.AtFeedback:
		s.retryFeedback(p)
	case p.SendSSB:
		s.blocks.sent = p.Slot - nr.Slot(p.SSB.Occasion*(s.config.Sync.AdditionalGap+1))
	case s.due != nil:
		s.doneData(p)
	}
}
