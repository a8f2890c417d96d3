package scenario

import (
	"fmt"
	"math/rand/v2"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/uplink"
	"github.com/slphy/slphy/ue"
)

// station is a UE's scripted base station. It knows the UE only by its reports.
type station struct {
	config *configs.Config
	ue     *ue.UE
	cell   *uplink.Station
	random *rand.Rand

	slot, due, free nr.Slot // the last one seen, the next for a new block, and the first not granted
	next, reports   int
	processes       [harq.Processes]stationProcess
}

type stationProcess struct {
	ndi, grants int
	nack        bool
	report      nr.Slot // the uplink slot that it waits for, or 0
}

func (s *station) inUplink(slot nr.Slot) nr.Slot {
	return slot << s.config.Mode1.UplinkMu >> s.config.Carrier.Mu
}

// step sends at most one DCI in each slot: a retransmission first, else a new block when one is due.
func (s *station) step() (err error) {
	now, ok := s.ue.Slot()
	if !ok || now == s.slot && s.cell != nil {
		return nil
	}
	if s.cell == nil || now < s.slot {
		if s.cell, err = uplink.NewStation(s.config.Mode1.Config, sched.New(s.config.Config, false, 0).GrantPool(), now); err != nil {
			return err
		}
		s.due, s.free = now, now
	}
	s.slot = now
	for number := range s.processes {
		p := &s.processes[number]
		// A report that never comes counts as a NACK.
		const slack = 4
		if p.report != 0 && s.inUplink(now-slack) > p.report {
			p.report, p.nack = 0, true
		}
		if p.nack && p.grants < s.config.BaseStation.MaxGrants {
			return s.grant(number, now)
		}
	}
	if now < s.due || now < s.free {
		return nil
	}
	s.due += nr.Slot(s.config.BaseStation.Period.Milliseconds() << s.config.Carrier.Mu)
	number := s.next
	s.next, s.processes[number] = (number+1)%len(s.processes), stationProcess{ndi: 1 - s.processes[number].ndi}
	return s.grant(number, now)
}

// grant tries the time gaps and feedback timings in turn, until the rules allow one.
func (s *station) grant(number int, now nr.Slot) error {
	const apart = 8 // pool slots between a grant's resources
	c, script, p := s.config, s.config.BaseStation, &s.processes[number]
	if now < s.free {
		return nil
	}
	start := func() int { return s.random.IntN(c.Data.Subchannels - script.Subchannels + 1) }
	r := sci.Reservation{Length: script.Subchannels, Count: script.Resources - 1, Later: [2]sci.Resource{{Offset: apart, Subchannel: start()}, {Offset: 2 * apart, Subchannel: start()}}}
	a := c.Data.Assign(r, c.Data.MaxPerReserve) // with interlaces, all lie in the first RB set
	d := uplink.DCI{Slot: (now + 1) << c.Mode1.DownlinkMu >> c.Carrier.Mu, Process: number, NDI: p.ndi, Subchannel: start(), FRIV: a.FRIV, TRIV: a.TRIV, PUCCH: 1}
	var g uplink.Grant
	var err error
	timings := max(len(c.Mode1.PSFCHToPUCCH), 1)
	for try := range len(c.Mode1.DCIToSL) * timings {
		if d.TimeGap, d.Timing = try/timings, try%timings; c.Mode1.PSFCHToPUCCH == nil {
			d.PUCCH = 0
		}
		if g, err = s.cell.Send(&d); err == nil {
			break
		}
	}
	if err != nil {
		return fmt.Errorf("the base station can make no grant: %w", err)
	}
	if s.free, p.nack, p.grants = now+2, false, p.grants+1; g.Reported {
		p.report = g.ReportSlot
	}
	if s.random.Float64() >= script.Loss {
		err = s.ue.Grant(sched.Downlink{DCI: d})
	}
	if s.reports++; err == nil && g.Reported && script.PUSCHEvery > 0 && s.reports%script.PUSCHEvery == 0 {
		if pusch := (uplink.PUSCH{Slot: d.Slot, UplinkSlot: g.ReportSlot, SAI: new(int)}); s.cell.SendUplink(&pusch) == nil {
			err = s.ue.Grant(sched.Downlink{IsUplink: true, PUSCH: pusch})
		}
	}
	return err
}

// read takes a report. One of another length than expected cannot be read, and so is all NACK.
func (s *station) read(r *uplink.Report) {
	if s.cell == nil || r.Err != nil {
		return
	}
	layout := s.cell.Expect(r.Slot)
	for _, place := range layout.Places {
		if p := &s.processes[place.Process]; !place.Periodic && p.report == r.Slot {
			p.report, p.nack = 0, r.Bits.Len() != layout.Length || !r.Bits.ACK(place.Bit)
		}
	}
}
