package harq

import (
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
)

// turnaround is how many slots after the PSFCH a retransmission may come at the earliest.
const turnaround = 2

// Cause is why resources are selected.
type Cause string

// The causes.
const (
	NewBlock     Cause = "a block without a grant (TS 38.321 5.22.1.1)"
	MoreNeeded   Cause = "the grant has run out (TS 38.321 5.22.1.2)"
	Reevaluation Cause = "re-evaluation (TS 38.321 5.22.1.2a)"
	Preemption   Cause = "pre-emption (TS 38.321 5.22.1.2a)"
	Conflict     Cause = "conflict information (TS 38.321 5.22.1.2b)"
)

// Selection is one run of the selection.
type Selection struct {
	Cause       Cause
	Left, Total int   // candidates in S_A, and M_total
	Raised      nr.DB // the RSRP thresholds
	Count       int   // of resources selected
	Preferred   int   // those of them that the destination prefers
	Slot        nr.Slot
	sci.Place   // of the first
}

// picking is a selection in progress.
type picking struct {
	*grant
	feedback bool
	slots    int               // that each pick takes
	shunned  *sensing.Resource // in conflict
	want     int
	prefer   []sensing.Claim
}

// spacing is about how many slots lie between two transmissions of a process.
func (s *Sender) spacing(p *Process, at pool.Index) int {
	if !p.SCI2.Feedback {
		return 1
	}
	return int(s.after(at)-at) + s.Pool.PSFCHPeriod/2
}

// after is the first slot for a transmission that waits for the feedback on one in a slot.
func (s *Sender) after(slot pool.Index) pool.Index {
	i, _ := s.Slots.Index(s.Feedback.LastSlot(slot) + nr.Slot(turnaround+s.link.Lead))
	return i
}

// window returns the selection window for a process: long enough for its transmissions beside the
// UE's others, at least T2min, and within the delay budget (TS 38.214 8.1.4 step 1).
func (s *Sender) window(p *Process, now nr.Slot) (first, last pool.Index) {
	first, _ = s.Slots.Index(now + 1)
	if p.First != p.Last && !p.selected {
		return max(first, p.First), p.Last
	}
	need := 2*s.wanted(p)*s.spacing(p, first) + s.link.Slots
	s.Each(func(sensing.Resource, int) { need++ })
	if p.Period > 0 {
		need = min(need, int(s.Slots.Logical(p.Period)))
	}
	least, _ := s.Slots.Index(now + nr.Slot(s.Sensor.MinWindow[p.Priority-1]<<s.Pool.Mu) + 1)
	end, _ := s.Slots.Index(p.expiry + 1)
	last = min(max(first+pool.Index(need), least), end) - 1
	// Partial sensing watches only as many candidate slots as it needs, from anywhere in the window.
	if y := pool.Index(max(s.Sensor.MinSlots[min(p.Period, 1)], need)); s.Sensor.Mechanism == sensing.Partial && y <= last-first {
		first += pool.Index(s.Random.IntN(int(last-first-y) + 2))
		last = first + y - 1
	}
	return first, last
}

func (s *Sender) request(p *Process, now nr.Slot, first, last pool.Index) (r sensing.Request, preferred []sensing.Claim) {
	r = sensing.Request{Now: now, First: first, Last: last, Priority: p.Priority, Shape: p.shape, Period: p.Period, Failed: s.Failed}
	if p.Period > 0 {
		r.Repeats = 10 * max(s.flows[p.Flow].counter, 1)
	}
	if p.SCI2.Cast == nr.Unicast {
		preferred, r.Avoid = s.Advice(p.SCI2.DestID)
	}
	return r, preferred
}

// selectFor gives a process as many resources as it wants and its window has.
func (s *Sender) selectFor(p *Process, now nr.Slot, cause Cause) {
	p.first, p.last = s.window(p, now)
	r, preferred := s.request(p, now, p.first, p.last)
	r.Slots = min(max(s.link.Slots, 1), s.wanted(p))
	s.pick(&picking{grant: &p.grant, feedback: p.SCI2.Feedback, slots: r.Slots, want: s.wanted(p), prefer: preferred}, s.Sensor.Select(&r), cause)
}

// pick draws resources from S_A with equal probability, the preferred ones first.
func (s *Sender) pick(k *picking, from *sensing.Result, cause Cause) (first sensing.Resource, ok bool) {
	report := Selection{Cause: cause, Left: len(from.Resources), Total: from.Total, Raised: from.Raised}
	for onlyPreferred := len(k.prefer) > 0; report.Count < k.want; {
		r, found := s.draw(k, from.Resources, onlyPreferred)
		if !found && !onlyPreferred {
			break
		}
		if onlyPreferred = onlyPreferred && found; !found {
			continue
		}
		if report.Count == 0 || r.Slot < first.Slot {
			first = r
		}
		for i := 0; i < k.slots && report.Count < k.want; i, report.Count, r.Slot = i+1, report.Count+1, r.Slot+1 {
			if k.add(planned{Resource: r}); onlyPreferred {
				report.Preferred++
			}
		}
	}
	if report.Count > 0 {
		report.Slot, report.Place = s.Slots.Slot(first.Slot), first.Place
		s.OnSelect(report)
	}
	return first, report.Count > 0
}

func (s *Sender) draw(k *picking, from []sensing.Resource, onlyPreferred bool) (r sensing.Resource, found bool) {
	// Most draws suit, so the whole set is looked through only when a few have not.
	const quickDraws = 8
	for i := 0; i < quickDraws && len(from) > 0 && !onlyPreferred; i++ {
		if r = from[s.Random.IntN(len(from))]; s.suits(k, r) {
			return r, true
		}
	}
	count := 0
	for _, one := range from {
		if (!onlyPreferred || s.among(k.prefer, one)) && s.suits(k, one) {
			if count++; s.Random.IntN(count) == 0 {
				r = one
			}
		}
	}
	return r, count > 0
}

func (s *Sender) among(claims []sensing.Claim, r sensing.Resource) (is bool) {
	for _, c := range claims {
		c.Each(s.Slots, r.Slot, r.Slot, func(at sensing.Resource) { is = is || s.Pool.Cells(r.Place)&^s.Pool.Cells(at.Place) == 0 })
	}
	return is
}

// suits reports whether a resource leaves time for feedback on each side, and lies near enough to
// another of the grant for an SCI to reserve it (TS 38.321 5.22.1.1).
func (s *Sender) suits(k *picking, r sensing.Resource) bool {
	if k.shunned != nil && r.Slot == k.shunned.Slot && s.Pool.Cells(r.Place)&s.Pool.Cells(k.shunned.Place) != 0 {
		return false
	}
	near, last := len(k.resources) == 0, r.Slot+pool.Index(k.slots-1)
	for _, other := range k.resources {
		if near = near || max(other.Slot-last, r.Slot-other.Slot) <= sci.MaxSlotOffset; k.feedback && s.after(last) > other.Slot && s.after(other.Slot) > r.Slot {
			return false
		}
	}
	for slot := r.Slot; near && slot <= last; slot++ {
		near = s.usable(slot)
	}
	return near
}

// usable reports whether a slot can hold a PSSCH, and holds none of this UE's.
func (s *Sender) usable(slot pool.Index) bool {
	_, fits := s.link.Pattern(s.Pool, s.Feedback.HasPSFCH(s.Slots.Slot(slot)))
	return fits && !s.Sends(slot)
}

// Sends reports whether the UE means to send in a slot.
func (s *Sender) Sends(slot pool.Index) (sends bool) {
	s.Each(func(r sensing.Resource, _ int) { sends = sends || r.Slot == slot })
	return sends
}

// maintain keeps a process in resources that are still good.
func (s *Sender) maintain(p *Process, now nr.Slot) {
	switch {
	case !p.selected && (p.First == p.Last || now+1 >= s.Slots.Slot(p.First)):
		s.begin(p, now)
	case p.selected && len(p.resources) == 0 && p.awaited == 0:
		p.Period = 0 // these are for this block alone
		s.selectFor(p, now, MoreNeeded)
	case len(p.resources) > 0 && s.Sensor.Mechanism != sensing.Random:
		s.check(p, now)
	}
}

// check re-evaluates, T3 before an SCI, the resources that it is the first to announce, and checks
// its own for pre-emption (TS 38.321 5.22.1.2a).
func (s *Sender) check(p *Process, now nr.Slot) {
	first, _ := s.Slots.Index(now + nr.Slot(s.Pool.TProc1()))
	if head := &p.resources[0]; head.checked || head.Slot > first {
		return
	}
	p.resources[0].checked = true
	signalled := p.resources[:1+p.announcement(s.Pool).Count]
	if s.Sensor.Preemption == 0 && !slices.ContainsFunc(signalled, func(r planned) bool { return !r.announced }) {
		return
	}
	// A reserved resource may have drifted out of the window that it was selected in.
	r, preferred := s.request(p, now, max(first, min(p.first, p.resources[0].Slot)), max(p.last, p.resources[len(p.resources)-1].Slot))
	free := s.Sensor.Select(&r)
	var stale [3]planned
	for _, one := range stale[:copy(stale[:], signalled)] {
		switch {
		case one.Slot < r.First || one.Slot > r.Last || free.Has(one.Resource):
		case !one.announced:
			s.replace(p, one.Resource, nil, free, preferred, Reevaluation)
		case one.Slot == first && s.Sensor.Preempted(&r, one.Resource):
			s.replace(p, one.Resource, nil, free, preferred, Preemption)
		}
	}
}

// replace swaps one of a process's resources for another, in its later periods too.
func (s *Sender) replace(p *Process, old sensing.Resource, shunned *sensing.Resource, free *sensing.Result, preferred []sensing.Claim, cause Cause) {
	p.remove(p.find(old.Slot))
	f, period := &s.flows[p.Flow], s.Slots.Logical(p.Period)
	later := f.find(old.Slot + period)
	if period > 0 && later >= 0 {
		f.remove(later)
	}
	r, ok := s.pick(&picking{&p.grant, p.SCI2.Feedback, 1, shunned, 1, preferred}, free, cause)
	if r.Slot += period; ok && period > 0 && later >= 0 && f.find(r.Slot) < 0 {
		f.add(planned{Resource: r, announced: true})
	}
}

// Avoid moves the UE off a reserved resource that is in conflict. shunned is that resource, or all
// of its slot (TS 38.321 5.22.1.2b).
func (s *Sender) Avoid(shunned sensing.Resource, now nr.Slot) {
	first, _ := s.Slots.Index(now + 1)
	for i := range s.processes {
		p := &s.processes[i]
		if j := p.find(shunned.Slot); p.busy && j >= 0 && shunned.Slot >= first && !s.link.Mode1 {
			r, preferred := s.request(p, now, max(first, min(p.first, shunned.Slot)), max(p.last, shunned.Slot))
			s.replace(p, p.resources[j].Resource, &shunned, s.Sensor.Select(&r), preferred, Conflict)
			return
		}
	}
	for i := range s.flows {
		f := &s.flows[i]
		if j := f.find(shunned.Slot); j >= 0 {
			r := sensing.Request{Now: now, First: max(first, f.first), Last: f.last, Priority: f.priority, Shape: f.resources[j].Place, Period: f.period, Repeats: 10 * f.counter, Failed: s.Failed}
			f.remove(j)
			s.pick(&picking{grant: &f.grant, feedback: f.feedback, slots: 1, shunned: &shunned, want: 1}, s.Sensor.Select(&r), Conflict)
		}
	}
}
