package ue

import (
	"errors"
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/internal/sched/scheduler"
	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/pssch"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/slss"
)

// Backoff is the level in dBFS of a burst at the UE's power class. It leaves room for OFDM's peaks.
const Backoff nr.DB = -15

var errBlockFirst = errors.New("the dialect's timetable puts it in a slot in which the UE sends an S-SSB")

// sender fills a grid with what a plan says, and has it sent.
type sender struct {
	*link
	bursts    *burstWriter
	grids     []ofdm.Grid
	ssb       *ssb.Encoder
	block     ssb.Grid
	lastBlock nr.Slot
	pools     []*sci.Pool // by starting symbol
	pssch     []*pssch.Encoder
	lastPower map[sched.Channel]Power
	verbatim  bool             // a plan's SCI goes out as it is
	t         sci.Transmission // being sent
}

func newSender(l *link, offset nr.Hz) *sender {
	c := l.config
	s := &sender{
		link: l, bursts: newBurstWriter(l, offset), grids: ofdm.NewGrids(c.Carrier, radio.MaxAntennas),
		ssb: ssb.NewEncoder(c.Carrier.Numerology), lastBlock: math.MinInt64, pools: c.Data.Starts(),
		lastPower: map[sched.Channel]Power{sched.ChannelSSB: {}, sched.ChannelPSFCH: {}, sched.ChannelPSSCH: {}},
	}
	for _, p := range s.pools {
		s.pssch = append(s.pssch, pssch.NewEncoder(p))
	}
	return s
}

// amplitude is that of each resource element of some PRBs that share a power.
func (s *sender) amplitude(p nr.DBm, prbs int) float64 {
	return (nr.DB(p-s.config.Power.Class) + Backoff).Amplitude() / math.Sqrt(float64(prbs*nr.SubcarriersPerPRB))
}

// send sends the burst of a plan's present step. One that cannot go out is taken out of the plan.
func (s *sender) send(p *scheduler.Plan) error {
	switch channel, sends := p.Sends(); {
	case !sends:
		return nil
	case channel == sched.ChannelSSB:
		return s.sendSSB(p)
	case channel == sched.ChannelPSSCH && p.PSSCH.SCI2.Feedback && s.outOfStep():
		p.Cancel(errOutOfStep)
		return nil
	case channel == sched.ChannelPSSCH:
		return s.sendPSSCH(p)
	case p.SendSSB:
		p.Cancel(errBlockFirst)
		return nil
	}
	return s.sendPSFCHs(p)
}

func (s *sender) extension(b burst) Extension {
	if b.cpe == 0 && !s.config.IsShared() {
		return Extension{}
	}
	return sentExtension(s.clock.Numerology, b.cpe, b.slot, b.first)
}

func (s *sender) sendSSB(p *scheduler.Plan) error {
	c := &s.config.Config
	b, prbs := burst{slot: p.Slot, end: ssb.Symbols(c.Carrier.Numerology), cpe: c.Sync.CPE}, c.Sync.Anchor()
	var others []nr.PRB
	if p.SSB.NonAnchor {
		others = c.Sync.NonAnchor
	}
	b.prb, b.prbs = prbs.Or(slss.PRBs(others)).Span()
	if c.SSBShift > 0 {
		b.prbs++
	}
	s.ssb.Encode(&s.block, p.SSB.ID, p.SSB.MIB.In(c.Carrier.Dialect))
	for l := range b.end {
		clear(b.row(&s.grids[0], l))
		put := func(each nr.DBm, starts ...nr.PRB) {
			for _, start := range starts {
				dsp.Scale(s.grids[0][l][int(start)*nr.SubcarriersPerPRB+c.SSBShift:][:nr.SSBSubcarriers], s.block[l][:], dsp.Real(s.amplitude(each, nr.SSBPRBs)))
			}
		}
		put(p.SSB.Power, c.Sync.StartPRB)
		put(p.SSB.Power, c.Sync.Repeats...)
		put(p.SSB.NonAnchorPower, others...)
	}
	sent, err := s.queue(p, b, 1, Power{Each: p.SSB.Power, Count: 1 + len(c.Sync.Repeats)})
	if sent {
		e := SSBEvent(c, p.SSB)
		e.Extension, s.lastBlock = s.extension(b), p.Slot
		s.emitIn(p.Slot, &e)
	}
	return err
}

// asSent returns a planned transmission with the fields that the dialect fills in its own way.
func (s *sender) asSent(planned *sci.Transmission) *sci.Transmission {
	t, d := &s.t, s.config.Carrier.Dialect
	if *t = *planned; s.verbatim || d == dialect.Standard {
		return t
	}
	t.OCC, t.SCI1.Reserved, t.SCI2.NDI = departure.Set(d).CoverCode(t.OCC), departure.Set(d).Reserved(), departure.Set(d).NDI(t.SCI2.NDI, t.SCI2.RV)
	// The block was sized before it was known to go with a CSI-RS.
	if size, err := s.config.Data.SizeOf(t); err != nil || size.Bits < 8*len(t.Data) {
		t.SCI2.CSIRequest = false
	}
	return t
}

func (s *sender) sendPSSCH(p *scheduler.Plan) error {
	t, start := s.asSent(&p.PSSCH), 0
	if t.Second {
		start = 1
	}
	pool := s.pools[start]
	b, prbs := burst{slot: p.Slot, first: pool.StartSymbol, end: pool.StartSymbol + pool.Duration(t.HasPSFCH), cpe: p.CPE}, pool.Allocation(pool.Place(t))
	b.prb, b.prbs = prbs.Span()
	err := s.pssch[start].Encode(s.grids, t, s.amplitude(p.PSSCHPower, prbs.Len()))
	if errors.Is(err, pssch.ErrCSIRS) { // the next transmission may have room for it
		t.SCI2.CSIRequest = false
		err = s.pssch[start].Encode(s.grids, t, s.amplitude(p.PSSCHPower, prbs.Len()))
	}
	if err != nil {
		p.Cancel(err)
		return nil //nolint:nilerr // it is reported as a drop, and the link goes on
	}
	sent, err := s.queue(p, b, pssch.Ports(pool, t), Power{Each: p.PSSCHPower, Count: 1})
	if sent {
		e := psschEvent(pool, TX, t)
		e.Power.Each, e.Extension = p.PSSCHPower, s.extension(b)
		control := e
		control.Type, control.PSSCH = EventPSCCH, PSSCH{}
		s.emitIn(p.Slot, &control)
		s.emitIn(p.Slot, &e)
	}
	return err
}

func (s *sender) sendPSFCHs(p *scheduler.Plan) error {
	c, g, amplitude := s.config.Carrier, &s.grids[0], s.amplitude(p.PSFCHPower, 1)
	l := c.PSFCHSymbol()
	clear(g[l])
	for i := range p.PSFCHs {
		for prb := range p.PSFCHs[i].PRBs.All() {
			s.feedback.sequences.Add(g[l], p.Slot, prb, p.PSFCHs[i].M0, p.PSFCHs[i].Value.MCS(), amplitude)
		}
	}
	// The common PRBs' shifts are the UE's to choose. Hopping as a dedicated interlace does keeps the peaks low.
	for prb := range p.Common.All() {
		s.feedback.sequences.Add(g[l], p.Slot, prb, 5*(int(prb)/c.Interlaces()), 0, amplitude*(-s.config.Feedback.PowerOffset).Amplitude())
	}
	dsp.Scale(g[l-1], g[l], dsp.Real(departure.Set(c.Dialect).FeedbackAGCGain()))
	b := burst{slot: p.Slot, first: l - 1, end: l + 1, prbs: c.BWPSize, cpe: s.config.Feedback.CPE}
	sent, err := s.queue(p, b, 1, Power{Each: s.scheduler.PSFCHPower(&p.Plan, &p.PSFCHs[0]), Count: len(p.PSFCHs)})
	for i := 0; sent && i < len(p.PSFCHs); i++ {
		e := PSFCHEvent(c, p.PSFCHs[i], s.scheduler.PSFCHPower(&p.Plan, &p.PSFCHs[i]))
		e.PSFCH.Common, e.Extension = p.Common, s.extension(b)
		s.emitIn(p.Slot, &e)
	}
	return err
}

// queue hands the radio a burst from some ports' grids. One that would be late is cancelled. A power is
// reported when it changes, and each time that something else the UE sends has cut it.
func (s *sender) queue(p *scheduler.Plan, b burst, ports int, level Power) (sent bool, err error) {
	level.Channel, _ = p.Sends()
	if err = s.bursts.write(b, s.grids[:ports]); errors.Is(err, radio.ErrLate) {
		p.Cancel(radio.ErrLate)
		return false, nil
	}
	level.Limit = p.Limit
	if isCut := p.Limit == power.ByCarriers || p.Limit == power.ByUplink || p.Limit == power.ByLTE; err == nil && (isCut || level != s.lastPower[level.Channel]) {
		s.lastPower[level.Channel] = level
		s.emitIn(b.slot, &Event{Type: EventPower, Dir: TX, Power: level})
	}
	return err == nil, err
}
