// Package sched decides what a UE sends and listens for in each slot. It is pure logic, without
// samples, clocks or goroutines. Each procedure has a sub-package.
package sched

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/tdd"
)

// Config is all that the rules depend on. Package configs builds valid ones.
type Config struct {
	Carrier  nr.Carrier
	TDD      tdd.Config
	Sync     slss.Config
	Pool     pool.Config
	Feedback feedback.Config
	Power    power.Config
	Data     sci.Pool
	Link     Link
	Traffic  []Traffic
	Script   Script
}

// SSBFrequency is the frequency of subcarrier 66 of the S-SS/PSBCH block.
func (c *Config) SSBFrequency() nr.Hz { return c.Carrier.Frequency(c.Sync.StartPRB, nr.SSBCentre) }

// Scheduler plans one UE's slots.
type Scheduler struct {
	Slots    *pool.Slots
	Feedback *feedback.Mapper
	OnEnd    func(Ended) // if set, is told of each packet that is done with

	config     Config
	syncSource bool
	pattern    tdd.Config
	answers    []PSFCH
	expected   []Expectation
	ranks      []int
	harq       *harq.Sender
	sending    [harq.Processes]sending
}

// maxPending bounds the feedback that waits for its slot, in each direction.
const maxPending = 1024

// Why something is dropped.
var (
	ErrNotUplink   = errors.New("the S-SSB slot is not all uplink in the TDD pattern (TS 38.213 16.1)")
	ErrPSFCHPower  = errors.New("more urgent PSFCHs take all the power, or all that the UE can send at once (TS 38.213 16.2.3)")
	ErrHalfDuplex  = errors.New("a UE cannot send and receive PSFCH at once, and the other is as urgent or more (TS 38.213 16.2.4.2)")
	ErrTooMany     = errors.New("more than 1024 PSFCHs are waiting for their slots")
	ErrSlotSkipped = errors.New("its slot passed before the UE was ready, or while it had no samples")
)

// New returns a scheduler. A sync source sends S-SS/PSBCH blocks.
// The seed, with the UE's identity, drives the choice of resources.
func New(c Config, syncSource bool, seed uint64) *Scheduler {
	slots := pool.NewSlots(c.Carrier, c.Sync, c.TDD, c.Pool)
	s := &Scheduler{
		Slots: slots, Feedback: feedback.NewMapper(c.Carrier.Numerology, slots, c.Pool.Subchannels, c.Feedback),
		config: c, syncSource: syncSource, pattern: c.TDD,
		answers: make([]PSFCH, 0, maxPending), expected: make([]Expectation, 0, maxPending), ranks: make([]int, 0, maxPending),
	}
	s.harq = harq.NewSender(&s.config.Data, c.Link.Link, slots, s.Feedback, len(c.Traffic), rand.New(rand.NewPCG(seed, uint64(c.Link.ID))), s.end)
	for i := range s.sending {
		s.sending[i].members = make([]int, 0, MaxMembers)
	}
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

// Forget gives up the packets and the feedback that are waiting, for when the slots are numbered anew.
func (s *Scheduler) Forget() {
	s.answers, s.expected = s.answers[:0], s.expected[:0]
	s.harq.Abandon()
}

// SSB returns the block that this UE would send in a slot.
func (s *Scheduler) SSB(slot nr.Slot) SSB {
	c := &s.config
	dfn, index := c.Carrier.Split(slot)
	return SSB{c.Sync.ID, nr.NewMIB(s.pattern.Bits(c.Carrier), c.Sync.InCoverage, dfn, index), c.Power.SSB(c.Carrier.Numerology)}
}

// Plan starts p with a slot's block or PSSCH. Slots are planned in ascending order.
func (s *Scheduler) Plan(p *Plan, slot nr.Slot) {
	*p = Plan{Slot: slot, HasPSFCH: s.Feedback.HasPSFCH(slot), PSFCHs: p.PSFCHs[:0], Expected: p.Expected[:0], Drops: p.Drops[:0]}
	if s.syncSource && s.Slots.Kind(slot) == pool.SSB {
		if p.SendSSB = s.pattern.UplinkFrom(s.config.Carrier.Numerology, slot, 0); p.SendSSB {
			p.SSB = s.SSB(slot)
		} else {
			p.Drops = append(p.Drops, Drop{Channel: ChannelSSB, Reason: ErrNotUplink})
		}
	}
	s.planData(p)
	s.play(p)
}

// PlanFeedback adds the slot's PSFCHs to p. It is a step of its own so that it can be left until
// just before their symbols, which gives a PSSCH the longest time to be decoded.
func (s *Scheduler) PlanFeedback(p *Plan) {
	p.Drops = p.Drops[:0]
	s.collect(p)
	slices.SortStableFunc(p.PSFCHs, func(a, b PSFCH) int { return cmp.Compare(a.rank(), b.rank()) })
	p.halfDuplex()
	s.setPower(p)
}

// answer queues the PSFCH that gives value for a received PSSCH.
func (s *Scheduler) answer(pssch feedback.PSSCH, member int, value feedback.Value) error {
	if !value.Sent(pssch.Cast) {
		return nil
	}
	r, err := s.Feedback.Resource(pssch, member, value == feedback.Conflict)
	if err == nil && len(s.answers) == maxPending {
		err = ErrTooMany
	}
	if err == nil {
		s.answers = append(s.answers, PSFCH{r, pssch, value})
	}
	return err
}

// expect queues the reception of the feedback for a PSSCH that was sent.
func (s *Scheduler) expect(p *Plan, x Expectation) {
	r, err := s.Feedback.Resource(x.PSSCH, 0, x.Conflict)
	if err == nil && len(s.expected) == maxPending {
		err = ErrTooMany
	}
	if err != nil {
		p.dropPSFCH(true, err)
		return
	}
	x.slot = r.Slot
	s.expected = append(s.expected, x)
}

// collect moves the feedback that is due into p.
func (s *Scheduler) collect(p *Plan) {
	s.answers = slices.DeleteFunc(s.answers, func(f PSFCH) bool {
		if f.Slot == p.Slot {
			p.PSFCHs = append(p.PSFCHs, f)
		} else if f.Slot < p.Slot {
			p.dropPSFCH(false, ErrSlotSkipped)
		}
		return f.Slot <= p.Slot
	})
	s.expected = slices.DeleteFunc(s.expected, func(x Expectation) bool {
		if x.slot == p.Slot {
			p.Expected = append(p.Expected, x)
		} else if x.slot < p.Slot {
			p.dropPSFCH(true, ErrSlotSkipped)
		}
		return x.slot <= p.Slot
	})
}

func (s *Scheduler) setPower(p *Plan) {
	if len(p.PSFCHs) == 0 {
		return
	}
	s.ranks = s.ranks[:0]
	for _, f := range p.PSFCHs {
		s.ranks = append(s.ranks, f.rank())
	}
	count, each := s.config.Power.PSFCHs(s.config.Carrier.Numerology, s.ranks)
	for range p.PSFCHs[count:] {
		p.dropPSFCH(false, ErrPSFCHPower)
	}
	p.PSFCHs, p.PSFCHPower = p.PSFCHs[:count], each
}
