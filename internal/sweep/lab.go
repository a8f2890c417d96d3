package sweep

import (
	"cmp"
	"math/rand/v2"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/scenario"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/radio/sim"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/ue"
)

// batch is some trials at one point.
type batch struct {
	config   *configs.Config
	snr      nr.DB
	antennas int
	trials   int
	rng      *rand.Rand
}

// lab is a UE under test, and signal generators that share its time as if all were on GNSS. Once
// something has failed, it does nothing more.
type lab struct {
	batch
	air     *sim.Air
	radio   *sim.Radio
	ue      *ue.UE
	rules   *sched.Rules
	senders []source
	err     error
}

type source struct {
	*ue.Generator
	radio *sim.Radio
}

// newLab sets the noise so that a signal at full power over some PRBs has the batch's SNR.
func newLab(b batch, role configs.Role, prbs int, emit func(ue.Event)) *lab {
	c := b.config.Carrier
	air := scenario.AirConfig(c, b.rng.Uint64())
	air.Chunk = c.FFTSize() / 2 // so that the air can stop within a guard symbol
	l := &lab{batch: b, air: sim.New(air), rules: sched.NewRules(b.config.Config)}
	l.radio = l.air.Add(sim.Device{Antennas: b.antennas, Noise: scenario.Noise(c, ue.Backoff, prbs, b.snr)})
	l.ue, l.err = ue.New(b.config, l.radio, ue.Options{Role: role, Start: new(nr.Slot), Emit: emit})
	return l
}

// send has the i-th generator send a plan. The link's fading is drawn anew, so that trials are
// independent and their confidence interval is true.
func (l *lab) send(i int, link sim.Link, p *sched.Plan) {
	for l.err == nil && i >= len(l.senders) {
		s := source{radio: l.air.Add(sim.Device{SendOnly: true})}
		s.Generator, l.err = ue.NewGenerator(l.config, s.radio, 0, nil)
		l.senders = append(l.senders, s)
	}
	if l.err == nil {
		l.air.Connect(l.senders[i].radio, l.radio, link)
		l.err = l.senders[i].Send(p)
	}
}

// hear runs the UE into the guard symbol of a slot.
func (l *lab) hear(slot nr.Slot) {
	c := l.config.Carrier
	for end := (c.Start(slot+1, -1) + 2*c.CP()).Duration(); l.err == nil && l.radio.Now() < end; {
		l.err = l.ue.Step()
	}
}

// eachSlot calls send for some pool slots, the UE hearing each, and then lets the feedback out.
func (l *lab) eachSlot(count int, send func(i int, slot nr.Slot)) error {
	const feedbackDelay = 12
	first, _ := l.rules.Slots.Index(1)
	for i := range count {
		slot := l.rules.Slots.Slot(first + pool.Index(i))
		send(i, slot)
		l.hear(slot)
	}
	l.hear(l.rules.Slots.Slot(first + pool.Index(count) + feedbackDelay))
	return l.err
}

// pssch returns the plan for a block of random bytes. number picks its HARQ process and NDI.
func (l *lab) pssch(slot nr.Slot, subchannel, length, dmrs, number int) *sched.Plan {
	c, link := l.config, l.config.Link.Link
	t := sci.Transmission{
		Slot: slot, HasPSFCH: l.rules.Feedback.HasPSFCH(slot), Subchannel: subchannel, OCC: l.rng.IntN(3),
		SCI2: sci.Format2{Process: number % 16, NDI: number/16%2 == 1, SourceID: subchannel, Cast: nr.Broadcast},
	}
	link.DMRSSymbols = dmrs
	t.SCI1 = link.SCI(&c.Data, sci.Format2A, sci.Place{Subchannels: length, RBSets: min(c.Data.CountedRBSets(), 1)}, t.HasPSFCH)
	t.SCI1.DMRSPattern, _ = link.Pattern(&c.Data, t.HasPSFCH)
	size, err := c.Data.Size(&t.SCI1)
	t.Data, l.err = make([]byte, size.Bits/8), cmp.Or(l.err, err)
	for i := range t.Data {
		t.Data[i] = byte(l.rng.Uint32())
	}
	return &sched.Plan{Slot: slot, SendPSSCH: true, PSSCH: t, PSSCHPower: c.Power.Class}
}
