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
}

// PSSCH is a second-stage SCI and its transport block.
type PSSCH struct {
	sci.Format2
	Payload sci.Bits
	Size    sci.Size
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
	c := PSCCH{Format1A: t.SCI1, Subchannel: t.Subchannel, OCC: t.OCC, Payload: p.Pack1(t.SCI1), Reservation: p.Reservation(&t.SCI1)}
	if t.SCI1.Period < len(p.ReservePeriods) {
		c.PeriodMS = p.ReservePeriods[t.SCI1.Period]
	}
	return Event{Type: EventPSCCH, Dir: dir, PSCCH: c}
}

func psschEvent(p *sci.Pool, dir Dir, t *sci.Transmission) Event {
	e := pscchEvent(p, dir, t)
	size, _ := p.Size(&t.SCI1) // a block that was coded or read has one
	e.Type, e.PSSCH = EventPSSCH, PSSCH{Format2: t.SCI2, Payload: p.Pack2(t.SCI1.Format, t.SCI2), Size: size, Data: t.Data, CRCOK: true}
	return e
}

func (c *PSCCH) addTo(o *object) {
	type later struct {
		Slots      int `json:"slots"`
		Subchannel int `json:"subchannel"`
	}
	reserved := []later{}
	for _, r := range c.Reservation.Later[:c.Reservation.Count] {
		reserved = append(reserved, later{r.Offset, r.Subchannel})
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
		fallthrough
	default:
		field(o, "csiRequest", s.CSIRequest)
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
	if c.Reservation.Length > 1 {
		return fmt.Sprintf("sub-ch %d-%d", c.Subchannel, c.Subchannel+c.Reservation.Length-1)
	}
	return fmt.Sprintf("sub-ch %d", c.Subchannel)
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
	case d.Outcome == harq.SentBlind:
		return fmt.Sprintf("%d bytes to %d, sent %d× without feedback", d.Bytes, d.Destination, d.Transmissions)
	}
	return fmt.Sprintf("%d bytes to %d, sent %d× and %v", d.Bytes, d.Destination, d.Transmissions, d.Outcome)
}
