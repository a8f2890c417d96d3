package ue

import (
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/syncref"
	"github.com/slphy/slphy/sched/uplink"
)

// EventType says which part of an Event is set.
type EventType string

// The event types.
const (
	EventSSB    EventType = "ssb"
	EventPSFCH  EventType = "psfch"
	EventPSCCH  EventType = "pscch"
	EventPSSCH  EventType = "pssch"
	EventPacket EventType = "packet"
	EventSync   EventType = "sync"
	EventHARQ   EventType = "harq"
	EventPower  EventType = "power"
	EventDrop   EventType = "drop"
	EventFault  EventType = "fault"

	EventSelect       EventType = "select"
	EventCoordination EventType = "coordination"
	EventAccess       EventType = "access"
	EventGrant        EventType = "grant"
	EventUplinkReport EventType = "uplink-report"
)

// Dir is whether something is sent or received.
type Dir string

// The directions.
const (
	TX Dir = "tx"
	RX Dir = "rx"
)

// Event is one thing that happened. It is a plain value, so that emitting it does not allocate.
// String gives a readable line, and MarshalJSON the form that docs/events.md describes.
type Event struct {
	Type    EventType
	UE      string
	Dir     Dir
	Carrier int // from 0
	When
	Quality   Quality   // of a received signal
	Power     Power     // of a sent one, and of EventPower
	Extension Extension // of either, where bursts may have one

	SSB    SSB
	PSFCH  PSFCH
	PSCCH  PSCCH
	PSSCH  PSSCH
	Packet Delivery
	Sync   Sync
	HARQ   HARQ
	Reason string          // of a drop or a fault
	Fault  radio.FaultKind // of a fault that the radio reported

	Selection    Selection
	Coordination sched.Coordination
	Access       sched.Attempt
	Grant        sched.Granted
	Report       uplink.Report

	aggregated bool // the UE has several carriers
}

// When places an event. A fault has only a sample.
type When struct {
	DFN, Slot int
	Sample    radio.Tick // the slot's first, at the radio's rate
}

// Quality is what the receiver measured.
type Quality struct {
	SNR  nr.DB // Es/N0 per resource element and antenna
	RSRP nr.DB // dBFS per resource element, on the best antenna
	CFO  nr.Hz
}

// Power is the result of a power rule. A drop has only the channel.
type Power struct {
	Channel sched.Channel
	Each    nr.DBm
	Count   int
	Limit   power.Limit // what set it, in an EventPower
	// Relative says that the radio is not calibrated, so Each is not the power at its connector.
	Relative bool
}

// SSB is an S-SS/PSBCH block.
type SSB struct {
	nr.Numerology
	ID        nr.SLSSID
	MIB       nr.MIB // MIB.In(Dialect) is what is on the air
	Frequency nr.Hz  // of subcarrier 66
	PhaseTerm ssb.PhaseTerm
	Blocks    int // sent, or combined, across the frequency
	Occasion  int // of a sent block: 0, or an additional one from 1
	Dialect   dialect.Dialect
}

// PSFCH is one PSFCH.
type PSFCH struct {
	Symbol   int       // the second one
	PRBs     nr.PRBSet // the dedicated ones
	Common   nr.PRBSet // of a sent one
	Occasion int       // from 1
	M0, MCS  int
	Value    feedback.Value
	Answers  Answered // unless a listener heard it without its PSSCH
}

// Answered identifies the PSSCH that feedback is for.
type Answered struct {
	Known      bool
	DFN, Slot  int
	SourceID   int
	Cast       nr.Cast
	Subchannel int
}

// Sync is a change of timing source.
type Sync struct {
	Locked    bool
	ID        nr.SLSSID
	Offset    dsp.PPM // of the source from this radio
	Reference syncref.Kind
}

// HARQ is what TS 38.213 16.3.1 reports to higher layers.
type HARQ struct {
	Answers   Answered
	Value     feedback.Value
	WholeSlot bool // a conflict excludes the reserved resource's whole slot
	Checked   bool
	Want      feedback.Value
}

// Wrong reports whether the script expected another value.
func (h HARQ) Wrong() bool { return h.Checked && h.Value != h.Want }

func answered(n nr.Numerology, p feedback.PSSCH) Answered {
	dfn, slot := n.Split(p.Slot)
	return Answered{true, dfn, slot, p.SourceID, p.Cast, p.Subchannel}
}

// psfchEvent describes a PSFCH on a resource.
func psfchEvent(c nr.Carrier, dir Dir, r feedback.Resource, v feedback.Value) Event {
	return Event{Type: EventPSFCH, Dir: dir, PSFCH: PSFCH{Symbol: c.PSFCHSymbol(), PRBs: r.PRBs, Occasion: r.Occasion, M0: r.M0, MCS: v.MCS(), Value: v}}
}

// PSFCHEvent returns the event for sending f. Its sample is 0.
func PSFCHEvent(c nr.Carrier, f sched.PSFCH, each nr.DBm) Event {
	e := psfchEvent(c, TX, f.Resource, f.Value)
	e.DFN, e.Slot = c.Split(f.Slot)
	e.PSFCH.Answers, e.Power.Each = answered(c.Numerology, f.PSSCH), each
	return e
}

// SSBEvent returns the event for sending b. Its sample is 0.
func SSBEvent(c *sched.Config, b sched.SSB) Event {
	blocks := 1 + len(c.Sync.Repeats)
	if b.NonAnchor {
		blocks += len(c.Sync.NonAnchor)
	}
	return Event{
		Type: EventSSB, Dir: TX, When: When{DFN: b.MIB.DFN(), Slot: b.MIB.SlotIndex()}, Power: Power{Each: b.Power},
		SSB: SSB{c.Carrier.Numerology, b.ID, b.MIB, c.SSBFrequency(), ssb.TermOf(c.Carrier.Dialect), blocks, b.Occasion, c.Carrier.Dialect},
	}
}
