package scheduler

import (
	"slices"

	"github.com/slphy/slphy/internal/sched/macpdu"
	"github.com/slphy/slphy/internal/sched/sensor"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/mac"
	"github.com/slphy/slphy/sched/sensing"
)

// Heard is a PSCCH that was decoded, with as much of its PSSCH as was.
type Heard struct {
	*sci.Transmission
	HasSCI2              bool
	PSCCHRSRP, PSSCHRSRP nr.DBm
}

// Sense takes every PSCCH that the UE decodes, whomever it is for.
func (s *Scheduler) Sense(h Heard) {
	c := &s.config
	slot, _ := s.Slots.Index(h.Slot)
	heard := sensor.SCI{
		Claim:       sensor.Claim{Resource: sensing.Resource{Slot: slot, Place: c.Data.Place(h.Transmission)}, Period: c.Data.PeriodMS(h.SCI1.Period)},
		Reservation: c.Data.Reservation(&h.SCI1), Priority: h.SCI1.Priority, RSRP: h.PSCCHRSRP, SourceID: -1,
	}
	if c.Sensing.OnPSSCH {
		heard.RSRP = h.PSSCHRSRP
	}
	if h.HasSCI2 {
		heard.SourceID, heard.ForMe = h.SCI2.SourceID, Takes(&c.Link, h.SCI2.Cast, mac.ID(h.SCI2.DestID), 0xffff)
		s.shared.offered(s, h.Transmission)
	}
	if s.sensor.Hear(heard); h.HasSCI2 && c.Feedback.ConflictPRBs.Len() > 0 {
		s.findConflicts(h.Transmission, heard.RSRP, heard.ForMe)
	}
}

// Missed notes a pool slot in which the UE could not listen.
func (s *Scheduler) Missed(slot nr.Slot) {
	if i, inPool := s.Slots.Index(slot); inPool {
		s.sensor.Miss(i)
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
	return s.answer(sched.PSFCH{PSSCH: s.Describe(t), Value: value, DestID: t.SCI2.DestID}, link.MemberID, t.Slot)
}

// Received takes a new unicast block for this UE, and acts on the control information that goes with it.
func (s *Scheduler) Received(h Heard, pdu *macpdu.PDU) {
	c := &s.config
	reported, isReport := pdu.RSRP()
	switch {
	case isReport:
		s.peers.Reported(pdu.Source, reported)
		return
	case h.SCI1.Format == sci.Format2C:
		s.coordinate(h.Transmission, pdu.Source)
		return
	}
	s.warn(h.Transmission, pdu.Source)
	if !c.Power.Sidelink.Provided {
		return
	}
	if rsrp, due := s.peers.Heard(pdu.Source, h.PSSCHRSRP, h.Slot, s.inSlots(c.Link.ReportInterval)); due {
		if p := s.sendControl(pdu.Source, sci.Format2A, sci.Format2{}, 1, s.now); p != nil {
			macpdu.PackRSRP(p.Data, c.Link.ID, pdu.Source, rsrp)
		}
	}
}

// Takes reports whether a destination is a UE's. mask says which of its bits are known: an SCI
// has only the low 16. Every broadcast is taken.
func Takes(l *sched.Link, cast nr.Cast, destination, mask mac.ID) bool {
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
