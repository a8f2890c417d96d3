package hwtest

import (
	"context"
	"io"
	"math"
	"slices"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/loop"
	"github.com/slphy/slphy/internal/txmeas"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/ue"
)

// clip is one burst of a UE's transmitter, and what came back of it.
type clip struct {
	plan  *sched.Plan
	sent  []complex64
	told  []ue.Event
	heard []complex64 // from the start of the slot before the burst's, to the end of the one after
	at    int         // where sent belongs in heard
	from  radio.Tick  // heard's first sample, on a clock that starts with slot 0
}

// tape is a radio in memory: it keeps the last burst, and gives some samples to read.
type tape struct {
	info  radio.Info
	burst []complex64
	at    radio.Tick
	heard []complex64
	next  radio.Tick
}

// newTape has the radio's rate and centre. It counts as hardware, so that txShaping is as on the air.
func (b *bench) newTape(heard []complex64) *tape {
	return &tape{info: radio.Info{Rate: b.Rate, Centre: b.Centre, Antennas: 1, Chunk: 4096, Radiates: true}, heard: heard}
}

func (t *tape) Info() radio.Info { return t.info }

func (t *tape) Close() error { return nil }

func (t *tape) Read(antennas [][]complex64) (int, radio.Tick, error) {
	n, at := copy(antennas[0], t.heard[t.next:]), t.next
	if t.next += radio.Tick(n); n == 0 {
		return 0, at, io.EOF
	}
	return n, at, nil
}

func (t *tape) Write(burst [][]complex64, at radio.Tick) error {
	t.burst, t.at = slices.Clone(burst[0]), at
	return nil
}

// render has a UE's transmitter make the burst of each plan. Their slots rise, from slot 1.
func (b *bench) render(c *configs.Config, plans ...*sched.Plan) (clips []*clip, err error) {
	t, why := b.newTape(nil), ""
	var told []ue.Event
	g, err := ue.NewGenerator(c, t, 0, func(e ue.Event) { why, told = why+e.Reason, append(told, e) })
	for i := 0; err == nil && i < len(plans); i++ {
		t.burst, told = nil, nil
		if err = g.Send(plans[i]); err == nil && t.burst == nil {
			return nil, skipf("the configuration cannot send the burst: %s", why)
		}
		from := g.Start(plans[i].Slot - 1)
		for j := range told {
			told[j].Sample -= from
		}
		clips = append(clips, &clip{plan: plans[i], sent: t.burst, told: told, at: int(t.at - from), from: from})
	}
	if err != nil {
		return nil, skipped{err}
	}
	return clips, nil
}

// exchange sends clips in every second slot, and fills in what is heard, without the loop's delay
// in whole samples or the receiver's DC.
func (b *bench) exchange(ctx context.Context, clips []*clip) error {
	const atOnce = 10 // which bounds the memory, and what one fault spoils
	slot, delay := int(math.Ceil(b.analyser.Samples(b.config.Carrier.Start(1, 0)))), int(math.Round(b.link.Delay))
	early := max(-delay, 0)
	for some := range slices.Chunk(clips, atOnce) {
		var bursts []loop.Burst
		for i, c := range some {
			bursts = append(bursts, loop.Burst{At: early + 2*i*slot + c.at, Samples: c.sent})
		}
		heard, err := b.Record(ctx, bursts, early+delay+(2*len(some)+1)*slot)
		if err != nil {
			return err
		}
		b.link.RemoveDC(heard)
		for i, c := range some {
			if c.heard = heard[early+delay+2*i*slot:][:3*slot]; b.watched {
				b.show(c)
			}
		}
	}
	return nil
}

// show gives a clip to the watcher, with the frequency error that a receiver would have found.
func (b *bench) show(c *clip) {
	if f, err := b.fit(c); err == nil {
		for i := range c.told {
			c.told[i].Quality.CFO = f.Frequency
		}
	}
	config := *b.config
	config.Feedback.Period = 0 // each PSSCH here has all the symbols, whatever its slot
	b.options.Watch(&config, c.heard, c.told)
}

// send renders plans and exchanges them.
func (b *bench) send(ctx context.Context, c *configs.Config, plans ...*sched.Plan) ([]*clip, error) {
	clips, err := b.render(c, plans...)
	if err != nil {
		return nil, err
	}
	return clips, b.exchange(ctx, clips)
}

// around returns what was heard from margin samples before the burst to margin after it.
func (c *clip) around(margin int) []complex64 { return c.heard[c.at-margin : c.at+len(c.sent)+margin] }

// fit compares a clip with what was sent. The delay is counted from where the burst belongs.
func (b *bench) fit(c *clip) (txmeas.Fit, error) {
	margin := int(b.analyser.Samples(b.config.Carrier.Useful() / 2))
	f := b.analyser.Compare(c.around(margin), c.sent)
	if f.Delay -= float64(margin); !f.Heard() {
		return f, loop.Failf("a burst did not come back where it belongs")
	}
	return f, nil
}

// place returns where a time lies in a clip's heard samples.
func (b *bench) place(c *clip, t nr.Tc) float64 { return b.analyser.Samples(t) - float64(c.from) }

// offset is that of the carrier from the radio's centre.
func (b *bench) offset() dsp.Hz { return b.config.Carrier.Centre - b.Centre }

// listen gives a clip to a UE's receiver, and returns its events of a type. With timed set, the UE is
// told the slot.
func (b *bench) listen(ctx context.Context, c *configs.Config, clip *clip, kind ue.EventType, timed bool) (events []ue.Event, err error) {
	o := ue.Options{Role: configs.RoleListen, Emit: func(e ue.Event) {
		if e.Type == kind {
			events = append(events, e)
		}
	}}
	if timed {
		o.Start = new(clip.plan.Slot - 1)
	}
	u, err := ue.New(c, b.newTape(clip.heard), o)
	if err != nil {
		return nil, skipped{err}
	}
	err = u.Run(ctx)
	return events, err
}
