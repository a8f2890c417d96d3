package ue

import (
	"errors"
	"math"
	"slices"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
)

// Backoff is the level in dBFS of a burst at the UE's power class. It leaves room for OFDM's peaks.
const Backoff nr.DB = -15

// sender renders bursts, moves them onto the source's time and frequency, and queues them.
type sender struct {
	*link
	modulator *ofdm.Modulator
	encoder   *ssb.Encoder
	grid      ssb.Grid
	symbol    []complex64
	offset    nr.Hz // of the carrier from the radio's centre
	mixer     dsp.Mixer
	filter    *dsp.Interpolator // nil at the radio's own rate
	padding   int               // silence on each side of a burst, for the filter

	burst, resampled [][]complex64
	lastPower        map[sched.Channel]Power
}

func newSender(l *link, offset nr.Hz) *sender {
	c := l.config.Carrier
	s := &sender{
		link: l, modulator: ofdm.NewModulator(l.clock.Sampling, c.Centre), encoder: ssb.NewEncoder(c.Numerology),
		symbol: dsp.Make(c.BWPSize * nr.SubcarriersPerPRB), offset: offset,
		lastPower: map[sched.Channel]Power{sched.ChannelSSB: {}, sched.ChannelPSFCH: {}},
	}
	longest := l.clock.Samples(c.Start(1, 3))
	if l.input.step != 1 {
		s.filter = dsp.NewRateInterpolator(1 / l.input.step)
		s.padding = 2 * s.filter.Reach()
		s.resampled = [][]complex64{dsp.Make(int(float64(longest+2*s.padding)*l.input.step) + 2)}
	}
	s.burst = [][]complex64{dsp.Make(longest + 2*s.padding)}
	return s
}

// amplitude is that of each of n resource elements which share a power.
func (s *sender) amplitude(p nr.DBm, n int) float64 {
	return (nr.DB(p-s.config.Power.Class) + Backoff).Amplitude() / math.Sqrt(float64(n))
}

func (s *sender) send(p *sched.Plan) error {
	switch {
	case p.SendSSB:
		return s.sendSSB(p)
	case len(p.PSFCHs) > 0:
		return s.sendPSFCHs(p)
	}
	return nil
}

func (s *sender) sendSSB(p *sched.Plan) error {
	c := &s.config.Config
	s.encoder.Encode(&s.grid, p.SSB.ID, p.SSB.MIB)
	s.begin()
	for l := range ssb.Symbols(c.Carrier.Numerology) {
		row := s.grid[l][:]
		dsp.Scale(row, row, dsp.Real(s.amplitude(p.SSB.Power, len(row))))
		s.addSymbol(row, c.Sync.StartPRB, p.Slot, l, c.Sync.CPE)
	}
	sent, err := s.queue(p.Slot, ssb.Symbols(c.Carrier.Numerology), Power{sched.ChannelSSB, p.SSB.Power, 1})
	if sent {
		s.emitIn(p.Slot, SSBEvent(c, p.SSB))
	}
	return err
}

func (s *sender) sendPSFCHs(p *sched.Plan) error {
	c := s.config.Carrier
	clear(s.symbol)
	for _, f := range p.PSFCHs {
		s.feedback.sequences.Add(s.symbol, p.Slot, f.PRB, f.M0, f.Value.MCS(), s.amplitude(p.PSFCHPower, nr.SubcarriersPerPRB))
	}
	s.begin()
	for l := c.PSFCHSymbol() - 1; l <= c.PSFCHSymbol(); l++ {
		s.addSymbol(s.symbol, 0, p.Slot, l, s.config.Feedback.CPE)
	}
	sent, err := s.queue(p.Slot, c.PSFCHSymbol()+1, Power{sched.ChannelPSFCH, p.PSFCHPower, len(p.PSFCHs)})
	for i := 0; sent && i < len(p.PSFCHs); i++ {
		s.emitIn(p.Slot, PSFCHEvent(c, p.PSFCHs[i], p.PSFCHPower))
	}
	return err
}

func (s *sender) begin() {
	s.burst[0] = s.burst[0][:s.padding]
	clear(s.burst[0])
}

// addSymbol appends a symbol. Only a burst's first gets the prefix extension.
func (s *sender) addSymbol(elements []complex64, first nr.PRB, slot nr.Slot, l int, cpe nr.CPE) {
	if len(s.burst[0]) > s.padding {
		cpe = 0
	}
	s.burst[0] = s.modulator.Append(s.burst[0], elements, s.config.Carrier.Subcarrier(first), slot, l, s.clock.Extension(cpe, slot, l))
}

// queue hands the radio the burst, which ends where symbol end of a slot starts. A burst that would
// be late is dropped and reported.
func (s *sender) queue(slot nr.Slot, end int, power Power) (sent bool, err error) {
	burst, at := s.place(s.clock.sample(s.clock.Start(slot, end)) - float64(len(s.burst[0])))
	s.mixer.Tune(float64((s.offset + s.clock.cfo) / s.input.Rate))
	s.mixer.Mix(burst[0], burst[0], int64(at))
	if err = s.input.radio.Write(burst, at); errors.Is(err, radio.ErrLate) {
		for range power.Count {
			s.drop(slot, sched.Drop{Channel: power.Channel, Reason: radio.ErrLate})
		}
		return false, nil
	}
	if err == nil && power != s.lastPower[power.Channel] {
		s.lastPower[power.Channel] = power
		s.emitIn(slot, Event{Type: EventPower, Dir: TX, Power: power})
	}
	return err == nil, err
}

// place returns the burst at the radio's rate, and its time, for a start in the working stream.
func (s *sender) place(start float64) ([][]complex64, radio.Tick) {
	if s.filter == nil {
		return s.burst, s.input.tick(start)
	}
	step, n := s.input.step, len(s.burst[0])
	x := slices.Grow(s.burst[0], s.padding)[:n+s.padding]
	clear(x[n:])
	// The filter's tails are cut, so that the burst keeps out of its neighbours' time.
	first, end := math.Ceil((start+float64(s.padding))*step), math.Ceil((start+float64(n))*step)
	s.resampled[0] = s.resampled[0][:int(end-first)]
	s.filter.Sample(s.resampled[0], x, first/step-start, 1/step)
	return s.resampled, radio.Tick(first)
}

// Generate sends one plan to a radio whose time 0 is the start of the slot before. It returns when
// the slot after it ends, and a summary.
func Generate(c *configs.Config, r radio.Radio, p *sched.Plan, emit func(Event)) (radio.Tick, Summary, error) {
	u, err := New(c, r, Options{Role: configs.RoleSyncRef, Emit: emit})
	if err != nil {
		return 0, Summary{}, err
	}
	clock := &u.link.clock
	clock.set(p.Slot-1, 0)
	err = u.link.sender.send(p)
	end := u.input.tick(clock.sample(clock.Start(p.Slot+2, 0)))
	u.input.levels.samples = int64(end)
	return end, u.Summary(), err
}
