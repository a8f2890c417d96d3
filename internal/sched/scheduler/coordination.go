package scheduler

import (
	"math/rand/v2"

	"github.com/slphy/slphy/internal/sched/coordination"
	"github.com/slphy/slphy/internal/sched/sender"
	"github.com/slphy/slphy/internal/sched/sensor"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/iuc"
	"github.com/slphy/slphy/sched/mac"
	"github.com/slphy/slphy/sched/sensing"
)

// In ms: how long an answer may take, how long the window asked about is, and how often a UE offers
// a set unasked. The window is as long as the longest T2min.
const (
	answerTime, askedWindow, unaskedInterval = 2 * controlBudget, 20, 100
)

// maxSets is how many received sets are kept. Beyond that, the oldest gives way.
const maxSets = 16

type advice struct {
	DestID int
	set    coordination.Set
	until  nr.Slot
}

// coordinator is both sides of inter-UE coordination.
type coordinator struct {
	detector     *coordination.Detector
	adviser      *coordination.Adviser
	codec        coordination.Codec
	received     [maxSets]advice // each peer's latest set of each type
	own, shunned []sensor.Claim
	nextUnasked  nr.Slot
}

func (s *Scheduler) newCoordinator(random *rand.Rand) coordinator {
	c := &s.config
	return coordinator{
		detector: coordination.NewDetector(c.Scheme2, &c.Data, s.Feedback, c.Feedback.MinGap, &c.Sensing), adviser: coordination.NewAdviser(c.Scheme1, s.sensor, s.Slots, random),
		codec: coordination.Codec{Pool: &c.Data, Slots: s.Slots}, own: make([]sensor.Claim, 0, harq.MaxTransmissions*(harq.Processes+len(c.Traffic))),
		shunned: make([]sensor.Claim, 0, maxSets*coordination.MaxSet),
	}
}

func (s *Scheduler) forgetCoordination() {
	s.detector.Forget()
	clear(s.received[:])
	s.nextUnasked = 0
}

func (s *Scheduler) inSlots(ms int) nr.Slot { return nr.Slot(ms << s.config.Carrier.Mu) }

// findConflicts is UE-A's part of scheme 2.
func (s *Scheduler) findConflicts(t *sci.Transmission, rsrp nr.DBm, forMe bool) {
	r := coordination.Reservation{PSSCH: s.Describe(t), RSRP: rsrp, ForMe: forMe, TakesConflict: t.SCI1.TakesConflict}
	reserved, _ := s.Slots.Index(r.Reserved.Slot)
	s.detector.Hear(r, s.harq.Sends(reserved), func(c coordination.Conflict) {
		if s.answer(sched.PSFCH{PSSCH: c.PSSCH, Value: feedback.Conflict}, 0, c.Earliest) == nil {
			s.Observer.Coordinated(sched.Coordination{Step: sched.FindsConflict, Peer: c.SourceID, Count: 1, Cause: c.Cause})
		}
	})
}

// avoid is UE-B's part.
func (s *Scheduler) avoid(reserved feedback.Allocation) {
	if s.config.Feedback.SlotLevelExclusion {
		reserved.Place = s.config.Data.Whole()
	}
	slot, _ := s.Slots.Index(reserved.Slot)
	s.harq.Avoid(sensing.Resource{Slot: slot, Place: reserved.Place}, s.now)
}

// ask requests a set for a block that is about to select resources, and makes it wait for the answer.
func (s *Scheduler) ask(destination mac.ID, b *harq.Block, now nr.Slot) {
	c := &s.config
	shape, _, err := c.Link.Fit(&c.Data, b.Format, b.Bytes)
	if !c.Scheme1.Explicit || c.Scheme1.Type == iuc.NoSet || c.Link.Mode1 || err != nil || b.SCI2.Cast != nr.Unicast ||
		s.harq.Holds(b.Flow) || b.Budget <= answerTime+askedWindow || s.harq.FreeCount() < 2 || s.Slots.Len() == 0 {
		return
	}
	first, _ := s.Slots.Index(now + s.inSlots(answerTime))
	last := first + max(s.Slots.Logical(askedWindow), 1)
	request := sci.Request{Priority: b.Priority, Subchannels: shape.Subchannels, RBSets: shape.RBSets, Window: [2]sci.SlotField{s.codec.Field(first), s.codec.Field(last)}}
	request.Period, _ = harq.PeriodIndex(&c.Data, b.Period)
	sci2 := sci.Format2{Requests: true, NonPreferred: c.Data.UEBPicksType && c.Scheme1.Type == iuc.NonPreferred, Request: request}
	if s.sendControl(destination, sci.Format2C, sci2, c.Scheme1.RequestPriority, now) != nil {
		b.First, b.Last = first, last
		s.Observer.Coordinated(sched.Coordination{Step: sched.Asks, Peer: destination.AsDestination(), Type: c.Scheme1.Type})
	}
}

// coordinate acts on an SCI of format 2-C from a peer.
func (s *Scheduler) coordinate(t *sci.Transmission, peer mac.ID) {
	c, kind := &s.config, iuc.Preferred
	if t.SCI2.NonPreferred || t.SCI2.Requests && !c.Data.UEBPicksType && c.Scheme1.Type == iuc.NonPreferred {
		kind = iuc.NonPreferred
	}
	switch asked := &t.SCI2.Request; {
	case !t.SCI2.Requests && (c.Scheme1.Explicit || c.Scheme1.Condition):
		const lifetime = 1000 // ms, after which a periodic resource has likely moved
		a := s.roomFor(peer.AsDestination(), kind)
		*a = advice{peer.AsDestination(), s.codec.Unpack(&t.SCI2.Provided, kind, t.Slot), t.Slot + s.inSlots(lifetime)}
		s.Observer.Coordinated(sched.Coordination{Step: sched.Takes, Peer: t.SCI2.SourceID, Type: kind, Count: a.set.Count})
	case t.SCI2.Requests && c.Scheme1.Explicit:
		r := sensor.Request{Priority: asked.Priority, Shape: sci.Place{Subchannels: asked.Subchannels, RBSets: asked.RBSets}, Period: c.Data.PeriodMS(asked.Period)}
		r.Repeats = sender.FewestRepeats
		r.First, _ = s.Slots.Index(max(s.codec.Slot(asked.Window[0], t.Slot), s.now+1))
		r.Last, _ = s.Slots.Index(s.codec.Slot(asked.Window[1], t.Slot))
		s.give(peer, kind, &r, c.Scheme1.AnswerPriority)
	}
}

// roomFor returns the set that a new one replaces.
func (s *Scheduler) roomFor(destID int, kind iuc.SetType) *advice {
	oldest := &s.received[0]
	for i := range s.received {
		if a := &s.received[i]; a.DestID == destID && a.set.Type == kind {
			return a
		} else if a.until < oldest.until {
			oldest = a
		}
	}
	return oldest
}

// warn gives a non-preferred set, unasked, to a peer whose block got through only when sent again.
func (s *Scheduler) warn(t *sci.Transmission, peer mac.ID) {
	if c := &s.config.Scheme1; c.Condition && t.SCI2.RV != 0 && t.SCI1.Format != sci.Format2C && s.now >= s.nextUnasked {
		s.nextUnasked = s.now + s.inSlots(unaskedInterval)
		r := sensor.Request{Priority: t.SCI1.Priority}
		r.First, _ = s.Slots.Index(s.now + s.inSlots(controlBudget))
		r.Last = r.First + s.Slots.Logical(unaskedInterval)
		s.give(peer, iuc.NonPreferred, &r, c.ConditionPriority)
	}
}

func (s *Scheduler) give(peer mac.ID, kind iuc.SetType, r *sensor.Request, priority int) {
	r.Now, s.own = s.now, s.own[:0]
	s.harq.Claims(func(c sensor.Claim) {
		c.Place = s.config.Data.Whole()
		s.own = append(s.own, c)
	})
	var claims []sensor.Claim
	if kind == iuc.Preferred {
		claims = s.adviser.Preferred(r, s.own)
	} else {
		claims = s.adviser.NonPreferred(r, s.own, peer.AsSource())
	}
	if len(claims) == 0 {
		return
	}
	sci2 := sci.Format2{NonPreferred: kind == iuc.NonPreferred, Provided: s.codec.Pack(claims)}
	if s.sendControl(peer, sci.Format2C, sci2, priority, s.now) != nil {
		s.Observer.Coordinated(sched.Coordination{Step: sched.Gives, Peer: peer.AsDestination(), Type: kind, Count: s.codec.Unpack(&sci2.Provided, kind, s.now).Count})
	}
}

// advice returns the set that a destination prefers, and all that any peer does not (TS 38.321
// 5.22.1.1, 5.22.1.10.2).
func (s *Scheduler) advice(destID int) (preferred, nonPreferred []sensor.Claim) {
	s.shunned = s.shunned[:0]
	for i := range s.received {
		switch a := &s.received[i]; {
		case s.now > a.until:
		case a.set.Type == iuc.NonPreferred:
			s.shunned = append(s.shunned, a.set.All()...)
		case a.DestID == destID:
			preferred = a.set.All()
		}
	}
	return preferred, s.shunned
}
