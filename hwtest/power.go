package hwtest

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/loop"
	"github.com/slphy/slphy/internal/txmeas"
	"github.com/slphy/slphy/phy/nr"
)

func (b *bench) channel() (txmeas.Channel, error) {
	c, err := txmeas.ChannelOf(b.config.Carrier, b.config.Band)
	if err != nil {
		return c, skipped{err}
	}
	return c, nil
}

// judgeSteps reports the step that uses most of its tolerance.
func judgeSteps(wanted, got []dsp.DB, what string) (r Result) {
	worst := -1.0
	for i := 1; i < len(wanted); i++ {
		// A difference of two settings is a whole step but for its last bits.
		step, actual := dsp.DB(math.Round(float64(wanted[i-1]-wanted[i])*1e6)/1e6), got[i-1]-got[i]
		wrong, limit := max(actual-step, step-actual), txmeas.StepTolerance(step)
		if share := float64(wrong / limit); share > worst {
			worst, r = share, atMost(wrong, limit, "dB", "the worst of %d steps: %.2f dB for %.3g, from %.4g %s", len(wanted)-1, actual, step, wanted[i-1], what)
		}
	}
	return r
}

// testPowerSteps lowers a UE's power from its class to the least that it must reach.
func (b *bench) testPowerSteps(ctx context.Context) (Result, error) {
	channel, err := b.channel()
	if err != nil {
		return Result{}, err
	}
	// The power under which a burst would be lost in the receiver's noise.
	audible := b.config.Power.Class.Plus(dsp.ToDB(txmeas.MeanPower(b.link.Idle)) - b.link.Received)
	powers, least := []nr.DBm{b.config.Power.Class}, max(channel.MinPower(), audible)
	for _, step := range []nr.DBm{1, 1, 1, 1, 2, 3, 5, 10, 15, 15, 15} {
		if last := powers[len(powers)-1]; last-1 >= least {
			powers = append(powers, max(last-step, least))
		}
	}
	if len(powers) == 1 {
		return Result{}, skipf("the receiver's noise hides anything under full power")
	}
	all, err := b.sendWide(ctx, 2, powers...)
	if err != nil {
		return Result{}, err
	}
	var wanted, got []dsp.DB
	for i, f := range all {
		wanted, got = append(wanted, dsp.DB(powers[i])), append(got, f.Level()+dsp.ToDB(txmeas.MeanPower(f.sent)))
	}
	r := judgeSteps(wanted, got, b.dBm())
	if least > channel.MinPower() {
		r.Detail += "; the receiver's noise hides the lowest powers"
	}
	return r, nil
}

// dBm is the unit of a UE's power on this radio.
func (b *bench) dBm() string {
	if b.TxCalibrated {
		return "dBm"
	}
	return "dBm (relative)"
}

// testGainSteps only lowers the gain, so it is safe wherever the first setting is.
func (b *bench) testGainSteps(ctx context.Context) (r Result, err error) {
	const span dsp.DB = 20
	rx, tx := b.Gains()
	settings := loop.Settings(tx, max(tx.Min, tx.Value-min(span, b.link.SNR)))
	switch {
	case tx.Step == 0:
		return r, skipf("the transmit gain is fixed")
	case len(settings) == 1:
		return r, skipf("the transmit gain cannot go lower and still be heard")
	}
	defer func() { err = cmp.Or(b.SetGains(rx.Value, tx.Value), err) }()
	plans, err := b.wide(2, b.config.Power.Class)
	if err != nil {
		return r, err
	}
	clips, err := b.render(b.config, plans...)
	var wanted, got []dsp.DB
	for i := 0; err == nil && i < len(settings); i++ {
		if err = b.SetGains(rx.Value, settings[i]); err == nil {
			err = b.exchange(ctx, clips)
		}
		if _, now := b.Gains(); err == nil {
			var f txmeas.Fit
			f, err = b.fit(clips[0])
			wanted, got = append(wanted, now.Value), append(got, f.Level())
		}
	}
	return judgeSteps(wanted, got, "dB").advise("slphy calib corrects them"), err
}

func micros(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }

// switched is a burst whose edges are looked at. They are places in what was heard.
type switched struct {
	fitted
	start, end float64
}

func (b *bench) sendSwitched(ctx context.Context) (s switched, err error) {
	all, err := b.sendFull(ctx, 2, 1)
	if err != nil {
		return s, err
	}
	f, pool := all[0], &b.config.Data
	edge := func(symbol int) float64 { return b.place(f.clip, pool.Start(f.plan.Slot, symbol)) + f.Delay }
	return switched{f, edge(pool.StartSymbol), edge(pool.StartSymbol + pool.Duration(false))}, nil
}

func (b *bench) testOnTime(ctx context.Context) (Result, error) {
	s, err := b.sendSwitched(ctx)
	if err != nil {
		return Result{}, err
	}
	rise := float64(s.at+b.analyser.Rise(s.Aligned, s.sent, len(s.sent)/2)) + s.Delay - s.start
	return atMost(b.Micros(max(rise, 0)), micros(txmeas.MaxRise), "µs", "from a burst's start until it is within 2 dB of its power").
		advise("slphy calib starts the transmitter sooner"), nil
}

// offLevel is the OFF power as the receiver would see it, in dBFS.
func (b *bench) offLevel() dsp.DB {
	return b.link.Received + dsp.DB(txmeas.MaxOffPower-b.config.Power.Class)
}

func (b *bench) testOffTime(ctx context.Context) (Result, error) {
	// Noise alone does not stay this far above its mean for a microsecond.
	const above, leastDepth dsp.DB = 10, 20
	level := max(b.offLevel(), dsp.ToDB(txmeas.MeanPower(b.link.Idle))+above)
	if b.link.Received-level < leastDepth {
		return Result{}, skipf("the receiver's noise hides a burst's edges")
	}
	s, err := b.sendSwitched(ctx)
	if err != nil {
		return Result{}, err
	}
	first, end := b.analyser.Span(s.heard, level.Power())
	early, fall := b.Micros(s.start-float64(first)), b.Micros(float64(end)-s.end)
	if early > micros(txmeas.MaxEarly) && fall <= micros(txmeas.MaxFall) {
		return atMost(early, micros(txmeas.MaxEarly), "µs", "before a burst's start, the power is already above %.0f dBc", level-b.link.Received), nil
	}
	return atMost(fall, micros(txmeas.MaxFall), "µs", "from a burst's end until it is under %.0f dBc; it passes that %.1f µs before its start", level-b.link.Received, early), nil
}

// testOffPower measures the slot that follows a burst's transient period.
func (b *bench) testOffPower(ctx context.Context) (Result, error) {
	const above dsp.DB = 3
	channel, err := b.channel()
	if err != nil {
		return Result{}, err
	}
	power := func(x []complex64) nr.DBm {
		inChannel := b.analyser.Spectrum([][]complex64{x}, 0, b.offset()).Power(0, channel.Measured)
		return b.config.Power.Class.Plus(dsp.ToDB(inChannel) - b.link.Received)
	}
	if floor := power(b.link.Idle); floor.Plus(above) > txmeas.MaxOffPower {
		return Result{}, skipf("the receiver's noise reads as %.1f %s, which hides the limit of %g", floor, b.dBm(), txmeas.MaxOffPower)
	}
	s, err := b.sendSwitched(ctx)
	if err != nil {
		return Result{}, err
	}
	after := s.heard[int(s.end)+b.Samples(txmeas.MaxFall):]
	return atMost(power(after[:min(len(after), len(s.heard)/3)]), txmeas.MaxOffPower, b.dBm(), "in the channel, over the slot after a burst"), nil
}
