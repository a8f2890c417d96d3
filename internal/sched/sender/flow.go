package sender

import (
	"github.com/slphy/slphy/internal/floor"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
)

// flow is a periodic grant. Its resources are those of its next period.
type flow struct {
	grant
	counter          int // SL_RESOURCE_RESELECTION_COUNTER
	period, priority int
	reach            pool.Index // how long after its block the window ended that it was selected in
	started          bool
}

// FewestRepeats is C_resel for the lowest value that the counter can start from (TS 38.214 8.1.5).
const FewestRepeats = 10 * 5

// drawCounter follows TS 38.321 5.22.1.1.
func (s *Sender) drawCounter(period int) int {
	const frame = 100 // ms
	scale := (frame + max(period, 20) - 1) / max(period, 20)
	return 5*scale + s.Random.IntN(10*scale+1)
}

// Holds reports whether a flow has a grant for its next block.
func (s *Sender) Holds(flow int) bool { return len(s.flows[flow].resources) > 0 }

// begin gives a process its first grant: what its flow has reserved, or else a new one.
func (s *Sender) begin(p *Process, now nr.Slot) {
	f := &s.flows[p.Flow]
	first, _ := s.Slots.Index(now + 1)
	if len(p.Pinned) > 0 && !f.started {
		s.pin(p, f, first)
	}
	if !s.keeps(p, f, first) {
		if f.clear(); p.Period > 0 {
			f.counter = s.drawCounter(p.Period)
		}
		s.selectFor(p, now, harq.NewBlock)
		f.resources, f.first, f.last = append(f.resources, p.resources...), p.first, p.last
		f.reach = p.last - p.earliest
	} else {
		s.take(p, f)
	}
	p.selected, f.started = len(p.resources) > 0, true
	if !p.selected && now+1 >= s.Slots.Slot(p.Last) {
		p.First = p.Last
	}
	s.advance(p, f)
}

func (s *Sender) pin(p *Process, f *flow, first pool.Index) {
	period := max(s.Slots.Logical(p.Period), 1)
	f.clear()
	for _, r := range p.Pinned {
		_, wait := floor.DivMod(int64(r.Slot-first), int64(period))
		f.add(planned{Resource: sensing.Resource{Slot: first + pool.Index(wait), Place: r.Place}, announced: true})
	}
	f.first, f.last, f.period, f.counter = first, first+period-1, p.Period, s.drawCounter(p.Period)
}

// keeps brings a flow's grant up to the first slot, and reports whether it serves a process (TS
// 38.321 5.22.1.2).
func (s *Sender) keeps(p *Process, f *flow, first pool.Index) bool {
	const second = 1000
	if len(f.resources) == 0 {
		return false
	}
	period := s.Slots.Logical(f.period)
	for unused := 1; f.resources[0].Slot < first; unused++ {
		if unused == s.link.ReselectAfter || unused*f.period >= second {
			return false
		}
		f.shift(period)
	}
	// A period in pool slots is rounded up, so reservations drift behind their traffic. The blocks that
	// then wait must leave processes for others.
	head, tail, lag := f.resources[0], f.resources[len(f.resources)-1], period+min(max(period, f.reach), harq.Processes/2*period)
	return head.Subchannels == p.shape.Subchannels && head.RBSets == p.shape.RBSets && head.Slot < first+lag && s.Slots.Slot(tail.Slot) <= p.expiry &&
		nr.Touched(s.Pool.RBSets, s.Pool.Allocation(head.Place))&s.Failed == 0
}

// take gives a process its flow's resources. One that has come too near the feedback before it, or
// meets another of the UE's, is left out for this period only.
func (s *Sender) take(p *Process, f *flow) {
	held := f.resources
	f.resources, p.first, p.last = nil, f.first, f.last
	for _, r := range held {
		n := len(p.resources)
		consecutive := n > 0 && s.link.Slots > 1 && r.Slot == p.resources[n-1].Slot+1
		if s.usable(r.Slot) && (n == 0 || consecutive || !p.SCI2.Feedback || s.after(p.resources[n-1].Slot) <= r.Slot) {
			p.add(planned{Resource: r.Resource, announced: r.announced})
		}
	}
	f.resources = held
}

// advance moves a flow's grant to its next period, or ends it when its counter runs out and the
// draw against sl-ProbResourceKeep goes against it.
func (s *Sender) advance(p *Process, f *flow) {
	if f.counter--; p.Period > 0 && f.counter <= 0 && s.Random.Float64() < s.link.KeepProbability {
		f.counter = s.drawCounter(p.Period)
	}
	if p.Period == 0 || f.counter <= 0 || !p.selected {
		if f.clear(); p.selected {
			p.Period = 0
		}
		return
	}
	f.period, f.priority = p.Period, p.Priority
	f.shift(s.Slots.Logical(p.Period))
	for i := range f.resources {
		f.resources[i].announced = true
	}
}
