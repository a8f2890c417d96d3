package sender

import (
	"math/rand/v2"

	"github.com/slphy/slphy/internal/sched/sensor"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
)

var redundancyVersions = [...]int{0, 2, 3, 1}

// Process is a block on its way.
type Process struct {
	harq.Block
	Data  []byte  // the whole transport block, for the caller to fill
	Sent  int     // transmissions so far
	Ready nr.Slot // since when it has had a transmission to make
	// In mode 1: the present grant, and which of its resources is due.
	GrantID int64
	Ordinal int

	grant
	busy     bool
	selected bool // it has had its first grant
	shape    sci.Place
	attempts int        // resources that have come up, used or not
	awaited  int        // reports
	deadline nr.Slot    // by which they are in
	stale    int        // reports still to come on the process's last block
	earliest pool.Index // of its next transmission
	expiry   nr.Slot    // of the delay budget
	number   int        // in mode 1, the base station's for it
}

// Surroundings is what a Sender works with.
type Surroundings struct {
	Pool     *sci.Pool
	Slots    *pool.Slots
	Feedback *feedback.Mapper
	Sensor   *sensor.Sensor
	Random   *rand.Rand
	// Advice returns what a unicast destination prefers, and what any peer does not. Other casts have
	// a destID of −1.
	Advice   func(destID int) (preferred, nonPreferred []sensor.Claim)
	OnEnd    func(*Process, harq.Outcome)
	OnSelect func(harq.Selection)
}

// Sender runs a UE's sending processes.
type Sender struct {
	Surroundings
	Failed nr.RBSetMask // the pool's RB sets in consistent LBT failure

	link      harq.Link
	processes [harq.Processes]Process
	next      int
	ndi       map[stream]uint16 // the last NDI of each process
	flows     []flow
	due       *Process
}

// stream is what a receiver keeps NDIs for.
type stream struct {
	destID int
	cast   nr.Cast
}

// New returns a sender for a number of periodic flows.
func New(around Surroundings, link harq.Link, flows int) *Sender {
	s := &Sender{Surroundings: around, link: link, ndi: make(map[stream]uint16, 64), flows: make([]flow, flows+1)}
	for i := range s.processes {
		s.processes[i].Data = make([]byte, around.Pool.MaxBlockBits()/8)
	}
	return s
}

// FreeCount is how many processes can take a block.
func (s *Sender) FreeCount() (n int) {
	for i := range s.processes {
		if !s.processes[i].busy {
			n++
		}
	}
	return n
}

// Start gives a block a free process after slot now. Processes take turns, so that a receiver seldom
// sees a number again while it remembers the last block with it.
func (s *Sender) Start(b harq.Block, now nr.Slot) (*Process, error) {
	shape, size, err := s.link.Fit(s.Pool, b.Format, b.Bytes)
	if err != nil {
		return nil, err
	}
	for s.processes[s.next].busy {
		s.next = (s.next + 1) % harq.Processes
	}
	p := &s.processes[s.next]
	if s.link.Mode1 {
		size = cap(p.Data) // the grant will cut it
	}
	if now > p.deadline {
		p.awaited = 0
	}
	*p = Process{Block: b, Data: p.Data[:size], Ready: now, busy: true, shape: shape, stale: p.awaited, expiry: now + nr.Slot(b.Budget<<s.Pool.Mu)}
	p.earliest, _ = s.Slots.Index(now)
	p.clear()
	if _, reserves := harq.PeriodIndex(s.Pool, p.Period); !reserves || p.Flow == 0 || s.link.Mode1 {
		p.Period = 0
	}
	key := stream{b.SCI2.DestID, b.SCI2.Cast}
	s.ndi[key] ^= 1 << s.next
	p.SCI2.Process, p.SCI2.NDI = s.next, s.ndi[key]>>s.next&1 == 1
	s.next = (s.next + 1) % harq.Processes
	return p, nil
}

// wanted is how many transmissions a process may still make.
func (s *Sender) wanted(p *Process) int {
	most := s.link.BlindTransmissions
	if p.SCI2.Feedback {
		most = s.link.MaxTransmissions
	}
	return min(most-p.Sent, 2*harq.MaxTransmissions-p.attempts)
}

// Due fills t with the transmission for a slot, and returns its process, if there is one. Sent must
// follow if it goes out. Due also selects resources, and ends the processes whose time has run out.
func (s *Sender) Due(t *sci.Transmission, slot nr.Slot) *Process {
	s.due = nil
	now, inPool := s.Slots.Index(slot)
	for i := range s.processes {
		p := &s.processes[i]
		if !p.busy {
			continue
		}
		for len(p.resources) > 0 && p.resources[0].Slot < now {
			p.remove(0)
			p.attempts, p.Ordinal = p.attempts+1, p.Ordinal+1
		}
		if slot > p.deadline {
			p.awaited = 0
		}
		if s.settle(p, slot); p.busy && !s.link.Mode1 && s.Slots.Len() > 0 {
			s.maintain(p, slot)
		}
		if p.busy && inPool && len(p.resources) > 0 && p.resources[0].Slot == now {
			s.due = p
		}
	}
	if s.due != nil {
		s.describe(t, s.due, slot)
	}
	return s.due
}

// settle ends a process that has nothing left to wait for.
func (s *Sender) settle(p *Process, now nr.Slot) {
	if s.wanted(p) <= 0 {
		p.clear()
	}
	switch {
	case p.awaited > 0 || len(p.resources) > 0 || s.wanted(p) > 0 && now < p.expiry:
	case p.Sent == 0:
		s.finish(p, harq.Unsent)
	case p.SCI2.Feedback:
		s.finish(p, harq.Unacknowledged)
	default:
		s.finish(p, harq.SentBlind)
	}
}

func (s *Sender) describe(t *sci.Transmission, p *Process, slot nr.Slot) {
	at := p.resources[0]
	*t = sci.Transmission{
		Slot: slot, HasPSFCH: s.Feedback.HasPSFCH(slot), Subchannel: at.Subchannel, RBSet: at.RBSet, OCC: s.Random.IntN(3),
		SCI1: s.link.BlockSCI(s.Pool, p.Format, p.shape), SCI2: p.SCI2, Data: p.Data,
	}
	t.SCI1.Priority, t.SCI2.RV = p.Priority, redundancyVersions[p.Sent%len(redundancyVersions)]
	t.SCI1.DMRSPattern, _ = s.link.Pattern(s.Pool, t.HasPSFCH)
	t.SCI1.Period, _ = harq.PeriodIndex(s.Pool, p.Period)
	s.Pool.Reserve(&t.SCI1, p.announcement(s.Pool, 0))
}

// Reserved reports whether an SCI has announced the resource that is due.
func (p *Process) Reserved() bool { return p.resources[0].announced }

// Sent counts the transmission that Due gave last.
func (s *Sender) Sent() {
	p := s.due
	for i := range p.announcement(s.Pool, 0).Count {
		p.resources[1+i].announced = true
	}
	slot := p.resources[0].Slot
	p.earliest = s.after(slot)
	if p.Sent, p.Ready = p.Sent+1, s.Slots.Slot(slot)+1; p.SCI2.Feedback {
		// Slots are planned ahead of reception, so the last report is given some time to come.
		const patience = 20
		p.awaited, p.deadline = p.awaited+1, s.Feedback.LastSlot(slot)+nr.Slot(patience+s.link.Lead)
	}
}

// Repeats reports whether the process that was due wants to be sent again without feedback.
func (s *Sender) Repeats() bool { return s.wanted(s.due) > 0 }

// Report takes the feedback on a process. Anything but an ACK leaves it to its next resource.
func (s *Sender) Report(process int, ndi bool, v feedback.Value, now nr.Slot) {
	p := &s.processes[process]
	if p.stale > 0 {
		p.stale-- // its NDI may be the new block's too, if their destinations differ
		return
	}
	if p.SCI2.NDI != ndi {
		return
	}
	switch p.awaited = max(p.awaited-1, 0); {
	case !p.busy:
	case v == feedback.ACK:
		s.finish(p, harq.Acknowledged)
	default:
		s.settle(p, now)
	}
}

// Each visits the resources that the UE means to send on, with their priority.
func (s *Sender) Each(visit func(r sensing.Resource, priority int)) {
	s.each(func(c sensor.Claim, priority, _ int) { visit(c.Resource, priority) })
}

// Claims is Each with the periods of the resources that are reserved for later blocks.
func (s *Sender) Claims(visit func(sensor.Claim)) {
	s.each(func(c sensor.Claim, _, _ int) { visit(c) })
}

// Sends reports whether the UE means to send in a slot.
func (s *Sender) Sends(slot pool.Index) (sends bool) {
	s.each(func(c sensor.Claim, _, periods int) {
		if slot <= c.Slot+pool.Index(periods-1)*s.Slots.Logical(c.Period) {
			c.Each(s.Slots, slot, slot, func(sensing.Resource) { sends = true })
		}
	})
	return sends
}

func (s *Sender) each(visit func(c sensor.Claim, priority, periods int)) {
	for i := range s.processes {
		for j, p := 0, &s.processes[i]; p.busy && j < len(p.resources); j++ {
			visit(sensor.Claim{Resource: p.resources[j].Resource}, p.Priority, 1)
		}
	}
	for i := range s.flows {
		for j, f := 0, &s.flows[i]; j < len(f.resources); j++ {
			visit(sensor.Claim{Resource: f.resources[j].Resource, Period: f.period}, f.priority, f.counter)
		}
	}
}

// Abandon ends every process, for when the slots are numbered anew.
func (s *Sender) Abandon() {
	for i := range s.processes {
		if p := &s.processes[i]; p.busy {
			s.giveUp(p)
		}
		s.processes[i].awaited = 0
	}
	for i := range s.flows {
		s.flows[i].clear()
	}
}

func (s *Sender) giveUp(p *Process) {
	p.awaited = 0
	p.clear()
	s.settle(p, p.expiry)
}

func (s *Sender) finish(p *Process, o harq.Outcome) {
	p.busy = false
	s.OnEnd(p, o)
}
