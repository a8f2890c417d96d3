package scheduler

import (
	"cmp"
	"errors"
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/uplink"
)

// maxPending bounds the feedback that waits for its slot, in each direction.
const maxPending = 1024

// Why a PSFCH is dropped.
var (
	ErrSlotSkipped = errors.New("its slot passed before the UE was ready, or while it had no samples")

	errPSFCHPower = errors.New("more urgent PSFCHs take all the power, or all that the UE can send at once (TS 38.213 16.2.3)")
	errHalfDuplex = errors.New("a UE cannot send and receive PSFCH at once, and the other is as urgent or more (TS 38.213 16.2.4.2)")
	errTooMany    = errors.New("more than 1024 PSFCHs are waiting for their slots")
)

// Expectation is feedback to listen for, at one of its occasions.
type Expectation struct {
	PSSCH    feedback.PSSCH
	Members  []int // each one's M_ID; only Groupcast has more than one
	Conflict bool  // conflict information, not HARQ-ACK
	Occasion int
	Checked  bool // the script says what the report should be
	Want     feedback.Value
	Scripted bool

	slot     nr.Slot
	listened bool
	heard    [sched.MaxMembers]feedback.Value // at the occasions so far
	// What a real PSSCH belongs to.
	process int
	ndi     bool
	grant   uplink.ID
	ordinal int
}

func isConflict(f *sched.PSFCH) bool { return f.Value == feedback.Conflict }
func rankOf(f *sched.PSFCH) int      { return f.PSSCH.Rank(isConflict(f)) }

// answer queues a PSFCH for its first occasion from a slot on.
func (s *Scheduler) answer(f sched.PSFCH, member int, earliest nr.Slot) (err error) {
	if !f.Value.Sent(f.PSSCH.Cast) {
		return nil
	}
	for first := true; first || err == nil && f.Slot < earliest; first = false {
		f.Resource, err = s.Feedback.After(f.Occasion, f.PSSCH, member, isConflict(&f))
	}
	if err == nil && len(s.answers) == maxPending {
		err = errTooMany
	}
	if err == nil {
		s.answers = append(s.answers, f)
	}
	return err
}

// expect queues the reception of feedback at its first occasion.
func (s *Scheduler) expect(x Expectation) error {
	r, err := s.Feedback.Resource(x.PSSCH, 0, x.Conflict)
	if err == nil && len(s.expected) == maxPending {
		err = errTooMany
	}
	if err == nil {
		x.slot, x.Occasion = r.Slot, r.Occasion
		s.expected = append(s.expected, x)
	}
	return err
}

// collect moves the feedback that is due into p.
func (s *Scheduler) collect(p *Plan) {
	s.answers = slices.DeleteFunc(s.answers, func(f sched.PSFCH) bool {
		if f.Slot == p.Slot {
			p.PSFCHs = append(p.PSFCHs, f)
		} else if f.Slot < p.Slot {
			p.failed = append(p.failed, f)
			p.dropPSFCH(false, ErrSlotSkipped)
		}
		return f.Slot <= p.Slot
	})
	slices.SortStableFunc(p.PSFCHs, func(a, b sched.PSFCH) int { return cmp.Compare(rankOf(&a), rankOf(&b)) })
	kept := s.expected[:0]
	for i := range s.expected {
		switch x := &s.expected[i]; {
		case x.slot == p.Slot:
			p.Expected = append(p.Expected, *x)
		case x.slot < p.Slot:
			p.unheard = append(p.unheard, *x)
			p.dropPSFCH(true, ErrSlotSkipped)
		default:
			kept = append(kept, *x)
		}
	}
	s.expected = kept
}

// retryFeedback moves what has failed to its next occasion, if it has one (TS 38.213 16.3.0).
func (s *Scheduler) retryFeedback(p *Plan) {
	for _, f := range p.failed {
		_ = s.answer(f, f.MID, p.Slot+1) // without another occasion, the drop already reported is final
	}
	for i := range p.unheard {
		s.Unheard(&p.unheard[i])
	}
	p.failed, p.unheard = p.failed[:0], p.unheard[:0]
}

// Unheard notes that the UE did not listen at an expectation's occasion.
func (s *Scheduler) Unheard(x *Expectation) {
	if !s.awaitNext(x) {
		s.Report(x, x.result())
	}
}

// Listened takes what each member's resource held at an expectation's occasion. Once each has been
// heard from, or no occasion is left, it returns what TS 38.213 16.3.1 reports to higher layers,
// which is for Report.
func (s *Scheduler) Listened(x *Expectation, values []feedback.Value) (report feedback.Value, final bool) {
	if !x.Conflict {
		s.granted.heard(x, values)
	}
	heard := x.heard[:len(values)]
	for i, v := range values {
		heard[i] = cmp.Or(heard[i], v)
	}
	if x.listened = true; slices.Contains(heard, feedback.None) && s.awaitNext(x) {
		return feedback.None, false
	}
	return x.result(), true
}

func (s *Scheduler) awaitNext(x *Expectation) bool {
	r, err := s.Feedback.After(x.Occasion, x.PSSCH, 0, x.Conflict)
	if err != nil || len(s.expected) == maxPending {
		return false
	}
	s.expected = append(s.expected, *x)
	next := &s.expected[len(s.expected)-1]
	next.slot, next.Occasion = r.Slot, r.Occasion
	return true
}

// result is None without any listening, since not even silence has then been heard.
func (x *Expectation) result() feedback.Value {
	if x.listened && !x.Conflict {
		return feedback.Report(x.PSSCH.Cast, x.heard[:len(x.Members)])
	}
	return x.heard[0]
}

// Report acts on the result of an expectation.
func (s *Scheduler) Report(x *Expectation, report feedback.Value) {
	switch {
	case x.Scripted:
	case !x.Conflict:
		s.shared.feedback(x.PSSCH.Slot, x.heard[:len(x.Members)])
		s.harq.Report(x.process, x.ndi, report, s.now)
	case report == feedback.Conflict:
		s.avoid(x.PSSCH.Reserved)
	}
}
