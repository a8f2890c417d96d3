package sched

import (
	"cmp"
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
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/sensing"
	"github.com/slphy/slphy/sched/uplink"
)

// Link is who a UE is, and how it sends.
type Link struct {
	harq.Link
	ID             mac.ID
	Groups         []mac.ID // whose groupcasts it takes
	MemberID       int      // M_ID in those groups
	Position       mac.Position
	Zones          mac.Zones
	DelayBudget    int // in ms, of a packet that names none
	ReportInterval int // in ms, between reports of the RSRP to a peer
}

// Packet is bytes for one transport block, and where they go.
type Packet struct {
	Data        []byte
	Destination mac.ID
	Cast        nr.Cast
	Priority    int           // from 1, the most urgent, to 8; 0 means 8
	Members     []int         // Groupcast: the M_ID of each UE that must answer
	Range       mac.Metres    // GroupcastNACK: only UEs this near answer; 0 means all do
	Blind       bool          // ask for no feedback, as Broadcast never does
	Budget      time.Duration // after which it is given up; 0 means the configuration's delayBudget
	Carrier     int           // from 0
}

// Traffic is a generator of packets with random bytes.
type Traffic struct {
	Packet
	Bytes         int
	Start, Period time.Duration      // Start counts from when the UE first has timing
	Count         int                // 0 means no end
	Pinned        []sensing.Resource // its first grant, as harq.Block has it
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
	b := harq.Block{Priority: p.Priority, Bytes: mac.Size(bytes), Budget: cmp.Or(int(p.Budget.Milliseconds()), c.Link.DelayBudget), SCI2: sci.Format2{
		SourceID: c.Link.ID.AsSource(), DestID: p.Destination.AsDestination(), Cast: p.Cast,
		Feedback: !p.Blind && p.Cast != nr.Broadcast && c.Feedback.Period > 0, CSIRequest: c.Link.CSIRequest && p.Cast == nr.Unicast,
	}}
	if b.Priority == 0 {
		b.Priority = 8
	}
	if err := p.check(b); err != nil {
		return b, err
	}
	if p.Cast == nr.GroupcastNACK && c.Data.Structure != sci.NoStructure {
		return b, errors.New("groupcast-nack is reserved with sl-TransmissionStructureForPSCCHandPSSCH (TS 38.212 Table 8.4.1.1-1)")
	}
	if p.Range > 0 {
		var ok bool
		if b.SCI2.Range, ok = c.Link.Zones.RangeIndex(p.Range); !ok || !c.Link.Position.Known {
			return b, errors.New("a range needs the UE's position, and an sl-TransRange at least as long (TS 38.331 5.8.11)")
		}
		b.Format, b.SCI2.Zone = sci.Format2B, c.Link.Zones.ID(c.Link.Position)
	}
	if _, size, err := c.Link.Fit(&c.Data, b.Format, b.Bytes); err != nil && !errors.Is(err, harq.ErrTooLarge) {
		return b, fmt.Errorf("no block can be sent at MCS %d: %w", c.Link.MCS, err)
	} else if err != nil || bytes > mac.MaxSDU {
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
	case p.Budget != 0 && (p.Budget < time.Millisecond || p.Budget > time.Minute):
		return fmt.Errorf("the delay budget is %v; allowed: 1ms to 1m", p.Budget)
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
	control bool // it is the scheduler's own, so nobody is told how it ends
}

var oneMember = []int{0}

// controlBudget is the delay budget of control information, in ms.
const controlBudget = 10

// CanSend reports whether a HARQ process is free.
func (s *Scheduler) CanSend() bool { return s.harq.FreeCount() > 0 }

// Send starts a packet in slot now, before it is planned. b is from Config.Block, and CanSend must hold.
func (s *Scheduler) Send(p *Packet, b harq.Block, now nr.Slot) error {
	s.ask(p.Destination, &b, now)
	process, err := s.harq.Start(b, now)
	if err != nil {
		return err
	}
	mac.Pack(process.Data, s.config.Link.ID, p.Destination, p.Data)
	kept, members := &s.sending[process.SCI2.Process], oneMember
	if p.Cast == nr.Groupcast {
		members = p.Members
	}
	*kept = sending{Ended{Destination: p.Destination, Cast: p.Cast, Bytes: len(p.Data)}, append(kept.members[:0], members...), false}
	return nil
}

// sendControl starts an empty unicast block, if a process is free.
func (s *Scheduler) sendControl(to mac.ID, format sci.SecondStage, sci2 sci.Format2, priority int, now nr.Slot) *harq.Process {
	c := &s.config
	sci2.SourceID, sci2.DestID, sci2.Feedback = c.Link.ID.AsSource(), to.AsDestination(), c.Feedback.Period > 0
	if !s.CanSend() {
		return nil
	}
	process, err := s.harq.Start(harq.Block{SCI2: sci2, Format: format, Priority: priority, Bytes: mac.ControlSize, Budget: controlBudget}, now)
	if err != nil {
		return nil
	}
	mac.PackEmpty(process.Data, c.Link.ID, to)
	kept := &s.sending[process.SCI2.Process]
	*kept = sending{Ended{Destination: to}, append(kept.members[:0], oneMember...), true}
	return process
}

func (s *Scheduler) end(p *harq.Process, o harq.Outcome) {
	if kept := &s.sending[p.SCI2.Process]; !kept.control {
		kept.Transmissions, kept.Outcome = p.Sent, o
		s.Observer.Ended(kept.Ended)
	}
}

// planData puts the transmission that is due into p.
func (s *Scheduler) planData(p *Plan) {
	s.harq.Failed = s.shared.failing(p.Slot)
	if s.due = s.harq.Due(&p.PSSCH, p.Slot); s.due == nil {
		return
	}
	c, t := &s.config, &p.PSSCH
	d := c.PowerOf(t)
	if r := s.Congestion.Range(p.Slot, t.SCI1.Priority); r != nil {
		d.HasCBRLimit, d.CBRLimit = true, r.MaxPower
	}
	if t.SCI2.Cast == nr.Unicast {
		d.Pathloss, d.HasPathloss = s.peers.Pathloss(s.sending[t.SCI2.Process].Destination)
	}
	level := c.Power.PSSCH(c.Carrier.Numerology, d)
	p.SendPSSCH, p.PSSCHPower, p.Limit = true, level.DBm, level.Limit
	if err := s.Congestion.Allows(p.Slot, t.SCI1.Priority, c.Data.Cells(c.Data.Place(t)).Count()); err != nil && !c.Link.Mode1 {
		p.Cancel(err)
	}
}

// PowerOf returns what a transmission's own fields say for its power.
func (c *Config) PowerOf(t *sci.Transmission) power.Data {
	size, _ := c.Data.Size(&t.SCI1) // without a size it is not sent
	return power.Data{PRBs: c.Data.Allocation(c.Data.Place(t)), Order: size.Order}
}

// doneData counts a PSSCH that has gone out, and queues the reception of its feedback.
func (s *Scheduler) doneData(p *Plan) {
	if c, t := &s.config, &p.PSSCH; p.SendPSSCH {
		s.harq.Sent()
		place, kept := c.Data.Place(t), &s.sending[t.SCI2.Process]
		s.lastPSSCH, s.lastPower = p.Slot, p.PSSCHPower
		s.Congestion.Use(p.Slot, t.SCI1.Priority, c.Data.Cells(place).Count())
		if t.SCI2.Cast == nr.Unicast {
			s.peers.Sent(kept.Destination, p.PSSCHPower.Times(1/float64(nr.SubcarriersPerPRB*c.Data.Allocation(place).Len())))
		}
		x := Expectation{PSSCH: s.Describe(t), Members: kept.members, process: t.SCI2.Process, ndi: t.SCI2.NDI, grant: uplink.ID(s.due.GrantID), ordinal: s.due.Ordinal}
		if t.SCI2.Feedback {
			if err := s.expect(x); err != nil {
				p.dropPSFCH(true, err)
			}
		}
		if x.Members, x.Conflict = oneMember, true; c.Link.TakesConflict && x.PSSCH.Reserved.Subchannels > 0 {
			_ = s.expect(x) // too near a reservation has no occasion, which is no fault
		}
	}
	s.granted.used(s, p)
	s.due = nil
}

// Describe returns what the feedback rules need to know of a transmission.
func (s *Scheduler) Describe(t *sci.Transmission) feedback.PSSCH {
	data := &s.config.Data
	p := feedback.PSSCH{Allocation: feedback.Allocation{Slot: t.Slot, Place: data.Place(t)}, SourceID: t.SCI2.SourceID, Cast: t.SCI2.Cast, Priority: t.SCI1.Priority}
	i, inPool := s.Slots.Index(t.Slot)
	r, period := data.Reservation(&t.SCI1), s.Slots.Logical(data.PeriodMS(t.SCI1.Period))
	switch {
	case !inPool:
	case r.Count > 0 && (period == 0 || pool.Index(r.Later[0].Offset) < period):
		p.Reserved = feedback.Allocation{Slot: s.Slots.Slot(i + pool.Index(r.Later[0].Offset)), Place: r.Place(0)}
	case period > 0:
		p.Reserved = feedback.Allocation{Slot: s.Slots.Slot(i + period), Place: p.Place}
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
