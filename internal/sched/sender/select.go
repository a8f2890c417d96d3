package sender

import (
	"slices"

	"github.com/slphy/slphy/internal/sched/sensor"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
)

// turnaround is how many slots after the PSFCH a retransmission may come at the earliest.
const turnaround = 2

// picking is a selection in progress.
type picking struct {
	*grant
	now     nr.Slot
	period  pool.Index        // P′, or 0
	slots   int               // that each pick takes
	shunned *sensing.Resource // in conflict
	want    int
	prefer  []sensor.Claim
}

// after is the first slot for a resource that follows one of the same grant. In a pool with PSFCH it
// leaves time for feedback, whether the block asks for any or not (TS 38.321 5.22.1.1).
func (s *Sender) after(slot pool.Index) pool.Index {
	if s.Pool.PSFCHPeriod == 0 {
		return slot + 1
	}
	i, _ := s.Slots.Index(s.Feedback.LastSlot(slot) + nr.Slot(turnaround+s.link.Lead))
	return i
}

// bounds returns the last slots that T2min and the delay budget give a selection window.
func (s *Sender) bounds(p *Process, now nr.Slot) (least, most pool.Index) {
	least, _ = s.Slots.Index(now + nr.Slot(s.Sensor.MinWindow[p.Priority-1]<<s.Pool.Mu) + 1)
	most, _ = s.Slots.Index(p.expiry + 1)
	return least - 1, most - 1
}

// window returns the selection window for a process: long enough for its transmissions beside the
// UE's others, at least T2min, and within the delay budget (TS 38.214 8.1.4 step 1).
func (s *Sender) window(p *Process, now nr.Slot) (first, last pool.Index) {
	first, _ = s.Slots.Index(now + 1)
	least, most := s.bounds(p, now)
	if first = max(first, p.earliest); p.First != p.Last && !p.selected {
		return max(first, p.First), min(p.Last, most)
	}
	spacing := int(s.after(first)-first) + s.Pool.PSFCHPeriod/2
	if s.wanted(p) == 1 && !p.SCI2.Feedback {
		spacing = 1
	}
	need := pool.Index(2*s.wanted(p)*spacing + s.link.Slots)
	s.Each(func(sensing.Resource, int) { need++ })
	if p.Period > 0 {
		need = min(need, s.Slots.Logical(p.Period))
	}
	if s.Sensor.Mechanism != sensing.Partial {
		return first, min(max(first+need-1, least), most)
	}
	// Partial sensing watches only as many candidate slots as it needs, from anywhere in the window.
	y := max(pool.Index(s.Sensor.MinSlots[min(p.Period, 1)]), need)
	if last = min(max(first+y-1, least), most); y <= last-first {
		first += pool.Index(s.Random.IntN(int(last-first-y) + 2))
		last = first + y - 1
	}
	return first, last
}

// request describes a process to the sensor, all but its window.
func (s *Sender) request(p *Process, now nr.Slot) (sensor.Request, picking) {
	r := sensor.Request{Now: now, Priority: p.Priority, Shape: p.shape, Period: p.Period, Failed: s.Failed}
	k, destID := picking{grant: &p.grant, now: now, period: s.Slots.Logical(p.Period), slots: 1, want: 1}, -1
	if p.Period > 0 {
		r.Repeats = 10 * max(s.flows[p.Flow].counter, 1)
	}
	if p.SCI2.Cast == nr.Unicast {
		destID = p.SCI2.DestID
	}
	if k.prefer, r.Avoid = s.Advice(destID); s.Sensor.Mechanism == sensing.Random {
		r.Avoid = nil // TS 38.321 5.22.1.10.2
	}
	return r, k
}

// selectFor gives a process as many resources as it wants and its window has.
func (s *Sender) selectFor(p *Process, now nr.Slot, cause harq.Cause) {
	r, k := s.request(p, now)
	p.first, p.last = s.window(p, now)
	r.First, r.Last, r.Slots = p.first, p.last, min(max(s.link.Slots, 1), s.wanted(p))
	free := s.Sensor.Select(&r)
	if free.Total == 0 && r.Slots > 1 {
		r.Slots = 1 // the window has no run of slots that long
		free = s.Sensor.Select(&r)
	}
	k.slots, k.want = r.Slots, s.wanted(p)
	s.pick(&k, free, cause)
}

// pick draws resources from S_A with equal probability, the preferred ones first.
func (s *Sender) pick(k *picking, from *sensor.Result, cause harq.Cause) (first sensing.Resource, ok bool) {
	report := harq.Selection{Cause: cause, Left: len(from.Resources), Total: from.Total, Raised: from.Raised}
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
			if k.add(planned{Resource: r, checked: s.near(r.Slot, k.now)}); onlyPreferred {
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

func (s *Sender) among(claims []sensor.Claim, r sensing.Resource) bool {
	return slices.ContainsFunc(claims, func(c sensor.Claim) bool { return s.Sensor.Covers(c, r) })
}

// suits reports whether a resource leaves time for feedback on each side, lies near enough to another
// of the grant for an SCI to reserve it (TS 38.321 5.22.1.1), and meets none of their other periods.
func (s *Sender) suits(k *picking, r sensing.Resource) bool {
	if k.shunned != nil && s.overlap(r, *k.shunned) {
		return false
	}
	linked, last := len(k.resources) == 0, r.Slot+pool.Index(k.slots-1)
	for _, other := range k.resources {
		if linked = linked || max(other.Slot-last, r.Slot-other.Slot) <= sci.MaxSlotOffset; s.after(last) > other.Slot && s.after(other.Slot) > r.Slot {
			return false
		}
	}
	for slot := r.Slot; linked && slot <= last; slot++ {
		linked = s.usable(slot) && (k.period == 0 || !slices.ContainsFunc(k.resources, func(other planned) bool { return (other.Slot-slot)%k.period == 0 }))
	}
	return linked
}

func (s *Sender) overlap(a, b sensing.Resource) bool {
	return a.Slot == b.Slot && s.Pool.Cells(a.Place)&s.Pool.Cells(b.Place) != 0
}

// usable reports whether a slot can hold a PSSCH, and holds none of this UE's.
func (s *Sender) usable(slot pool.Index) bool {
	_, fits := s.link.Pattern(s.Pool, s.Feedback.HasPSFCH(s.Slots.Slot(slot)))
	return fits && s.Slots.MaySend(slot) && !s.Sends(slot)
}
