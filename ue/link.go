package ue

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
)

// link is the part of a UE that needs a configuration: it walks the slots, planning each burst just
// before it is due and receiving each slot once its samples are in.
type link struct {
	*UE
	config    *configs.Config
	scheduler *sched.Scheduler
	clock     clock
	source    source
	sender    *sender  // nil for a listener
	traffic   *traffic // the same
	data      *dataReceiver
	feedback  *feedbackReceiver

	samples     []*dsp.History
	whole       int64 // the stream has no gap from here on
	demodulator *ofdm.Demodulator
	grids       []ofdm.Grid
	searched    int64 // the search has had, or passed over, the samples before this
	searching   bool  // it wants the slot last received
	view        [][]complex64

	plans             []sched.Plan // a ring of the slots from received up to planned
	received, planned nr.Slot
	halfPlanned       bool    // slot planned lacks only its PSFCHs
	current           nr.Slot // being planned or received
}

func (u *UE) attach(c *configs.Config, r radio.Radio) (err error) {
	info, role := r.Info(), u.options.Role
	offset := c.Carrier.Centre - cmp.Or(info.Centre, c.Carrier.Centre)
	if err := checkRadio(c, info, offset, role); err != nil {
		return err
	}
	s, rules, chunk := workingSampling(c.Carrier, info.Rate), c.Config, info.Chunk
	if role == configs.RoleListen {
		rules.Script.Answer = nil
	} else {
		// Feedback is planned a chunk ahead, so a long one would use up the gap before the PSFCH.
		chunk = min(chunk, int(math.Ceil(float64(2*info.Rate/c.Carrier.SCS()))))
	}
	u.input = newInput(r, s.Rate(), offset, chunk)
	l := &link{
		UE: u, config: c, scheduler: sched.New(rules, role == configs.RoleSyncRef, u.options.Seed), clock: clock{Sampling: s, centre: c.Carrier.Centre},
		demodulator: ofdm.NewDemodulator(s.Size, c.Carrier.Subcarrier(0), c.Carrier.BWPSize*nr.SubcarriersPerPRB),
		grids:       ofdm.NewGrids(c.Carrier, info.Antennas), view: make([][]complex64, info.Antennas),
	}
	slot := s.Samples(s.Start(1, 0))
	for range info.Antennas {
		l.samples = append(l.samples, dsp.NewHistory(3*slot, u.input.chunk()))
	}
	u.link, l.feedback, l.data = l, newFeedbackReceiver(l), newDataReceiver(l)
	if role != configs.RoleListen {
		if l.traffic, err = newTraffic(l); err != nil {
			return err
		}
		l.sender, l.scheduler.OnEnd = newSender(l, offset), l.traffic.ended
	}
	if role != configs.RoleSyncRef {
		search := ssb.Search{Sampling: s, Centre: c.Carrier.Centre, Position: c.SSBFrequency() - c.Carrier.Centre, MaxCFO: u.maxCFO, Antennas: info.Antennas}
		u.searchers = append(u.searchers, ssb.NewSearcher(search, searchChunk*s.Size, u.found))
	}
	for range int(l.horizon())/slot + 5 {
		l.plans = append(l.plans, sched.NewPlan())
	}
	return nil
}

// checkRadio makes sure that the radio covers what the role needs: all of the carrier to send, and
// at least the S-SSB to listen.
func checkRadio(c *configs.Config, info radio.Info, offset nr.Hz, role configs.Role) error {
	what, middle, width := "carrier", c.Carrier.Centre, c.Carrier.Width()
	if role == configs.RoleListen {
		what, middle, width = "S-SSB", c.SSBFrequency(), nr.SSBSubcarriers*c.Carrier.SCS()
	} else if c.Ports() > max(info.TxAntennas, 1) {
		return errors.New("two layers or two CSI-RS ports need two antennas that send, and the radio has one")
	}
	centre := c.Carrier.Centre - offset
	if math.Abs(float64(middle-centre))+float64(width/2) > float64(info.Rate/2) {
		return fmt.Errorf("the configured %s, %v wide at %v, lies outside the samples, which cover %v around %v: change frequency or the sample rate",
			what, width, middle, info.Rate, centre)
	}
	return nil
}

// horizon is how far past the samples in hand a burst must be planned now, or be late.
func (l *link) horizon() float64 {
	return float64(int(l.input.Lead)+l.input.Chunk+2*l.input.converters[0].Reach()+2) / l.input.step
}

// resume takes up the stream at its start or after a gap. Timing lasts through a gap, since the
// timestamps say how long it was, but not through a clock that starts anew.
func (l *link) resume(anew bool) {
	at := float64(l.input.first()) / l.input.step
	switch {
	case anew && l.options.Start != nil:
		l.clock.set(*l.options.Start, at)
		l.renumber(*l.options.Start)
	case anew && !l.input.Epoch.IsZero():
		l.takeGNSS(at)
	case anew && l.options.Role == configs.RoleSyncRef:
		l.clock.set(0, at)
		l.renumber(0)
	case anew:
		l.lose(at)
	case l.clock.valid:
		for ; l.received < l.planned; l.received++ {
			l.dropReceptions(l.plan(l.received))
		}
		if now := l.clock.SlotAt(l.clock.time(at)); now > l.planned {
			l.received, l.planned, l.halfPlanned = now, now, false
		}
	}
}

// renumber starts walking the slots from first.
func (l *link) renumber(first nr.Slot) {
	l.scheduler.Forget()
	l.received, l.planned, l.halfPlanned = first, first, false
}

func (l *link) plan(slot nr.Slot) *sched.Plan {
	_, i := nr.DivMod(int64(slot), int64(len(l.plans)))
	return &l.plans[i]
}

func (l *link) process(x [][]complex64, at int64) error {
	for i, h := range l.samples {
		if at != h.End() {
			h.Restart(at)
			l.whole, l.searched = at, at
		}
		copy(h.Extend(len(x[i])), x[i])
	}
	end := l.samples[0].End()
	if !l.clock.valid {
		l.searching = true
		l.searchTo(end)
	}
	for l.clock.valid {
		switch {
		case l.received < l.planned && l.sample(l.received, l.clock.Symbols()-1)+l.cp() <= end:
			l.receiveNext()
		case int(l.planned-l.received) < len(l.plans) && l.due(end):
			if err := l.planNext(); err != nil {
				return err
			}
		default:
			l.checkSource(end)
			return nil
		}
	}
	return nil
}

// sample is where a symbol starts in the working stream.
func (l *link) sample(slot nr.Slot, symbol int) int64 {
	return int64(math.Round(l.clock.sample(l.clock.Start(slot, symbol))))
}

func (l *link) cp() int64 { return int64(l.clock.Samples(l.clock.CP())) }

// due reports whether the next burst must be planned now. Nothing is planned past the end of the run.
func (l *link) due(now int64) bool {
	symbol, cpe := 0, l.config.Sync.CPE
	if l.halfPlanned {
		symbol, cpe = l.config.Carrier.PSFCHSymbol()-1, l.config.Feedback.CPE
	}
	start := l.clock.sample(l.clock.Start(l.planned, symbol) - l.clock.Extension(cpe, l.planned, symbol))
	return start < float64(now)+min(l.horizon(), float64(l.limit-l.input.levels.samples)/l.input.step)
}

func (l *link) planNext() error {
	p := l.plan(l.planned)
	l.current = l.planned
	if l.halfPlanned = !l.halfPlanned; l.halfPlanned {
		if l.traffic != nil {
			l.traffic.offer(l.planned)
		}
		l.scheduler.Plan(p, l.planned)
	} else {
		l.scheduler.PlanFeedback(p)
		l.planned++
	}
	for _, d := range p.Drops {
		l.drop(p.Slot, d)
	}
	switch {
	case l.sender == nil:
		return nil
	case l.halfPlanned:
		return l.sender.sendFirst(p)
	}
	return l.sender.sendPSFCHs(p)
}

func (l *link) drop(slot nr.Slot, d sched.Drop) {
	e := Event{Type: EventDrop, Dir: TX, Power: Power{Channel: d.Channel}, Reason: d.Reason.Error()}
	if d.Reception {
		e.Dir = RX
	}
	l.emitIn(slot, e)
}

// start is the radio's time at which a slot starts.
func (l *link) start(slot nr.Slot) radio.Tick {
	return l.input.tick(l.clock.sample(l.clock.Start(slot, 0)))
}

func (l *link) emitIn(slot nr.Slot, e Event) {
	e.DFN, e.Slot = l.clock.Split(slot)
	e.Sample = l.start(slot)
	l.emit(e)
}
