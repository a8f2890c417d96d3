package sched

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/slphy/slphy/internal/sched/macpdu"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/mac"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/sensing"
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
	b := harq.Block{Priority: p.Priority, Bytes: macpdu.Size(bytes), Budget: cmp.Or(int(p.Budget.Milliseconds()), c.Link.DelayBudget), SCI2: sci.Format2{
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
		most := min(max(size-(macpdu.Size(size)-size), 0), mac.MaxSDU)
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

// PowerOf returns what a transmission's own fields say for its power.
func (c *Config) PowerOf(t *sci.Transmission) power.Data {
	size, _ := c.Data.Size(&t.SCI1) // without a size it is not sent
	return power.Data{PRBs: c.Data.Allocation(c.Data.Place(t)), Order: size.Order}
}
