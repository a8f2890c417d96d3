package ue

import (
	"encoding/hex"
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

func pscchEvent(p *sci.Pool, dir Dir, t *sci.Transmission) Event {
	return Event{Type: EventPSCCH, Dir: dir, PSCCH: PSCCH{
		Format1A: t.SCI1, Subchannel: t.Subchannel, RBSet: t.RBSet, OCC: t.OCC, Symbol: p.StartSymbol, Second: t.Second, Shared: len(p.RBSets) > 0,
		Payload: p.Pack1(t.SCI1), Reservation: p.Reservation(&t.SCI1), PeriodMS: p.PeriodMS(t.SCI1.Period),
	}}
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
		field(o, "startSymbol", c.Symbol)
		field(o, "cotSharing", c.SharesCOT)
	}
	if c.Reservation.RBSets > 0 {
		field(o, "rbSet", c.RBSet)
		field(o, "rbSets", c.Reservation.RBSets)
	}
}

func (c *PSCCH) addTo(o *object) {
	type later struct {
		Slots      int `json:"slots"`
		Subchannel int `json:"subchannel"`
		RBSet      int `json:"rbSet,omitempty"`
	}
	reserved := []later{}
	for _, r := range c.Reservation.Later[:c.Reservation.Count] {
		reserved = append(reserved, later{r.Offset, r.Subchannel, r.RBSet})
	}
	field(o, "subchannel", c.Subchannel)
	field(o, "occ", c.OCC)
	field(o, "sci1", c.Payload.String())
	field(o, "priority", c.Priority)
	field(o, "friv", c.FRIV)
	field(o, "triv", c.TRIV)
	field(o, "reservationPeriod", c.Period)
	field(o, "dmrsPattern", c.DMRSPattern)
	field(o, "sci2Format", c.Format.String())
	field(o, "betaOffsetIndicator", c.BetaOffset)
	field(o, "dmrsPorts", c.Layers)
	field(o, "mcs", c.MCS)
	field(o, "mcsTableIndicator", c.Table)
	field(o, "psfchOverhead", c.PSFCHOverhead)
	field(o, "conflictReceiver", c.TakesConflict)
	field(o, "subchannels", c.Reservation.Length)
	field(o, "reserves", reserved)
	field(o, "periodMs", c.PeriodMS)
	c.addPlace(o)
}

func (e *Event) addPSSCH(o *object) {
	c, s := &e.PSCCH, &e.PSSCH
	field(o, "crcOk", s.CRCOK)
	field(o, "sci2", s.Payload.String())
	field(o, "sci2Format", c.Format.String())
	field(o, "subchannel", c.Subchannel)
	field(o, "subchannels", c.Reservation.Length)
	field(o, "mcs", c.MCS)
	field(o, "mcsTable", s.Size.Table.String())
	field(o, "layers", c.Layers)
	field(o, "process", s.Process)
	field(o, "ndi", s.NDI)
	field(o, "rv", s.RV)
	field(o, "sourceId", s.SourceID)
	field(o, "destId", s.DestID)
	field(o, "cast", s.Cast.String())
	field(o, "feedback", s.Feedback)
	switch c.Format {
	case sci.Format2B:
		field(o, "zoneId", s.Zone)
		field(o, "rangeIndex", s.Range)
	case sci.Format2C:
		field(o, "requests", s.Requests)
		field(o, "nonPreferred", s.NonPreferred)
		fallthrough
	default:
		field(o, "csiRequest", s.CSIRequest)
	}
	if c.addPlace(o); c.Shared {
		field(o, "prbs", listOf(s.PRBs))
	}
	if c.SharesCOT && c.Format == sci.Format2A {
		field(o, "capc", s.Offer.CAPC)
		field(o, "remainingCot", s.Offer.Remaining)
	}
	field(o, "tbs", s.Size.Bits)
	field(o, "data", hex.EncodeToString(s.Data))
	if e.Dir == RX {
		field(o, "repeat", s.Repeat)
		field(o, "combined", s.Combined)
		field(o, "evmPercent", rounded(100*s.EVM, 2))
		field(o, "rssiDbfs", rounded(s.RSSI, 2))
		field(o, "lateNs", s.Late.Nanoseconds())
	}
}

func (d Delivery) addTo(o *object, dir Dir) {
	field(o, "source", d.Source)
	field(o, "destination", d.Destination)
	field(o, "cast", d.Cast.String())
	field(o, "bytes", d.Bytes)
	if dir == TX {
		field(o, "outcome", d.Outcome.String())
		field(o, "transmissions", d.Transmissions)
	}
}

func (c *PSCCH) place() string {
	text := fmt.Sprint("sub-ch ", nr.PRBRange(nr.PRB(c.Subchannel), max(c.Reservation.Length, 1)))
	if c.Reservation.RBSets > 0 {
		text += fmt.Sprint(" in RB set ", nr.PRBRange(nr.PRB(c.RBSet), c.Reservation.RBSets))
	}
	if c.Second {
		text += fmt.Sprint(" from symbol ", c.Symbol)
	}
	return text
}

func (c *PSCCH) text() string {
	text := fmt.Sprintf("%s  priority %d  MCS %d  SCI %v  OCC %d", c.place(), c.Priority, c.MCS, c.Format, c.OCC)
	for _, r := range c.Reservation.Later[:c.Reservation.Count] {
		text += fmt.Sprintf("  reserves +%d at %d", r.Offset, r.Subchannel)
	}
	if c.PeriodMS > 0 {
		text += fmt.Sprintf("  every %d ms", c.PeriodMS)
	}
	return text
}

func (e *Event) psschText() string {
	s := &e.PSSCH
	text := fmt.Sprintf("%v %d→%d  %s  MCS %d  %d bytes  process %d  RV %d%s", s.Cast, s.SourceID, s.DestID, e.PSCCH.place(), e.PSCCH.MCS, s.Size.Bits/8, s.Process, s.RV, e.levelText())
	switch {
	case e.Dir == TX:
		return text
	case !s.CRCOK:
		return text + "  CRC failed"
	case s.Repeat:
		return text + "  repeat"
	case s.Combined:
		return text + "  CRC ok, combined"
	}
	return text + fmt.Sprintf("  EVM %.1f %%  CRC ok", 100*s.EVM)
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
