package sender

import (
	"slices"

	"github.com/slphy/slphy/internal/sched/sensor"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
)

// maintain keeps a process in resources that are still good.
func (s *Sender) maintain(p *Process, now nr.Slot) {
	switch {
	case !p.selected && (p.First == p.Last || now+1 >= s.Slots.Slot(p.First)):
		s.begin(p, now)
	case p.selected && len(p.resources) == 0 && p.awaited == 0:
		p.Period = 0 // these are for this block alone
		s.selectFor(p, now, harq.MoreNeeded)
	}
	for s.Sensor.Mechanism != sensing.Random {
		i := slices.IndexFunc(p.resources, func(r planned) bool { return !r.checked })
		if i < 0 || !s.near(p.resources[i].Slot, now) {
			return
		}
		s.check(p, i, now)
	}
}

// near reports whether a slot is at most T3 away.
func (s *Sender) near(slot pool.Index, now nr.Slot) bool {
	return s.Slots.Slot(slot) <= now+nr.Slot(s.Pool.TProc1())
}

// again is request for a process that has its grant, with a window from a slot on. Partial sensing
// keeps to what is left of its candidate slots.
func (s *Sender) again(p *Process, now nr.Slot, first pool.Index) (sensor.Request, picking) {
	r, k := s.request(p, now)
	least, most := s.bounds(p, now)
	r.First, r.Last = first, max(p.last, p.resources[len(p.resources)-1].Slot)
	if s.Sensor.Mechanism == sensing.Partial {
		r.First = max(first, min(p.first, p.resources[0].Slot))
	} else {
		r.Last = max(r.Last, least)
	}
	r.Last = min(r.Last, most)
	return r, k
}

// check looks at a process's i-th resource, T3 before it. It re-evaluates those that its SCI is the
// first to announce, and checks the resource itself for pre-emption (TS 38.321 5.22.1.2a).
func (s *Sender) check(p *Process, i int, now nr.Slot) {
	p.resources[i].checked = true
	var room [3]planned
	signalled := room[:copy(room[:], p.resources[i:][:1+p.announcement(s.Pool, i).Count])]
	if s.Sensor.Preemption == 0 && !slices.ContainsFunc(signalled, func(r planned) bool { return !r.announced }) {
		return
	}
	r, k := s.again(p, now, signalled[0].Slot)
	free := s.Sensor.Select(&r)
	for j, one := range signalled {
		switch {
		case one.Slot > r.Last || free.Has(one.Resource):
		case !one.announced:
			s.replace(p, one.Slot, &k, free, harq.Reevaluation)
		case j == 0 && s.Sensor.Preempted(&r, one.Resource):
			s.replace(p, one.Slot, &k, free, harq.Preemption)
		}
	}
}

// replace swaps a process's resource in a slot for another, in its later periods too.
func (s *Sender) replace(p *Process, old pool.Index, k *picking, free *sensor.Result, cause harq.Cause) {
	p.remove(p.find(old))
	f := &s.flows[p.Flow]
	later := f.find(old + k.period)
	if k.period > 0 && later >= 0 {
		f.remove(later)
	}
	r, ok := s.pick(k, free, cause)
	if r.Slot += k.period; ok && k.period > 0 && later >= 0 && f.find(r.Slot) < 0 {
		f.add(planned{Resource: r, announced: true})
	}
}

// Avoid moves the UE off a reserved resource that is in conflict. shunned is that resource, or all
// of its slot (TS 38.321 5.22.1.2b).
func (s *Sender) Avoid(shunned sensing.Resource, now nr.Slot) {
	first, _ := s.Slots.Index(now + 1)
	if shunned.Slot < first || s.link.Mode1 {
		return
	}
	meets := func(r planned) bool { return s.overlap(r.Resource, shunned) }
	for i := range s.processes {
		if p := &s.processes[i]; p.busy && slices.ContainsFunc(p.resources, meets) {
			r, k := s.again(p, now, max(first, p.earliest))
			k.shunned = &shunned
			s.replace(p, shunned.Slot, &k, s.Sensor.Select(&r), harq.Conflict)
			return
		}
	}
	for i := range s.flows {
		f := &s.flows[i]
		if j := slices.IndexFunc(f.resources, meets); j >= 0 {
			r := sensor.Request{
				Now: now, First: max(first, min(f.first, shunned.Slot)), Last: max(f.last, shunned.Slot),
				Priority: f.priority, Shape: f.resources[j].Place, Period: f.period, Repeats: 10 * f.counter, Failed: s.Failed,
			}
			_, r.Avoid = s.Advice(-1)
			f.remove(j)
			s.pick(&picking{grant: &f.grant, now: now, period: s.Slots.Logical(f.period), slots: 1, shunned: &shunned, want: 1}, s.Sensor.Select(&r), harq.Conflict)
		}
	}
}
