// Package sched decides what a UE sends and listens for in each slot. It is pure logic, without
// samples, clocks or goroutines. Each procedure has a sub-package.
//
// A slot is planned in two steps, each just before its burst is due: Group.Plan for the block or the
// PSSCH, and Group.PlanFeedback for the PSFCHs. After each, in shared spectrum, come Scheduler.Contends
// and Scheduler.Access. Scheduler.Done then takes note of what has gone out.
package sched

import (
	"math/rand/v2"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/coexist"
	"github.com/slphy/slphy/sched/congestion"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/iuc"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/sensing"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/syncref"
	"github.com/slphy/slphy/sched/tdd"
	"github.com/slphy/slphy/sched/uplink"
)

// Config is all that the rules depend on, for one carrier. Package configs builds valid ones.
type Config struct {
	Carrier    nr.Carrier
	TDD        tdd.Config
	Sync       slss.Config
	SSBShift   int // subcarriers from Sync.StartPRB to the block, which the standard has at 0
	Reference  syncref.Config
	Pool       pool.Config
	Feedback   feedback.Config
	Power      power.Config
	Data       sci.Pool
	Sensing    sensing.Config
	Congestion congestion.Config
	Scheme1    iuc.Scheme1
	Scheme2    iuc.Scheme2
	Coexist    coexist.Config
	Shared     Shared
	Mode1      Mode1
	Link       Link
	Traffic    []Traffic
	Script     Script
}

// SSBFrequency is the frequency of subcarrier 66 of the S-SS/PSBCH block.
func (c *Config) SSBFrequency() nr.Hz {
	return c.Carrier.Frequency(c.Sync.StartPRB, c.SSBShift+nr.SSBCentre)
}

// Observer is told of decisions that are not part of a plan.
type Observer interface {
	Ended(Ended)
	Selected(harq.Selection)
	Coordinated(Coordination)
	Granted(Granted)
	Reported(uplink.Report)
}

type unobserved struct{}

func (unobserved) Ended(Ended)              {}
func (unobserved) Selected(harq.Selection)  {}
func (unobserved) Coordinated(Coordination) {}
func (unobserved) Granted(Granted)          {}
func (unobserved) Reported(uplink.Report)   {}

// Scheduler plans one UE's slots on one carrier.
type Scheduler struct {
	Slots      *pool.Slots
	Feedback   *feedback.Mapper
	Congestion *congestion.Meter
	Observer   Observer

	config  Config
	now     nr.Slot // the slot planned last
	pattern tdd.Config
	blocks  blocks

	answers  []PSFCH
	expected []Expectation
	merged   []ranked // the PSFCHs of all carriers
	ranks    []int

	harq      *harq.Sender
	due       *harq.Process
	sending   [harq.Processes]sending
	sensor    *sensing.Sensor
	peers     power.Peers
	lastPSSCH nr.Slot
	lastPower nr.DBm

	arbiter *coexist.Arbiter
	coordinator
	shared  *sharedState // nil in licensed spectrum
	granted *grantState  // nil in mode 2
}

// New returns a scheduler. A sync source sends the configured S-SS/PSBCH blocks.
// The seed, with the UE's identity, drives all that is random.
func New(c Config, syncSource bool, seed uint64) *Scheduler {
	s := &Scheduler{
		Slots: pool.NewSlots(c.Carrier, c.Sync, c.TDD, c.Pool), Observer: unobserved{}, config: c, pattern: c.TDD,
		answers: make([]PSFCH, 0, maxPending), expected: make([]Expectation, 0, maxPending), merged: make([]ranked, 0, maxPending), ranks: make([]int, 0, maxPending),
		peers: power.Peers{Filter: c.Power.Filter}, arbiter: coexist.New(c.Coexist, c.Carrier.Numerology), lastPSSCH: -1,
	}
	s.Slots.SyncSource = syncSource
	data, random := &s.config.Data, rand.New(rand.NewPCG(seed^uint64(c.Carrier.Centre), uint64(c.Link.ID)))
	s.Feedback, s.sensor = feedback.NewMapper(data, s.Slots, c.Feedback), sensing.New(c.Sensing, data, s.Slots)
	s.Congestion = congestion.New(c.Congestion, c.Carrier.Numerology, s.Slots, data.Cells(data.Whole()).Count())
	s.harq = harq.NewSender(harq.Surroundings{
		Pool: data, Slots: s.Slots, Feedback: s.Feedback, Sensor: s.sensor, Random: random,
		Advice: s.advice, OnEnd: s.end, OnSelect: func(h harq.Selection) { s.Observer.Selected(h) },
	}, c.Link.Link, len(c.Traffic))
	for i := range s.sending {
		s.sending[i].members = make([]int, 0, MaxMembers)
	}
	s.blocks.Identity, s.blocks.sends = syncref.Identity{ID: c.Sync.ID, InCoverage: c.Sync.InCoverage}, syncSource
	s.coordinator, s.shared, s.granted = s.newCoordinator(random), newSharedState(&s.config, random), newGrantState(&s.config)
	return s
}

// Follow takes the sl-TDD-Config of the sync source's PSBCH. It counts only where no pattern is
// configured (TS 38.214 8). Follow reports whether the bits could be used or were not needed.
func (s *Scheduler) Follow(bits nr.TDDBits) bool {
	if s.config.TDD.Provided() {
		return true
	}
	pattern, ok := tdd.Read(bits, s.config.Carrier.Numerology)
	if ok && pattern != s.pattern {
		s.Forget()
		s.pattern = pattern
		s.Slots.SetTDD(pattern)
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
