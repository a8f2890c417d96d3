package analysis

import (
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/feedback"
)

// patience is how many slots after its last occasion a PSFCH is still taken for a late answer.
const patience = 12

// ghost is how far below a PSFCH its image and its leakage lie, which are no PSFCHs of their own.
const ghost nr.DB = 25

// feedbackState pairs a carrier's PSFCHs with the PSSCHs that they answer.
type feedbackState struct {
	asked    []*question
	unpaired []*answer
	scanned  nr.Slot // the last slot searched for strays
}

// question is a PSSCH that may be answered.
type question struct {
	*Burst
	feedback.PSSCH
	asks      bool // for HARQ-ACK
	resources []feedback.Resource
	destID    int
	expires   nr.Slot
	answered  bool
}

// answer is a PSFCH that is on none of those resources.
type answer struct {
	*Burst
	feedback.Resource
	ack, conflict bool
	// hops says that it has the standard's sequence and hopping for its m0, as a dialect's may not.
	hops bool
}

func (a *Analyser) expectFeedback(b *burst) {
	_, t := b.transmission(b.event, b.number)
	rules := b.standard.rules
	q := &question{Burst: b.Burst, PSSCH: rules.Describe(t), asks: t.SCI2.Feedback, destID: t.SCI2.DestID, expires: b.number}
	if r, err := b.rules.Feedback.Resource(q.PSSCH, 0, false); err == nil && q.asks {
		q.expires = r.Slot // a dialect may answer later than the standard
	}
	for n := 1; n <= b.config.Feedback.Occasions(); n++ {
		// Any member of a group may answer.
		for member := 0; q.asks; member++ {
			r, err := rules.Feedback.At(n, q.PSSCH, member, false)
			if err != nil || r.MID != member || member == r.R {
				break
			}
			q.resources, q.expires = append(q.resources, r), max(q.expires, r.Slot+patience)
		}
		if r, err := rules.Feedback.At(n, q.PSSCH, 0, true); err == nil {
			q.expires = max(q.expires, r.Slot)
		}
	}
	if q.expires > b.number {
		b.feedback.asked = append(b.feedback.asked, q)
	}
}

func same(x, y *feedback.Resource) bool { return x.Slot == y.Slot && x.PRBs == y.PRBs && x.M0 == y.M0 }

func (k *carrier) isAnswer(q *question, f *answer) bool {
	if !f.conflict {
		return slices.ContainsFunc(q.resources, func(r feedback.Resource) bool { return same(&r, &f.Resource) })
	}
	for n := 1; n <= k.config.Feedback.Occasions(); n++ {
		if r, err := k.standard.rules.Feedback.At(n, q.PSSCH, 0, true); err == nil && same(&r, &f.Resource) {
			return true
		}
	}
	return false
}

// allows reports whether a PSFCH has a cyclic shift of the pair that may be sent (TS 38.213 Table 16.3-3).
func (q *question) allows(f *answer) bool { return !f.ack || q.Cast != nr.GroupcastNACK }

// questionOf returns the PSSCH whose resource a PSFCH is on. Those that collided share one.
func (k *carrier) questionOf(f *answer) (found *question) {
	for _, q := range k.feedback.asked {
		if (found == nil || !found.allows(f)) && k.isAnswer(q, f) {
			found = q
		}
	}
	return found
}

// pairFeedback takes a slot's PSFCHs.
func (a *Analyser) pairFeedback(all []*burst) {
	for _, b := range all {
		p, state := &b.event.PSFCH, &b.feedback
		f := &answer{b.Burst, feedback.Resource{Slot: b.number, PRBs: p.PRBs, M0: p.M0}, p.Value == feedback.ACK, p.Value == feedback.Conflict, b.hopsAsStandard()}
		if b.standard != b.carrier && !f.conflict {
			a.pairAsReceiver(b, f)
		} else if q := b.questionOf(f); q != nil {
			q.answered = q.answered || !f.conflict
			a.judgeAnswer(b.carrier, f, q, &f.Resource)
		} else if !slices.ContainsFunc(all, func(other *burst) bool { return other.event.Quality.RSRP > b.event.Quality.RSRP+ghost }) {
			state.unpaired = append(state.unpaired, f)
		}
	}
}

func (b *burst) hopsAsStandard() bool {
	if b.standard == b.carrier {
		return true
	}
	l := b.rebuild(b.event, b.number).first
	b.standard.rebuild(b.event, b.number)
	return slices.Equal(b.ideal[0][l], b.standard.ideal[0][l])
}

// pairAsReceiver is for a dialect, which tells better than any guess what a PSFCH answers.
func (a *Analyser) pairAsReceiver(b *burst, f *answer) {
	named := b.event.PSFCH.Answers
	i := slices.IndexFunc(b.feedback.asked, func(q *question) bool {
		return named.Known && b.InCycle(q.Slot) == int(b.Join(named.DFN, named.Slot)) && q.SourceID == named.SourceID && q.Subchannel == named.Subchannel
	})
	if i < 0 {
		a.judgeAlone(b.carrier, f)
		return
	}
	q := b.feedback.asked[i]
	if q.answered = true; len(q.resources) == 0 {
		a.judgeAnswer(b.carrier, f, q, nil)
		return
	}
	// The dialect has no groups, and its M_ID is 0.
	a.judgeAnswer(b.carrier, f, q, &q.resources[0])
}

// settleFeedback judges the PSFCHs for which it is clear by now which PSSCHs have no other answer.
func (a *Analyser) settleFeedback(k *carrier, now nr.Slot) {
	state := &k.feedback
	waits := func(f *answer) bool {
		return slices.ContainsFunc(state.asked, func(q *question) bool {
			return q.Slot < f.Slot && !q.answered && len(q.resources) > 0 && q.resources[len(q.resources)-1].Slot > now
		})
	}
	for ; len(state.unpaired) > 0 && (state.unpaired[0].Slot > now || !waits(state.unpaired[0])); state.unpaired = slices.Delete(state.unpaired, 0, 1) {
		f := state.unpaired[0]
		if q, r := state.likeliest(f); q != nil {
			q.answered = true
			a.judgeAnswer(k, f, q, r)
		} else {
			a.judgeAlone(k, f)
		}
	}
	oldest := now
	if len(state.unpaired) > 0 {
		oldest = state.unpaired[0].Slot
	}
	// A PSSCH after the present slot is from before the slots were numbered anew.
	state.asked = slices.DeleteFunc(state.asked, func(q *question) bool { return q.expires < oldest || q.Slot > now })
}

// likeliest returns the unanswered PSSCH whose resource a PSFCH misses in the fewest ways.
func (s *feedbackState) likeliest(f *answer) (best *question, due *feedback.Resource) {
	var least [3]int
	for _, q := range s.asked {
		for i := 0; i < len(q.resources) && !q.answered && !f.conflict && q.Slot < f.Slot && f.Slot <= q.expires; i++ {
			r := &q.resources[i]
			// Many PSSCHs are answered in one slot, so the PRB says more.
			miss := [3]int{count(r.Slot != f.Slot, r.PRBs != f.PRBs, r.M0 != f.M0), count(r.PRBs != f.PRBs), int(max(r.Slot-f.Slot, f.Slot-r.Slot))}
			// With NACK only, most PSSCHs rightly have no answer.
			if plausible := miss[0] == 1 || miss[0] == 2 && q.Cast != nr.GroupcastNACK; plausible && (best == nil || slices.Compare(miss[:], least[:]) < 0) {
				best, due, least = q, r, miss
			}
		}
	}
	return best, due
}

func count(facts ...bool) (n int) {
	for _, fact := range facts {
		if fact {
			n++
		}
	}
	return n
}

func (a *Analyser) judgeAnswer(k *carrier, f *answer, q *question, due *feedback.Resource) {
	f.Answers = q.ID
	if a.SourceID != nil && (q.Cast != nr.Unicast || q.destID&0xff != *a.SourceID) {
		return
	}
	c, asked := a.checks, q.slot.Name
	if due == nil {
		c.feedbackSlot.require(f.Burst, false, ", for a PSSCH in %s, which is no slot of the pool", asked)
		c.feedbackPRB.hide("the PSSCH that is answered is not in the pool")
		a.judgeShiftAlone(k, f)
		return
	}
	c.feedbackSlot.require(f.Burst, f.Slot == due.Slot, ", where the PSSCH of %s is answered in %s", asked, k.FormatSlot(due.Slot))
	c.feedbackPRB.require(f.Burst, f.PRBs == due.PRBs, ", on PRB %v where the PSSCH of %s is answered on %v", f.PRBs, asked, due.PRBs)
	switch {
	case !f.hops:
		a.judgeShiftAlone(k, f)
	case f.M0 == due.M0:
		c.feedbackCS.require(f.Burst, q.allows(f), ", an ACK where the PSSCH of %s asks for NACK only", asked)
	default:
		c.feedbackCS.require(f.Burst, false, ", with m0 %d where the PSSCH of %s is answered with %d", f.M0, asked, due.M0)
	}
}

// judgeAlone can only fault a PSFCH that no PSSCH at all could have led to.
func (a *Analyser) judgeAlone(k *carrier, f *answer) {
	if a.SourceID != nil {
		return
	}
	rules, isUnit := k.standard.rules.Feedback, false
	for n := 1; n <= k.config.Feedback.Occasions(); n++ {
		isUnit = isUnit || slices.Contains(slices.Concat(rules.Units(n, f.conflict)...), f.PRBs)
	}
	possible(a.checks.feedbackSlot, f, rules.HasPSFCH(f.Slot), ", a slot without PSFCH resources")
	possible(a.checks.feedbackPRB, f, isUnit, ", on PRB %v, outside sl-PSFCH-RB-Set", f.PRBs)
	a.judgeShiftAlone(k, f)
}

func (a *Analyser) judgeShiftAlone(k *carrier, f *answer) {
	if !f.hops {
		a.checks.feedbackCS.require(f.Burst, false, ", whose sequence is not that of TS 38.211 8.3.4.2 for m0 %d", f.M0)
		return
	}
	config, isPair := &k.config.Feedback, false
	for pair := range config.Pairs {
		isPair = isPair || config.M0(pair) == f.M0
	}
	possible(a.checks.feedbackCS, f, isPair, ", with m0 %d, which sl-NumMuxCS-Pair %d does not have", f.M0, config.Pairs)
}

func possible(c *check, f *answer, is bool, format string, args ...any) {
	if is {
		c.hide("the PSSCH that is answered is not in the recording, or asks for no feedback")
	} else {
		c.require(f.Burst, false, format, args...)
	}
}
