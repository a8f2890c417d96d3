package sched

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/mac"
	"github.com/slphy/slphy/sched/pool"
)

// Link is who a UE is, and how it sends.
type Link struct {
	harq.Link
	ID       mac.ID
	Groups   []mac.ID // whose groupcasts it takes
	MemberID int      // M_ID in those groups
	Position mac.Position
	Zones    mac.Zones
}

// Packet is bytes for one transport block, and where they go.
type Packet struct {
	Data        []byte
	Destination mac.ID
	Cast        nr.Cast
	Priority    int        // from 1, the most urgent, to 8; 0 means 8
	Members     []int      // Groupcast: the M_ID of each UE that must answer
	Range       mac.Metres // GroupcastNACK: only UEs this near answer; 0 means all do
	Blind       bool       // ask for no feedback, as Broadcast never does
}

// Traffic is a generator of packets with random bytes.
type Traffic struct {
	Packet
	Bytes         int
	Start, Period time.Duration // Start counts from when the UE first has timing
	Count         int           // 0 means no end
}

// Ports is the most antenna ports that the UE's transmissions use.
func (c *Config) Ports() int {
	if c.Link.CSIRequest {
		return max(c.Link.Layers, c.Data.CSIRS.Ports)
	}
	return c.Link.Layers
}

// Block checks a packet of some bytes against a configuration, and returns what HARQ needs of it.
func (c *Config) Block(p *Packet, bytes int) (harq.Block, error) {
	b := harq.Block{Priority: p.Priority, Bytes: mac.Size(bytes), SCI2: sci.Format2{
		SourceID: c.Link.ID.AsSource(), DestID: p.Destination.AsDestination(), Cast: p.Cast,
		Feedback: !p.Blind && p.Cast != nr.Broadcast && c.Feedback.Period > 0, CSIRequest: c.Link.CSIRequest && p.Cast == nr.Unicast,
	}}
	if b.Priority == 0 {
		b.Priority = 8
	}
	if err := p.check(b); err != nil {
		return b, err
	}
	if p.Range > 0 {
		var ok bool
		if b.SCI2.Range, ok = c.Link.Zones.RangeIndex(p.Range); !ok || !c.Link.Position.Known {
			return b, errors.New("a range needs the UE's position, and an sl-TransRange at least as long (TS 38.331 5.8.11)")
		}
		b.Format, b.SCI2.Zone = sci.Format2B, c.Link.Zones.ID(c.Link.Position)
	}
	if _, size, err := c.Link.Fit(&c.Data, b.Format, b.Bytes); err != nil || bytes > mac.MaxSDU {
		most := min(max(size-(mac.Size(size)-size), 0), mac.MaxSDU)
		return b, fmt.Errorf("%w: it has %d bytes, and the pool carries %d at MCS %d", harq.ErrTooLarge, bytes, most, c.Link.MCS)
	}
	return b, nil
}

func (p *Packet) check(b harq.Block) error {
	switch {
	case p.Cast > nr.Broadcast:
		return fmt.Errorf("there is no cast type %d", p.Cast)
	case p.Destination > mac.MaxID:
		return fmt.Errorf("the destination %#x has more than 24 bits", p.Destination)
	case b.Priority < 1 || b.Priority > 8:
		return fmt.Errorf("the priority is %d; allowed: 1 to 8", p.Priority)
	case p.Cast == nr.Groupcast && b.SCI2.Feedback && (len(p.Members) == 0 || len(p.Members) > MaxMembers):
		return fmt.Errorf("groupcast with ACK and NACK needs the member IDs that answer, 1 to %d of them (TS 38.213 16.3.1)", MaxMembers)
	case p.Range != 0 && (p.Cast != nr.GroupcastNACK || !(p.Range > 0)):
		return errors.New("only groupcast-nack has a range, which is above 0 (TS 38.212 8.4.1.2)")
	}
	for _, m := range p.Members {
		if m < 0 {
			return fmt.Errorf("the member ID %d is negative", m)
		}
	}
	return nil
}

// Ended is a packet that its sender is done with.
type Ended struct {
	Destination   mac.ID
	Cast          nr.Cast
	Bytes         int
	Transmissions int
	Outcome       harq.Outcome
}

// sending is what the scheduler keeps of a packet, beside its process.
type sending struct {
	Ended
	members []int
}

var oneMember = []int{0}

// CanSend reports whether a HARQ process is free.
func (s *Scheduler) CanSend() bool { return s.harq.Free() }

// Send starts a packet after slot now. b is from Config.Block, and CanSend must hold.
func (s *Scheduler) Send(p *Packet, b harq.Block, now nr.Slot) error {
	process, err := s.harq.Start(b, now)
	if err != nil {
		return err
	}
	mac.Pack(process.Data, s.config.Link.ID, p.Destination, p.Data)
	kept, members := &s.sending[process.SCI2.Process], oneMember
	if p.Cast == nr.Groupcast {
		members = p.Members
	}
	*kept = sending{Ended{Destination: p.Destination, Cast: p.Cast, Bytes: len(p.Data)}, append(kept.members[:0], members...)}
	return nil
}

func (s *Scheduler) end(p *harq.Process, o harq.Outcome) {
	if e := s.sending[p.SCI2.Process].Ended; s.OnEnd != nil {
		e.Transmissions, e.Outcome = p.Sent, o
		s.OnEnd(e)
	}
}

// planData puts the transmission that is due into p, and queues the reception of its feedback.
func (s *Scheduler) planData(p *Plan) {
	process := s.harq.Due(&p.PSSCH, p.Slot)
	if p.SendPSSCH = process != nil; !p.SendPSSCH {
		return
	}
	p.PSSCHPower = s.config.Power.PSSCH(s.config.Carrier.Numerology, s.config.Data.Length(&p.PSSCH.SCI1)*s.config.Pool.SubchannelSize)
	if sci2 := p.PSSCH.SCI2; sci2.Feedback {
		s.expect(p, Expectation{PSSCH: s.Describe(&p.PSSCH), Members: s.sending[sci2.Process].members, isReal: true, process: sci2.Process, ndi: sci2.NDI})
	}
}

// Report passes what 16.3.1 made of an expectation on to its process.
func (s *Scheduler) Report(x *Expectation, v feedback.Value) {
	if x.isReal {
		s.harq.Report(x.process, x.ndi, v)
	}
}

// Describe returns what the feedback rules need to know of a transmission.
func (s *Scheduler) Describe(t *sci.Transmission) feedback.PSSCH {
	r := s.config.Data.Reservation(&t.SCI1)
	p := feedback.PSSCH{
		Allocation: feedback.Allocation{Slot: t.Slot, Subchannel: t.Subchannel, Subchannels: r.Length},
		SourceID:   t.SCI2.SourceID, Cast: t.SCI2.Cast, Priority: t.SCI1.Priority,
	}
	if i, inPool := s.Slots.Index(t.Slot); inPool && r.Count > 0 {
		p.Reserved = feedback.Allocation{Slot: s.Slots.Slot(i + pool.Index(r.Later[0].Offset)), Subchannel: r.Later[0].Subchannel, Subchannels: r.Length}
	}
	return p
}

// Takes reports whether a destination is this UE's. mask says which of its bits are known: an SCI
// has only the low 16. Every broadcast is taken.
func (l *Link) Takes(cast nr.Cast, destination, mask mac.ID) bool {
	matches := func(id mac.ID) bool { return (id^destination)&mask == 0 }
	switch cast {
	case nr.Broadcast:
		return true
	case nr.Unicast:
		return matches(l.ID)
	default:
		return slices.ContainsFunc(l.Groups, matches)
	}
}

// Answer queues the feedback on a transmission that this UE takes (TS 38.321 5.22.2.2.2).
func (s *Scheduler) Answer(t *sci.Transmission, decoded bool) error {
	link, value := &s.config.Link, feedback.NACK
	if decoded {
		value = feedback.ACK
	}
	outOfRange := t.SCI1.Format == sci.Format2B && !link.Zones.Within(link.Position, t.SCI2.Zone, t.SCI2.Range)
	if !t.SCI2.Feedback || t.SCI2.Cast == nr.Broadcast || s.config.Feedback.Period == 0 || outOfRange {
		return nil
	}
	return s.answer(s.Describe(t), link.MemberID, value)
}
