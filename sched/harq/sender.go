package harq

import (
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/pool"
)

// Limits of the standard.
const (
	Processes        = 16
	MaxTransmissions = 32
)

const (
	// A resource is drawn from this many slots, or from further ones where those are taken.
	window = 8
	// turnaround is how many slots after the PSFCH a retransmission may come at the earliest.
	turnaround = 2
	maxDraws   = 200
)

var redundancyVersions = [...]int{0, 2, 3, 1}

// Block is a transport block to send.
type Block struct {
	SCI2     sci.Format2 // all but the process, NDI and RV
	Format   sci.SecondStage
	Priority int
	Bytes    int // that it must hold
	// Flow, from 1, marks a series of blocks that come every Period ms. Where the pool allows, each
	// block's resources are then reserved for the next. The last has a Period of 0.
	Flow, Period int
}

// Process is a block on its way.
type Process struct {
	Block
	Data []byte // the whole transport block, for the caller to fill
	Sent int    // transmissions so far

	busy      bool
	length    int
	resources []Resource // those left
	deadline  nr.Slot    // by which the last feedback is in
	all       [MaxTransmissions]Resource
}

// Outcome is how a process ended.
type Outcome uint8

// The outcomes.
const (
	Acknowledged Outcome = iota
	Unacknowledged
	SentBlind
)

func (o Outcome) String() string { return [...]string{"acknowledged", "unacknowledged", "sent"}[o] }

// Sender runs a UE's sending processes. It selects resources at random, without sensing.
type Sender struct {
	pool     *sci.Pool
	link     Link
	slots    *pool.Slots
	feedback *feedback.Mapper
	rng      *rand.Rand
	done     func(*Process, Outcome)

	processes [Processes]Process
	next      int
	ndi       map[stream]uint16 // the last NDI of each process
	reserved  []Process         // by flow: resources announced for the next block
}

// stream is what a receiver keeps NDIs for.
type stream struct {
	destID int
	cast   nr.Cast
}

// NewSender returns a sender for a number of periodic flows. It calls done as each process ends.
func NewSender(p *sci.Pool, link Link, slots *pool.Slots, mapper *feedback.Mapper, flows int, rng *rand.Rand, done func(*Process, Outcome)) *Sender {
	s := &Sender{pool: p, link: link, slots: slots, feedback: mapper, rng: rng, done: done, ndi: make(map[stream]uint16, 64), reserved: make([]Process, flows+1)}
	_, largest, _ := link.Fit(p, sci.Format2A, p.MaxBlockBits())
	for i := range s.processes {
		s.processes[i].Data = make([]byte, largest)
	}
	return s
}

// Free reports whether a process can take a block.
func (s *Sender) Free() bool {
	for i := range s.processes {
		if !s.processes[i].busy {
			return true
		}
	}
	return false
}

// ErrNoResource is for a pool in which no slot can be found.
var ErrNoResource = errors.New("no slot of the pool is free and long enough for a PSSCH")

// Start gives a block a free process, and resources after slot now. Processes take turns, so that a
// receiver seldom sees a number again while it remembers the last block with it.
func (s *Sender) Start(b Block, now nr.Slot) (*Process, error) {
	length, size, err := s.link.Fit(s.pool, b.Format, b.Bytes)
	if err != nil {
		return nil, err
	}
	for s.processes[s.next].busy {
		s.next = (s.next + 1) % Processes
	}
	p := &s.processes[s.next]
	*p = Process{Block: b, Data: p.Data[:size], length: length}
	if s.slots.Len() == 0 {
		return nil, ErrNoResource
	}
	first, _ := s.slots.Index(now + 1)
	if !s.takeReserved(p, first) && !s.draw(p, first) {
		return nil, ErrNoResource
	}
	s.reserveAgain(p)
	key := stream{b.SCI2.DestID, b.SCI2.Cast}
	s.ndi[key] ^= 1 << s.next
	p.busy, p.SCI2.Process, p.SCI2.NDI = true, s.next, s.ndi[key]>>s.next&1 == 1
	s.next = (s.next + 1) % Processes
	return p, nil
}

func (s *Sender) transmissions(p *Process) int {
	if p.SCI2.Feedback {
		return s.link.MaxTransmissions
	}
	return s.link.BlindTransmissions
}

// draw picks each resource at random, late enough for the feedback on the one before.
func (s *Sender) draw(p *Process, earliest pool.Index) bool {
	p.resources = p.all[:0]
	for draws := 0; len(p.resources) < s.transmissions(p); draws++ {
		r := Resource{earliest + pool.Index(s.rng.IntN(window+draws)), s.rng.IntN(s.pool.Subchannels - p.length + 1)}
		if draws == maxDraws {
			return len(p.resources) > 0
		}
		if s.usable(r.Slot) {
			p.resources, earliest, draws = append(p.resources, r), s.after(p, r), -1
		}
	}
	return true
}

// after is the first slot for the transmission that follows one on r.
func (s *Sender) after(p *Process, r Resource) pool.Index {
	if !p.SCI2.Feedback {
		return r.Slot + 1
	}
	i, _ := s.slots.Index(s.feedback.Slot(r.Slot) + turnaround)
	return i
}

// usable reports whether a slot can hold a PSSCH, and holds none of this UE's.
func (s *Sender) usable(i pool.Index) bool {
	taken := func(all []Process) bool {
		for j := range all {
			if all[j].busy && slices.ContainsFunc(all[j].resources, func(r Resource) bool { return r.Slot == i }) {
				return true
			}
		}
		return false
	}
	_, fits := s.link.Pattern(s.pool, s.feedback.HasPSFCH(s.slots.Slot(i)))
	return fits && !taken(s.processes[:]) && !taken(s.reserved)
}

// takeReserved gives p what its flow's last block reserved, as far as that is still ahead and in order.
func (s *Sender) takeReserved(p *Process, earliest pool.Index) bool {
	held := &s.reserved[p.Flow]
	// A period in pool slots is rounded up, so reservations drift behind their traffic. A whole
	// period behind, they are given up.
	wasHeld := held.busy && held.length == p.length && held.resources[0].Slot <= earliest+window+LogicalPeriod(s.slots, held.Period)
	held.busy, p.resources = false, p.all[:0]
	for _, r := range held.resources {
		if wasHeld && r.Slot >= earliest && s.usable(r.Slot) {
			p.resources, earliest = append(p.resources, r), s.after(p, r)
		}
	}
	return len(p.resources) > 0 && p.resources[0] == held.resources[0]
}

// reserveAgain notes p's resources one period on, or takes p's period away if the pool has none such.
func (s *Sender) reserveAgain(p *Process) {
	if _, reserves := PeriodIndex(s.pool, p.Period); !reserves || p.Flow == 0 {
		p.Period = 0
		return
	}
	held := &s.reserved[p.Flow]
	held.busy, held.length, held.Period, held.resources = true, p.length, p.Period, held.all[:0]
	for _, r := range p.resources {
		held.resources = append(held.resources, Resource{r.Slot + LogicalPeriod(s.slots, p.Period), r.Subchannel})
	}
}

// Due fills t with the transmission for a slot, and returns its process, if there is one. It also
// ends the processes whose time has run out.
func (s *Sender) Due(t *sci.Transmission, slot nr.Slot) (due *Process) {
	for i := range s.processes {
		p := &s.processes[i]
		for p.busy && len(p.resources) > 0 && s.slots.Slot(p.resources[0].Slot) < slot {
			p.resources = p.resources[1:]
		}
		switch {
		case !p.busy:
		case len(p.resources) > 0:
			if s.slots.Slot(p.resources[0].Slot) == slot {
				due = p
			}
		case !p.SCI2.Feedback && p.Sent > 0:
			s.finish(p, SentBlind)
		case slot > p.deadline:
			s.finish(p, Unacknowledged)
		}
	}
	if due != nil {
		s.describe(t, due, slot)
	}
	return due
}

func (s *Sender) describe(t *sci.Transmission, p *Process, slot nr.Slot) {
	*t = sci.Transmission{
		Slot: slot, HasPSFCH: s.feedback.HasPSFCH(slot), Subchannel: p.resources[0].Subchannel, OCC: s.rng.IntN(3),
		SCI1: s.link.SCI(s.pool, p.Format, p.length, s.link.allowsForPSFCH(s.pool)), SCI2: p.SCI2, Data: p.Data,
	}
	t.SCI1.Priority, t.SCI2.RV = p.Priority, redundancyVersions[p.Sent%len(redundancyVersions)]
	t.SCI1.DMRSPattern, _ = s.link.Pattern(s.pool, t.HasPSFCH)
	t.SCI1.Period, _ = PeriodIndex(s.pool, p.Period)
	s.pool.Reserve(&t.SCI1, Announce(s.pool, p.resources, p.length))
	if p.SCI2.Feedback {
		// Slots are planned ahead of reception, so the last report is given some time to come.
		const patience = 20
		p.deadline = s.feedback.Slot(p.resources[0].Slot) + patience
	}
	p.Sent, p.resources = p.Sent+1, p.resources[1:]
}

// Report takes the feedback on a process. Anything but an ACK leaves it to its next resource.
func (s *Sender) Report(process int, ndi bool, v feedback.Value) {
	switch p := &s.processes[process]; {
	case !p.busy || p.SCI2.NDI != ndi:
	case v == feedback.ACK:
		s.finish(p, Acknowledged)
	case len(p.resources) == 0:
		s.finish(p, Unacknowledged)
	}
}

// Abandon ends every process, for when the slots are numbered anew.
func (s *Sender) Abandon() {
	for i := range s.processes {
		if p := &s.processes[i]; p.busy {
			s.finish(p, Unacknowledged)
		}
	}
	for i := range s.reserved {
		s.reserved[i].busy = false
	}
}

func (s *Sender) finish(p *Process, o Outcome) {
	p.busy = false
	s.done(p, o)
}
