package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/sched/mode1"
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
	random *rand.Rand
	cellState
}

// cellState starts anew when the UE's slots are numbered anew.
type cellState struct {
	cell *mode1.Station
	pool mode1.Pool

	slot, due, sent       nr.Slot   // the last one seen, the next for a new block, and the last with a DCI
	granted               []nr.Slot // that are still to come
	puschs                []nr.Slot // uplink slots whose grants are still to be sent
	inactive              []int     // the configured grants of type 2 that are still to be activated
	next, reports, waited int
	processes             [harq.Processes]stationProcess
}

type stationProcess struct {
	ndi, grants int
	nack        bool
	report      nr.Slot // the uplink slot that it waits for, or 0
	// What a retransmission repeats of the first grant.
	subchannels, rbSets int
	configIndex         int // or -1
}

// errWait says that a later slot may allow a grant.
var errWait = errors.New("no time gap and feedback timing leads to free slots, and to a report in a slot that reportEvery allows")

func (s *station) inUplink(slot nr.Slot) nr.Slot {
	return slot << s.config.Mode1.UplinkMu >> s.config.Carrier.Mu
}

func (s *station) step() error {
	now, ok := s.ue.Slot()
	if !ok || now == s.slot && s.cell != nil || s.config.BaseStation.Period == 0 {
		return nil
	}
	const longestStep, patience = 16, 400 // slots
	if s.cell == nil || now < s.slot || now > s.slot+longestStep {
		if err := s.start(now); err != nil {
			return err
		}
	}
	s.slot, s.granted = now, slices.DeleteFunc(s.granted, func(slot nr.Slot) bool { return slot < now })
	err := s.schedule()
	if err == nil {
		s.waited = 0
	} else if s.waited++; !errors.Is(err, errWait) || s.waited > patience {
		return fmt.Errorf("the base station can make no grant: %w", err)
	}
	return s.grantUplink()
}

func (s *station) start(now nr.Slot) (err error) {
	old := s.processes
	s.cellState = cellState{pool: mode1.PoolOf(&s.config.Config, sched.NewRules(s.config.Config)), due: now, sent: -1}
	for number := range old {
		s.processes[number].ndi = old[number].ndi
	}
	for _, g := range s.config.Mode1.Grants {
		if g.Type == 2 {
			s.inactive = append(s.inactive, g.Index)
		}
	}
	s.cell, err = mode1.NewStation(s.config.Mode1.Config, s.pool, now)
	return err
}

// downlink is the first downlink slot whose DCI reaches the UE before it plans that slot.
func (s *station) downlink() nr.Slot { return s.config.DownlinkSlot(s.slot + 1) }

// schedule sends at most one DCI 3_0 in each downlink slot: an activation, else a retransmission, else
// a new block when one is due.
func (s *station) schedule() error {
	script := &s.config.BaseStation
	if s.downlink() == s.sent {
		return nil
	}
	if len(s.inactive) > 0 {
		_, err := s.send(uplink.DCI{CSRNTI: true, ConfigIndex: s.inactive[0]}, script.Subchannels, 1)
		if err == nil {
			s.inactive = s.inactive[1:]
		}
		return err
	}
	for number := range s.processes {
		p := &s.processes[number]
		// A report that never comes counts as a NACK.
		const slack = 4
		if p.report != 0 && s.inUplink(s.slot-slack) > p.report {
			p.report, p.nack = 0, true
		}
		if p.nack && p.grants < script.MaxGrants {
			return s.grant(number, *p)
		}
	}
	for i := 0; i < len(s.processes) && s.slot >= s.due; i++ {
		if number := (s.next + i) % len(s.processes); s.free(number) {
			err := s.grant(number, stationProcess{ndi: 1 - s.processes[number].ndi, subchannels: script.Subchannels, rbSets: 1, configIndex: -1})
			if err == nil {
				s.next, s.due = number+1, max(s.due+nr.Slot(script.Period.Milliseconds()<<s.config.Carrier.Mu), s.slot)
			}
			return err
		}
	}
	return nil
}

// free reports whether a process can take a new block by a dynamic grant.
func (s *station) free(number int) bool {
	return s.processes[number].report == 0 && !slices.ContainsFunc(s.config.Mode1.Grants, func(g uplink.ConfiguredGrant) bool {
		return number >= g.ProcessOffset && number < g.ProcessOffset+g.Processes
	})
}

// grant gives a process resources, and then the state p.
func (s *station) grant(number int, p stationProcess) error {
	d := uplink.DCI{Process: number, NDI: p.ndi}
	if p.configIndex >= 0 {
		d.CSRNTI, d.ConfigIndex, d.NDI = true, p.configIndex, 1
	}
	g, err := s.send(d, p.subchannels, p.rbSets)
	if err != nil {
		return err
	}
	if every := s.config.BaseStation.PUSCHEvery; every > 0 && g.Reported && len(s.cell.Expect(g.ReportSlot).Places) == 1 {
		if s.reports++; s.reports%every == 0 {
			s.puschs = append(s.puschs, g.ReportSlot)
		}
	}
	p.nack, p.grants, p.report = false, p.grants+1, g.ReportSlot
	s.processes[number] = p
	return nil
}

// place fills in resources of some size at random.
func (s *station) place(d *uplink.DCI, subchannels, rbSets int) {
	const apart = 8 // pool slots
	data := &s.config.Data
	var all []sci.Place
	for k := range max(data.CountedRBSets(), 1) {
		for m := range data.Subchannels {
			if at := (sci.Place{Subchannel: m, Subchannels: subchannels, RBSet: k, RBSets: min(rbSets, data.CountedRBSets())}); data.CheckPlace(at) == nil {
				all = append(all, at)
			}
		}
	}
	draw := func(offset int) sci.Resource {
		if len(all) == 0 {
			return sci.Resource{Offset: offset} // the UE will say what is wrong with it
		}
		at := all[s.random.IntN(len(all))]
		return sci.Resource{Offset: offset, Subchannel: at.Subchannel, RBSet: at.RBSet}
	}
	first := draw(0)
	a := data.Assign(sci.Reservation{Length: subchannels, RBSets: rbSets, Count: s.config.BaseStation.Resources - 1, Later: [2]sci.Resource{draw(apart), draw(2 * apart)}}, data.MaxPerReserve)
	d.Subchannel, d.RBSet, d.FRIV, d.TRIV = first.Subchannel, first.RBSet, s.cell.FRIV(a.FRIV, a.RBSetFRIV), a.TRIV
}

// send tries the PUCCH resources, time gaps and feedback timings in turn, until the rules allow one.
func (s *station) send(d uplink.DCI, subchannels, rbSets int) (uplink.Grant, error) {
	c := &s.config.Mode1
	s.place(&d, subchannels, rbSets)
	d.Slot = s.downlink()
	var first error
	gaps, timings, wait := len(c.DCIToSL), max(len(c.PSFCHToPUCCH), 1), false
	// Resource 0 comes last, since with the first timing it means that there is no PUCCH.
	for try := range 2 * gaps * timings {
		d.PUCCH, d.TimeGap, d.Timing = 1-try/timings/gaps, try/timings%gaps, try%timings
		g, err := s.cell.Try(d)
		if d.PUCCH == 0 && d.Timing == 0 && len(c.PSFCHToPUCCH) > 0 {
			continue
		}
		if err == nil && !s.suits(&g) {
			wait = true
			continue
		}
		if err == nil {
			g, err = s.cell.Send(&d)
		}
		if err == nil {
			return g, s.deliver(d, &g)
		}
		first = cmp.Or(first, err)
	}
	if wait {
		return uplink.Grant{}, errWait
	}
	return uplink.Grant{}, first
}

func (s *station) suits(g *uplink.Grant) bool {
	return g.ReportSlot%nr.Slot(s.config.BaseStation.ReportEvery) == 0 && !slices.ContainsFunc(g.Resources[:g.Count], func(r uplink.Resource) bool {
		_, fits := s.config.Link.Pattern(&s.config.Data, s.pool.PSFCH.HasPSFCH(r.Slot))
		return !fits || slices.Contains(s.granted, r.Slot)
	})
}

func (s *station) deliver(d uplink.DCI, g *uplink.Grant) error {
	for _, r := range g.Resources[:g.Count] {
		s.granted = append(s.granted, r.Slot)
	}
	// An activation is never lost, since nothing here confirms it.
	if s.sent = d.Slot; !g.Periodic && s.random.Float64() < s.config.BaseStation.Loss {
		return nil
	}
	return s.ue.Grant(sched.Downlink{DCI: d})
}

// grantUplink sends each uplink grant as late as it can, so that its SAI counts every DCI.
func (s *station) grantUplink() (err error) {
	ahead := s.config.DownlinkSlot(s.slot+3) << s.config.Mode1.UplinkMu >> s.config.Mode1.DownlinkMu
	s.puschs = slices.DeleteFunc(s.puschs, func(slot nr.Slot) bool {
		// A PUSCH that would start too early for the report leaves it on the PUCCH.
		if pusch := (uplink.PUSCH{Slot: s.downlink(), UplinkSlot: slot, SAI: new(int)}); slot <= ahead && s.cell.SendUplink(&pusch) == nil {
			err = cmp.Or(err, s.ue.Grant(sched.Downlink{IsUplink: true, PUSCH: pusch}))
		}
		return slot <= ahead
	})
	return err
}

// read takes a report. One of another length than expected cannot be read, and so is all NACK.
func (s *station) read(r *uplink.Report) {
	if s.cell == nil || r.Err != nil {
		return
	}
	layout := s.cell.Expect(r.Slot)
	for _, place := range layout.Places {
		p, nack := &s.processes[place.Process], r.Bits.Len() != layout.Length || !r.Bits.ACK(place.Bit)
		if place.Periodic {
			*p = stationProcess{grants: 1, nack: nack, subchannels: place.Subchannels, rbSets: max(place.RBSets, 1), configIndex: place.ConfigIndex}
		} else if p.report == r.Slot {
			p.report, p.nack = 0, nack
		}
	}
}
