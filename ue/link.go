package ue

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/floor"
	"github.com/slphy/slphy/internal/history"
	"github.com/slphy/slphy/internal/sched/scheduler"
	"github.com/slphy/slphy/internal/sched/selector"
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
	config     *configs.Config
	scheduler  *scheduler.Scheduler
	clock      clock
	source     source
	selector   *selector.Selector // nil for a syncref
	origin     float64            // where the stream started
	meters     []*energyMeter     // none without channel access
	extensions *extensionMeter    // nil where no burst is extended
	holder     radio.Holder       // nil for a radio that has a lead
	sender     *sender            // nil for a listener
	traffic    *traffic           // the same
	data       *dataReceiver
	feedback   *feedbackReceiver
	probe      *probe // nil but for a listener that may be missing a dialect

	samples     []*history.Ring
	whole       int64 // the stream has no gap from here on
	demodulator *ofdm.Demodulator
	grids       []ofdm.Grid
	searched    int64 // the search has had, or passed over, the samples before this
	searching   bool  // it wants the slot last received
	view        [][]complex64

	plans             []scheduler.Plan // a ring of the slots from received up to planned
	received, planned nr.Slot
	halfPlanned       bool    // slot planned lacks only its PSFCHs
	current           nr.Slot // being planned or received
	group             scheduler.Group
	contention        contention
}

func (u *UE) attach(c *configs.Config, r radio.Radio) (err error) {
	info, role := r.Info(), u.options.Role
	offset := c.Carrier.Centre - cmp.Or(info.Centre, c.Carrier.Centre)
	if err := checkRadio(c, info, offset, role); err != nil {
		return err
	}
	s, rules, chunk := workingSampling(c.Carrier, info.Rate), c.Config, info.Chunk
	if role == configs.RoleListen {
		rules.Script.Answer, rules.Link.Mode1 = nil, false
	} else {
		// Feedback is planned a chunk ahead, so a long one would use up the gap before the PSFCH.
		chunk = min(chunk, int(math.Ceil(float64(2*info.Rate/c.Carrier.SCS()))))
	}
	u.input = newInput(r, s.Rate(), offset, chunk)
	rules.Link.Lead = int(float64(info.Lead) / float64(info.Rate) / c.Carrier.Start(1, 0).Seconds())
	l := &link{
		UE: u, config: c, scheduler: scheduler.New(rules, role == configs.RoleSyncRef, u.options.Seed), clock: clock{Sampling: s, centre: c.Carrier.Centre},
		demodulator: ofdm.NewDemodulator(s.Size, c.Carrier.Subcarrier(0), c.Carrier.BWPSize*nr.SubcarriersPerPRB),
		grids:       ofdm.NewGrids(c.Carrier, info.Antennas), view: make([][]complex64, info.Antennas), group: make(scheduler.Group, 0, sched.MaxCarriers),
	}
	slot := s.Samples(s.Start(1, 0))
	for range info.Antennas {
		l.samples = append(l.samples, history.New(3*slot, u.input.chunk()))
	}
	if u.input.step == 1 && offset == 0 {
		u.input.direct = l.samples
	}
	u.link, l.feedback, l.data, l.extensions = l, newFeedbackReceiver(l), newDataReceiver(l), newExtensionMeter(l)
	if l.probe = newProbe(l); role != configs.RoleListen {
		if l.traffic, err = newTraffic(l); err != nil {
			return err
		}
		if l.sender, l.scheduler.Observer = newSender(l, offset), (observer{l}); c.Shared.Senses {
			l.meters = newEnergyMeters(l)
		}
		if holder, ok := r.(radio.Holder); ok && u.input.step == 1 {
			l.holder = holder
		}
	}
	if role != configs.RoleSyncRef {
		search := ssb.Search{Sampling: s, Centre: c.Carrier.Centre, Position: c.SSBFrequency() - c.Carrier.Centre, MaxCFO: u.maxCFO, Antennas: info.Antennas, Dialect: c.Carrier.Dialect}
		for _, prb := range c.Sync.Repeats {
			search.Repeats = append(search.Repeats, c.Carrier.Frequency(prb, nr.SSBCentre)-c.SSBFrequency())
		}
		u.searchers = append(u.searchers, ssb.NewSearcher(search, searchChunk*s.Size, u.found))
		reference := c.Reference
		reference.Relays = reference.Relays && role != configs.RoleListen
		l.selector = selector.New(reference, c.Sync, rand.New(rand.NewPCG(u.options.Seed, ^uint64(c.Link.ID))))
	}
	for range int(l.horizon())/slot + 5 {
		l.plans = append(l.plans, scheduler.NewPlan())
	}
	return nil
}

// checkRadio makes sure that the radio covers what the role needs: all of the carrier to send, and
// at least the S-SSB to listen.
func checkRadio(c *configs.Config, info radio.Info, offset nr.Hz, role configs.Role) error {
	what, middle, width := "carrier", c.Carrier.Centre, c.Carrier.Width()
	switch {
	case role == configs.RoleListen:
		what, middle, width = "S-SSB", c.SSBFrequency(), nr.SSBSubcarriers*c.Carrier.SCS()
	case c.Ports() > max(info.TxAntennas, 1):
		return errors.New("two layers or two CSI-RS ports need two antennas that send, and the radio has one")
	case c.Shared.Senses && info.Deaf:
		return errors.New("a radio that only sends cannot sense the channel; over a cable, set channelAccess to false")
	}
	centre := c.Carrier.Centre - offset
	if math.Abs(float64(middle-centre))+float64(width/2) > float64(info.Rate/2) {
		return fmt.Errorf("the configured %s, %v wide at %v, lies outside the samples, which cover %v around %v: change frequency or the sample rate",
			what, width, middle, info.Rate, centre)
	}
	return nil
}

// resume takes up the stream at its start or after a gap. Timing lasts through a gap, since the
// timestamps say how long it was, but not through a clock that starts anew.
func (l *link) resume(anew bool) {
	at := float64(l.input.first()) / l.input.step
	switch {
	case anew:
		l.restart(at)
	case l.clock.valid:
		for ; l.received < l.planned; l.received++ {
			l.dropReceptions(l.plan(l.received))
		}
		if now := l.clock.SlotAt(l.clock.time(at)); now > l.planned {
			l.received, l.planned, l.halfPlanned = now, now, false
		}
	}
}

// dBm converts a received level in dBFS.
func (l *link) dBm(level nr.DB) nr.DBm {
	if l.input.RxCalibrated {
		return nr.DBm(l.input.RxFullScale + level)
	}
	return l.config.RxFullScale.Plus(level)
}

// renumber starts walking the slots from first.
func (l *link) renumber(first nr.Slot) {
	l.scheduler.Forget()
	l.received, l.planned, l.halfPlanned = first, first, false
	l.contention = contention{}
}

func (l *link) plan(slot nr.Slot) *scheduler.Plan {
	_, i := floor.DivMod(int64(slot), int64(len(l.plans)))
	return &l.plans[i]
}

func (l *link) process(x [][]complex64, at int64) (err error) {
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
	for _, m := range l.meters {
		m.measure(x[0], at)
	}
	for l.checkSource(float64(end)); l.clock.valid && err == nil; {
		switch {
		case l.received < l.planned && l.sample(l.received, l.clock.Symbols()-1)+l.cp() <= end:
			l.receiveNext()
		case l.contention.plan != nil && l.contention.at <= end:
			err = l.decide()
		case l.due(end):
			err = l.planNext()
		default:
			return nil
		}
	}
	return err
}

// readable is how many samples may be read before a decision is due that the radio is holding for.
func (l *link) readable() int64 {
	if l.holder == nil || l.contention.plan == nil || !l.clock.valid {
		return math.MaxInt64
	}
	return max(l.contention.at-int64(l.input.next), 1)
}

// sample is where a symbol starts in the working stream.
func (l *link) sample(slot nr.Slot, symbol int) int64 {
	return int64(math.Round(l.clock.sample(l.clock.Start(slot, symbol))))
}

func (l *link) cp() int64 { return int64(l.clock.Samples(l.clock.CP())) }

// start is the radio's time at which a slot starts.
func (l *link) start(slot nr.Slot) radio.Tick {
	return l.input.tick(l.clock.sample(l.clock.Start(slot, 0)))
}

func (l *link) emitIn(slot nr.Slot, e *Event) {
	e.DFN, e.Slot = l.clock.Split(slot)
	e.Sample = l.start(slot)
	l.emit(e)
}
