package ue

import (
	"fmt"
	"time"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/mac"
)

// PSCCH is a first-stage SCI. An EventPSSCH has it too.
type PSCCH struct {
	sci.Format1A
	Subchannel, OCC int
	Payload         sci.Bits
	Reservation     sci.Reservation
	PeriodMS        int

	Shared bool // spectrum
	RBSet  int  // the first, in an interlaced pool
	Symbol int  // the AGC symbol
	Second bool // that is the second starting symbol
}

// PSSCH is a second-stage SCI and its transport block.
type PSSCH struct {
	sci.Format2
	Payload sci.Bits
	Size    sci.Size
	PRBs    nr.PRBSet
	// Data is the block, if its CRC has passed. It is valid only until Emit returns, or until the
	// next event is taken from a Queue.
	Data []byte

	CRCOK    bool
	Repeat   bool    // the block had been decoded before
	Combined bool    // with earlier transmissions
	EVM      float64 // as a ratio
	RSSI     nr.DB   // dBFS in a sub-channel
	Late     time.Duration
}

// Delivery is a packet that has arrived, or that its sender is done with.
type Delivery struct {
	Source mac.ID
	sched.Ended
}

func describePSCCH(p *sci.Pool, t *sci.Transmission) PSCCH {
	return PSCCH{
		Format1A: t.SCI1, Subchannel: t.Subchannel, RBSet: t.RBSet, OCC: t.OCC, Symbol: p.StartSymbol, Second: t.Second, Shared: len(p.RBSets) > 0,
		Payload: p.Pack1(t.SCI1), Reservation: p.Reservation(&t.SCI1), PeriodMS: p.PeriodMS(t.SCI1.Period),
	}
}

func pscchEvent(p *sci.Pool, dir Dir, t *sci.Transmission) Event {
	return Event{Type: EventPSCCH, Dir: dir, PSCCH: describePSCCH(p, t)}
}

func describePSSCH(p *sci.Pool, t *sci.Transmission, payload sci.Bits) PSSCH {
	size, _ := p.SizeOf(t) // a block that was coded or read has one
	return PSSCH{Format2: t.SCI2, Payload: payload, Size: size, PRBs: p.Allocation(p.Place(t)), Data: t.Data, CRCOK: true}
}

func psschEvent(p *sci.Pool, dir Dir, t *sci.Transmission) Event {
	e := pscchEvent(p, dir, t)
	e.Type, e.PSSCH = EventPSSCH, describePSSCH(p, t, p.Pack2(&t.SCI1, t.SCI2))
	return e
}

// addPlace adds what places a transmission in shared spectrum.
func (c *PSCCH) addPlace(o *object) {
	if c.Shared {
		whole(o, "startSymbol", c.Symbol)
		o.flag("cotSharing", c.SharesCOT)
	}
	if c.Reservation.RBSets > 0 {
		whole(o, "rbSet", c.RBSet)
		whole(o, "rbSets", c.Reservation.RBSets)
	}
}

func (c *PSCCH) addTo(o *object) {
	whole(o, "subchannel", c.Subchannel)
	whole(o, "occ", c.OCC)
	o.bits("sci1", &c.Payload)
	whole(o, "priority", c.Priority)
	whole(o, "friv", c.FRIV)
	whole(o, "triv", c.TRIV)
	whole(o, "reservationPeriod", c.Period)
	whole(o, "dmrsPattern", c.DMRSPattern)
	o.word("sci2Format", c.Format.String())
	whole(o, "betaOffsetIndicator", c.BetaOffset)
	whole(o, "dmrsPorts", c.Layers)
	whole(o, "mcs", c.MCS)
	whole(o, "mcsTableIndicator", c.Table)
	o.flag("psfchOverhead", c.PSFCHOverhead)
	o.flag("conflictReceiver", c.TakesConflict)
	whole(o, "subchannels", c.Reservation.Length)
	c.addReserved(o)
	whole(o, "periodMs", c.PeriodMS)
	c.addPlace(o)
}

func (c *PSCCH) addReserved(o *object) {
	o.text = append(o.key("reserves"), '[')
	for i, r := range c.Reservation.Later[:c.Reservation.Count] {
		if i > 0 {
			o.text = append(o.text, ',')
		}
		o.text = appendWhole(append(o.text, `{"slots":`...), r.Offset)
		if whole(o, "subchannel", r.Subchannel); r.RBSet > 0 {
			whole(o, "rbSet", r.RBSet)
		}
		o.text = append(o.text, '}')
	}
	o.text = append(o.text, ']')
}

func (e *Event) addPSSCH(o *object) {
	c, s := &e.PSCCH, &e.PSSCH
	o.flag("crcOk", s.CRCOK)
	o.bits("sci2", &s.Payload)
	o.word("sci2Format", c.Format.String())
	whole(o, "subchannel", c.Subchannel)
	whole(o, "subchannels", c.Reservation.Length)
	whole(o, "mcs", c.MCS)
	o.word("mcsTable", s.Size.Table.String())
	whole(o, "layers", c.Layers)
	whole(o, "process", s.Process)
	o.flag("ndi", s.NDI)
	whole(o, "rv", s.RV)
	whole(o, "sourceId", s.SourceID)
	whole(o, "destId", s.DestID)
	o.word("cast", s.Cast.String())
	o.flag("feedback", s.Feedback)
	switch c.Format {
	case sci.Format2B:
		whole(o, "zoneId", s.Zone)
		whole(o, "rangeIndex", s.Range)
	case sci.Format2C:
		o.flag("requests", s.Requests)
		o.flag("nonPreferred", s.NonPreferred)
		fallthrough
	default:
		o.flag("csiRequest", s.CSIRequest)
	}
	if c.addPlace(o); c.Shared {
		field(o, "prbs", listOf(s.PRBs))
	}
	if c.SharesCOT && c.Format == sci.Format2A {
		whole(o, "capc", s.Offer.CAPC)
		whole(o, "remainingCot", s.Offer.Remaining)
	}
	whole(o, "tbs", s.Size.Bits)
	o.hex("data", s.Data)
	if e.Dir == RX {
		o.flag("repeat", s.Repeat)
		o.flag("combined", s.Combined)
		decimal(o, "evmPercent", 100*s.EVM, 2)
		decimal(o, "rssiDbfs", s.RSSI, 2)
		whole(o, "lateNs", s.Late.Nanoseconds())
	}
}

func (d Delivery) addTo(o *object, dir Dir) {
	field(o, "source", d.Source)
	field(o, "destination", d.Destination)
	o.word("cast", d.Cast.String())
	whole(o, "bytes", d.Bytes)
	if dir == TX {
		o.word("outcome", d.Outcome.String())
		field(o, "transmissions", d.Transmissions)
	}
}

// span adds a range of sub-channels or RB sets, as nr.PRBSet prints one.
func (l line) span(label string, first, count int) line {
	if l = l.number(label, first); count > 1 {
		return l.number("-", first+count-1)
	}
	return l
}

func (l line) place(c *PSCCH) line {
	if l = l.span("sub-ch ", c.Subchannel, c.Reservation.Length); c.Reservation.RBSets > 0 {
		l = l.span(" in RB set ", c.RBSet, c.Reservation.RBSets)
	}
	if c.Second {
		return l.number(" from symbol ", c.Symbol)
	}
	return l
}

func (l line) pscch(c *PSCCH) line {
	l = l.place(c).number("  priority ", c.Priority).number("  MCS ", c.MCS).add("  SCI ").add(c.Format.String()).number("  OCC ", c.OCC)
	for _, r := range c.Reservation.Later[:c.Reservation.Count] {
		l = l.number("  reserves +", r.Offset).number(" at ", r.Subchannel)
	}
	if c.PeriodMS > 0 {
		return l.number("  every ", c.PeriodMS).add(" ms")
	}
	return l
}

func (l line) pssch(e *Event) line {
	s := &e.PSSCH
	l = l.add(s.Cast.String()).number(" ", s.SourceID).number("→", s.DestID).add("  ").place(&e.PSCCH).number("  MCS ", e.PSCCH.MCS)
	switch l = l.number("  ", s.Size.Bits/8).number(" bytes  process ", s.Process).number("  RV ", s.RV).level(e); {
	case e.Dir == TX:
		return l
	case !s.CRCOK:
		return l.add("  CRC failed")
	case s.Repeat:
		return l.add("  repeat")
	case s.Combined:
		return l.add("  CRC ok, combined")
	}
	return l.tenths("  EVM ", 100*s.EVM).add(" %  CRC ok")
}

func (d Delivery) text(dir Dir) string {
	switch {
	case dir == RX:
		return fmt.Sprintf("%d bytes from %d", d.Bytes, d.Source)
	case d.Outcome == harq.Unsent:
		return fmt.Sprintf("%d bytes to %d, given up unsent", d.Bytes, d.Destination)
	case d.Outcome == harq.SentBlind:
		return fmt.Sprintf("%d bytes to %d, sent %d× without feedback", d.Bytes, d.Destination, d.Transmissions)
	}
	return fmt.Sprintf("%d bytes to %d, sent %d× and %v", d.Bytes, d.Destination, d.Transmissions, d.Outcome)
}
