package ue

import (
	"cmp"
	"fmt"
	"math"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
)

// link is the part of a UE that needs a configuration: it walks the slots, planning each just
// before its burst is due and receiving it once its samples are in.
type link struct {
	*UE
	config    *configs.Config
	scheduler *sched.Scheduler
	clock     clock
	source    source
	sender    *sender // nil for a listener
	feedback  *feedbackReceiver
	samples   []*dsp.History
	whole     int64 // the stream has no gap from here on

	plans             []sched.Plan // a ring of the slots from received up to planned
	received, planned nr.Slot
}

func (u *UE) attach(c *configs.Config, r radio.Radio) error {
	info, role := r.Info(), u.options.Role
	offset := c.Carrier.Centre - cmp.Or(info.Centre, c.Carrier.Centre)
	if err := checkBand(c, info.Rate, offset, role); err != nil {
		return err
	}
	s := workingSampling(c.Carrier, info.Rate)
	u.input = newInput(r, s.Rate(), offset)
	rules := c.Config
	if role == configs.RoleListen {
		rules.Script.Answer = nil
	}
	l := &link{UE: u, config: c, scheduler: sched.New(rules, role == configs.RoleSyncRef), clock: clock{Sampling: s, centre: c.Carrier.Centre}}
	u.link, l.feedback = l, newFeedbackReceiver(l)
	if role != configs.RoleListen {
		l.sender = newSender(l, offset)
	}
	if role != configs.RoleSyncRef {
		search := ssb.Search{Sampling: s, Centre: c.Carrier.Centre, Position: c.SSBFrequency() - c.Carrier.Centre, MaxCFO: u.maxCFO}
		u.searchers = append(u.searchers, ssb.NewSearcher(search, u.input.chunk(), u.found))
	}
	slot := s.Samples(s.Start(1, 0))
	for range info.Antennas {
		l.samples = append(l.samples, dsp.NewHistory(3*slot, u.input.chunk()))
	}
	for range int(l.horizon())/slot + 4 {
		l.plans = append(l.plans, sched.NewPlan())
	}
	return nil
}

// checkBand makes sure that the radio covers what the role needs: all of the carrier to send, and
// at least the S-SSB to listen.
func checkBand(c *configs.Config, rate, offset nr.Hz, role configs.Role) error {
	what, middle, width := "carrier", c.Carrier.Centre, c.Carrier.Width()
	if role == configs.RoleListen {
		what, middle, width = "S-SSB", c.SSBFrequency(), nr.SSBSubcarriers*c.Carrier.SCS()
	}
	centre := c.Carrier.Centre - offset
	if math.Abs(float64(middle-centre))+float64(width/2) > float64(rate/2) {
		return fmt.Errorf("the configured %s, %v wide at %v, lies outside the samples, which cover %v around %v: change frequency or the sample rate",
			what, width, middle, rate, centre)
	}
	return nil
}

// horizon is how far past the samples in hand a burst must be planned now, or be late.
func (l *link) horizon() float64 {
	margin := 2*l.input.converters[0].Reach() + 2
	if l.sender != nil {
		margin += int(float64(l.sender.padding) * l.input.step)
	}
	return float64(int(l.input.Lead)+l.input.Chunk+margin) / l.input.step
}

// resume takes up the stream at its start or after a gap. Timing lasts through a gap, since the
// timestamps say how long it was, but not through a clock that starts anew.
func (l *link) resume(anew bool) {
	at := float64(l.input.first()) / l.input.step
	switch {
	case anew && l.options.Start != nil:
		l.clock.set(*l.options.Start, at)
		l.renumber(*l.options.Start)
	case anew && l.options.Role == configs.RoleSyncRef:
		l.clock.set(0, at)
		l.renumber(0)
	case anew:
		l.lose(at)
	case l.clock.valid:
		for ; l.received < l.planned; l.received++ {
			l.dropReceptions(l.plan(l.received))
		}
		l.planned = max(l.planned, l.clock.SlotAt(l.clock.time(at)))
		l.received = l.planned
	}
}

// renumber starts walking the slots from first.
func (l *link) renumber(first nr.Slot) {
	l.scheduler.Forget()
	l.received, l.planned = first, first
}

func (l *link) plan(slot nr.Slot) *sched.Plan {
	_, i := nr.DivMod(int64(slot), int64(len(l.plans)))
	return &l.plans[i]
}

func (l *link) process(x [][]complex64, at int64) error {
	for i, h := range l.samples {
		if at != h.End() {
			h.Restart(at)
			l.whole = at
		}
		copy(h.Extend(len(x[i])), x[i])
	}
	end := l.samples[0].End()
	if l.wantsSearch(at, end) {
		l.search(x, at)
	} else {
		l.flushSearch()
	}
	l.checkSource(end)
	for l.clock.valid {
		switch {
		case l.received < l.planned && l.receive(l.plan(l.received)):
			l.received++
		case int(l.planned-l.received) < len(l.plans) && l.due(l.planned, end):
			if err := l.planNext(); err != nil {
				return err
			}
		default:
			return nil
		}
	}
	return nil
}

// due reports whether a slot must be planned now. Nothing is planned past the end of the run.
func (l *link) due(slot nr.Slot, now int64) bool {
	symbol, cpe := l.scheduler.FirstSymbol(slot)
	start := l.clock.sample(l.clock.Start(slot, symbol) - l.clock.Extension(cpe, slot, symbol))
	return start < float64(now)+min(l.horizon(), float64(l.limit-l.input.levels.samples)/l.input.step)
}

func (l *link) planNext() error {
	p := l.plan(l.planned)
	l.scheduler.Plan(p, l.planned)
	l.planned++
	for _, d := range p.Drops {
		l.drop(p.Slot, d)
	}
	if l.sender == nil {
		return nil
	}
	return l.sender.send(p)
}

// receive does a slot's receptions, unless their samples have yet to come.
func (l *link) receive(p *sched.Plan) (done bool) {
	if !p.HasPSFCH || len(p.Expected) == 0 && l.options.Role != configs.RoleListen {
		return true
	}
	at, _ := l.window(p.Slot, l.config.Carrier.PSFCHSymbol())
	if at+int64(l.clock.Size) > l.samples[0].End() {
		return false
	}
	if at < l.whole || l.samples[0].Span(at, 1) == nil {
		l.dropReceptions(p)
	} else {
		l.feedback.receive(p)
	}
	return true
}

// window returns where to transform a symbol from: the middle of its prefix, which leaves room for
// senders that are early and for those that are late.
func (l *link) window(slot nr.Slot, symbol int) (at int64, early float64) {
	useful := l.clock.sample(l.clock.UsefulStart(slot, symbol))
	first := math.Floor(useful - float64(l.clock.Samples(l.clock.CP()))/2)
	return int64(first), useful - first
}

func (l *link) dropReceptions(p *sched.Plan) {
	for range p.Expected {
		l.drop(p.Slot, sched.Drop{Channel: sched.ChannelPSFCH, Reception: true, Reason: sched.ErrSlotSkipped})
	}
}

func (l *link) drop(slot nr.Slot, d sched.Drop) {
	e := Event{Type: EventDrop, Dir: TX, Power: Power{Channel: d.Channel}, Reason: d.Reason.Error()}
	if d.Reception {
		e.Dir = RX
	}
	l.emitIn(slot, e)
}

func (l *link) emitIn(slot nr.Slot, e Event) {
	e.DFN, e.Slot = l.clock.Split(slot)
	e.Sample = l.input.tick(l.clock.sample(l.clock.Start(slot, 0)))
	l.emit(e)
}
