package ue

import (
	"errors"
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/pssch"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
)

// Backoff is the level in dBFS of a burst at the UE's power class. It leaves room for OFDM's peaks.
const Backoff nr.DB = -15

// sender fills a grid with what a plan says, and has it sent.
type sender struct {
	*link
	bursts    *burstWriter
	grids     []ofdm.Grid
	ssb       *ssb.Encoder
	block     ssb.Grid
	pssch     *pssch.Encoder
	lastPower map[sched.Channel]Power
}

func newSender(l *link, offset nr.Hz) *sender {
	c := l.config
	return &sender{
		link: l, bursts: newBurstWriter(l, offset), grids: ofdm.NewGrids(c.Carrier, radio.MaxAntennas),
		ssb: ssb.NewEncoder(c.Carrier.Numerology), pssch: pssch.NewEncoder(&c.Data),
		lastPower: map[sched.Channel]Power{sched.ChannelSSB: {}, sched.ChannelPSFCH: {}, sched.ChannelPSSCH: {}},
	}
}

// amplitude is that of each resource element of some PRBs that share a power.
func (s *sender) amplitude(p nr.DBm, prbs int) float64 {
	return (nr.DB(p-s.config.Power.Class) + Backoff).Amplitude() / math.Sqrt(float64(prbs*nr.SubcarriersPerPRB))
}

// sendFirst sends what starts a slot: its block or its PSSCH.
func (s *sender) sendFirst(p *sched.Plan) error {
	switch {
	case p.SendSSB:
		return s.sendSSB(p)
	case p.SendPSSCH:
		return s.sendPSSCH(p)
	}
	return nil
}

func (s *sender) sendSSB(p *sched.Plan) error {
	c := &s.config.Config
	b := burst{slot: p.Slot, end: ssb.Symbols(c.Carrier.Numerology), prb: c.Sync.StartPRB, prbs: nr.SSBPRBs, cpe: c.Sync.CPE}
	s.ssb.Encode(&s.block, p.SSB.ID, p.SSB.MIB)
	for l := range b.end {
		dsp.Scale(b.row(&s.grids[0], l), s.block[l][:], dsp.Real(s.amplitude(p.SSB.Power, b.prbs)))
	}
	sent, err := s.queue(b, 1, Power{Channel: sched.ChannelSSB, Each: p.SSB.Power, Count: 1})
	if sent {
		s.emitIn(p.Slot, SSBEvent(c, p.SSB))
	}
	return err
}

func (s *sender) sendPSSCH(p *sched.Plan) error {
	pool, t := &s.config.Data, &p.PSSCH
	b := burst{
		slot: p.Slot, first: pool.StartSymbol, end: pool.StartSymbol + pool.Duration(t.HasPSFCH),
		prb: pool.FirstPRB(t.Subchannel), prbs: pool.Length(&t.SCI1) * pool.SubchannelSize,
	}
	err := s.pssch.Encode(s.grids, t, s.amplitude(p.PSSCHPower, b.prbs))
	if errors.Is(err, pssch.ErrCSIRS) { // the next transmission may have room for it
		t.SCI2.CSIRequest = false
		err = s.pssch.Encode(s.grids, t, s.amplitude(p.PSSCHPower, b.prbs))
	}
	if err != nil {
		s.drop(p.Slot, sched.Drop{Channel: sched.ChannelPSSCH, Reason: err})
		return nil
	}
	sent, err := s.queue(b, pssch.Ports(pool, t), Power{Channel: sched.ChannelPSSCH, Each: p.PSSCHPower, Count: 1})
	if sent {
		for _, e := range [2]Event{pscchEvent(pool, TX, t), psschEvent(pool, TX, t)} {
			e.Power.Each = p.PSSCHPower
			s.emitIn(p.Slot, e)
		}
	}
	return err
}

func (s *sender) sendPSFCHs(p *sched.Plan) error {
	if len(p.PSFCHs) == 0 {
		return nil
	}
	c, g := s.config.Carrier, &s.grids[0]
	l := c.PSFCHSymbol()
	clear(g[l])
	for _, f := range p.PSFCHs {
		s.feedback.sequences.Add(g[l], p.Slot, f.PRB, f.M0, f.Value.MCS(), s.amplitude(p.PSFCHPower, 1))
	}
	copy(g[l-1], g[l])
	b := burst{slot: p.Slot, first: l - 1, end: l + 1, prbs: c.BWPSize, cpe: s.config.Feedback.CPE}
	sent, err := s.queue(b, 1, Power{Channel: sched.ChannelPSFCH, Each: p.PSFCHPower, Count: len(p.PSFCHs)})
	for i := 0; sent && i < len(p.PSFCHs); i++ {
		s.emitIn(p.Slot, PSFCHEvent(c, p.PSFCHs[i], p.PSFCHPower))
	}
	return err
}

// queue hands the radio a burst from some ports' grids. One that would be late is dropped and reported.
func (s *sender) queue(b burst, ports int, power Power) (sent bool, err error) {
	if err = s.bursts.write(b, s.grids[:ports]); errors.Is(err, radio.ErrLate) {
		for range power.Count {
			s.drop(b.slot, sched.Drop{Channel: power.Channel, Reason: radio.ErrLate})
		}
		return false, nil
	}
	if err == nil && power != s.lastPower[power.Channel] {
		s.lastPower[power.Channel] = power
		s.emitIn(b.slot, Event{Type: EventPower, Dir: TX, Power: power})
	}
	return err == nil, err
}
