package scheduler

import (
	"github.com/slphy/slphy/internal/sched/macpdu"
	"github.com/slphy/slphy/internal/sched/sender"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/mac"
	"github.com/slphy/slphy/sched/uplink"
)

// sending is what the scheduler keeps of a packet, beside its process.
type sending struct {
	sched.Ended
	members []int
	control bool // it is the scheduler's own, so nobody is told how it ends
}

var oneMember = []int{0}

// controlBudget is the delay budget of control information, in ms.
const controlBudget = 10

// CanSend reports whether a HARQ process is free.
func (s *Scheduler) CanSend() bool { return s.harq.FreeCount() > 0 }

// Send starts a packet in slot now, before it is planned. b is from Config.Block, and CanSend must hold.
func (s *Scheduler) Send(p *sched.Packet, b harq.Block, now nr.Slot) error {
	s.ask(p.Destination, &b, now)
	process, err := s.harq.Start(b, now)
	if err != nil {
		return err
	}
	macpdu.Pack(process.Data, s.config.Link.ID, p.Destination, p.Data)
	kept, members := &s.sending[process.SCI2.Process], oneMember
	if p.Cast == nr.Groupcast {
		members = p.Members
	}
	*kept = sending{sched.Ended{Destination: p.Destination, Cast: p.Cast, Bytes: len(p.Data)}, append(kept.members[:0], members...), false}
	return nil
}

// sendControl starts an empty unicast block, if a process is free.
func (s *Scheduler) sendControl(to mac.ID, format sci.SecondStage, sci2 sci.Format2, priority int, now nr.Slot) *sender.Process {
	c := &s.config
	sci2.SourceID, sci2.DestID, sci2.Feedback = c.Link.ID.AsSource(), to.AsDestination(), c.Feedback.Period > 0
	if !s.CanSend() {
		return nil
	}
	process, err := s.harq.Start(harq.Block{SCI2: sci2, Format: format, Priority: priority, Bytes: macpdu.ControlSize, Budget: controlBudget}, now)
	if err != nil {
		return nil
	}
	macpdu.PackEmpty(process.Data, c.Link.ID, to)
	kept := &s.sending[process.SCI2.Process]
	*kept = sending{sched.Ended{Destination: to}, append(kept.members[:0], oneMember...), true}
	return process
}

func (s *Scheduler) end(p *sender.Process, o harq.Outcome) {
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
