package hwtest

import (
	"context"
	"fmt"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/txmeas"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
)

// emission is the spectrum of one kind of burst at the power class.
type emission struct {
	*txmeas.Spectrum
	name string
}

// emissions sends the bursts that reach furthest: the widest, and the narrowest at each edge. None
// takes the power reduction that TS 38.101-1 6.2E.2 would allow, since a UE here takes none.
func (b *bench) emissions(ctx context.Context) (all []emission, err error) {
	c, class, last := b.config, b.config.Power.Class, b.config.Data.Subchannels-1
	psfch := func(prb int) func(nr.Slot) (*sched.Plan, error) {
		return func(s nr.Slot) (*sched.Plan, error) { return b.psfch(s, nr.PRB(prb), 0, feedback.NACK), nil }
	}
	for _, kind := range []struct {
		name string
		plan func(nr.Slot) (*sched.Plan, error)
	}{
		{"a PSSCH over the pool", func(s nr.Slot) (*sched.Plan, error) { return b.pssch(s, 0, last+1, 2, class) }},
		{"a PSSCH on the first sub-channel", func(s nr.Slot) (*sched.Plan, error) { return b.pssch(s, 0, 1, 2, class) }},
		{"a PSSCH on the last sub-channel", func(s nr.Slot) (*sched.Plan, error) { return b.pssch(s, last, 1, 2, class) }},
		{"an S-SSB", func(s nr.Slot) (*sched.Plan, error) { return b.ssb(s, c.Sync.ID), nil }},
		{"a PSFCH on the first PRB", psfch(0)},
		{"a PSFCH on the last PRB", psfch(c.Carrier.BWPSize - 1)},
	} {
		plans := make([]*sched.Plan, fewSlots)
		for i := range plans {
			if plans[i], err = kind.plan(nr.Slot(1 + i)); err != nil {
				return nil, err
			}
		}
		clips, err := b.send(ctx, c, plans...)
		if err != nil {
			return nil, err
		}
		bursts, margin := make([][]complex64, len(clips)), b.Samples(txmeas.MaxFall)
		for i, clip := range clips {
			bursts[i] = clip.around(margin)
		}
		all = append(all, emission{b.analyser.Spectrum(bursts, margin, b.offset()), kind.name})
	}
	return all, nil
}

// isNoise reports whether the receiver shows as much in a band when nothing is sent.
func (b *bench) isNoise(e emission, centre, width dsp.Hz) bool {
	const alike dsp.DB = 4 // which allows for the spread of a short burst's spectrum
	idle := b.analyser.Spectrum([][]complex64{b.link.Idle}, 0, b.offset())
	return e.Power(centre, width) < alike.Power()*idle.Power(centre, width)
}

func (b *bench) testACLR(ctx context.Context) (Result, error) {
	channel, err := b.channel()
	if err != nil {
		return Result{}, err
	}
	if txmeas.Reach(b.Rate, b.offset()) < channel.ACLRReach() {
		return Result{}, skipf("the neighbouring channels lie outside the samples: it needs %s", txmeas.RateFor(channel.ACLRReach(), b.offset()))
	}
	all, err := b.emissions(ctx)
	if err != nil {
		return Result{}, err
	}
	worst := all[0]
	for _, e := range all {
		if e.ACLR(channel) < worst.ACLR(channel) {
			worst = e
		}
	}
	r := atLeast(worst.ACLR(channel), channel.MinACLR(b.config.Power.Class), "dB", "the worst of %d kinds of burst: %s", len(all), worst.name)
	if r.Verdict == Fail && b.isNoise(worst, -channel.Width, channel.Measured) && b.isNoise(worst, channel.Width, channel.Measured) {
		return r, skipf("the receiver's noise hides an ACLR above %.1f dB", r.Value)
	}
	return r, nil
}

func (b *bench) testMask(ctx context.Context) (r Result, err error) {
	channel, err := b.channel()
	if err != nil {
		return r, err
	}
	all, err := b.emissions(ctx)
	if err != nil {
		return r, err
	}
	hidden := false
	for i, e := range all {
		margin, at, ok := e.Mask(channel, b.config.Power.Class)
		if !ok {
			return r, skipf("the mask lies outside the samples: all of it needs %s", txmeas.RateFor(channel.MaskReach(), b.offset()))
		}
		if i == 0 || float64(margin) < r.Value {
			r = atLeast(margin, 0, "dB", "the least margin at %g %s: %+.2f MHz from the centre, with %s", b.config.Power.Class, b.dBm(), at/dsp.MHz, e.name)
			hidden = b.isNoise(e, at, dsp.MHz/10)
		}
	}
	if r.Verdict == Fail && hidden {
		return r, skipf("the receiver's noise alone is about %.1f dB above the mask", -r.Value)
	}
	if reach := all[0].Reach(); reach < channel.MaskReach() {
		r.Detail += fmt.Sprintf("; only up to ±%.1f MHz, as all of it needs %s", reach/dsp.MHz, txmeas.RateFor(channel.MaskReach(), b.offset()))
	}
	return r, nil
}
