package hwtest

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/calfile"
	"github.com/slphy/slphy/internal/loop"
	"github.com/slphy/slphy/internal/txmeas"
	"github.com/slphy/slphy/radio"
)

func (b *bench) testLoop(context.Context) (Result, error) {
	const least dsp.DB = 10 // under which every other figure is the noise's
	return atLeast(b.link.SNR, least, "dB", "SNR of a probe, received at %.1f dBFS after %.2f samples", b.link.Received, hundredths(b.link.Delay)).
		advise("take out some attenuation, or raise a gain"), nil
}

// hundredths rounds, so that nothing is printed as −0.00.
func hundredths(x float64) float64 { return math.Round(100*x)/100 + 0 }

// train is equal bursts, which can be checked between two reads without holding up the stream.
type train struct {
	*bench
	bursts []loop.Burst
	heard  []complex64
	delay  int
}

const trainPeriod = 500 * time.Microsecond

// newTrain sends for nine tenths of the time, as a UE that uses every slot does.
func (b *bench) newTrain(count int) *train {
	period := b.Samples(trainPeriod)
	t := &train{bench: b, delay: int(math.Round(b.link.Delay))}
	probe, early := b.Probe(period*9/10, b.config.Carrier.Width(), calfile.Level, b.rng.Uint64()), max(-t.delay, 0)
	for i := range count {
		t.bursts = append(t.bursts, loop.Burst{At: early + i*period, Samples: probe})
	}
	t.heard = dsp.Make(early + t.delay + count*period)
	return t
}

// play counts the bursts whose end did not come back at the loop's delay. That shows losses which
// neither the timestamps nor the driver tell of.
func (t *train) play(ctx context.Context, lead int) (troubles loop.Troubles, missing int, err error) {
	const alike = 0.5 // of the share that the first probe had
	clear(t.heard)
	if troubles, err = t.Play(ctx, t.bursts, lead, t.heard); err != nil {
		return nil, 0, err
	}
	n := t.Samples(50 * time.Microsecond)
	for _, b := range t.bursts {
		x, y := b.Samples[len(b.Samples)-n:], t.heard[b.At+t.delay+len(b.Samples)-n:][:n]
		// Half a sample of delay, in a wide signal, leaves this much of the match.
		const unaligned = 0.5
		if dsp.Abs2(dsp.Correlate(y, x)) < alike*unaligned*dsp.Abs2(t.link.Gain)*dsp.Energy(x)*dsp.Energy(x) {
			missing++
		}
	}
	return troubles, missing, nil
}

// warm plays until the backlog from before the test has gone.
func (t *train) warm(ctx context.Context) error {
	for attempt := range 3 {
		if err := t.CatchUp(ctx, attempt); err != nil {
			return err
		}
		if troubles, _, err := t.play(ctx, t.SafeLead()); err != nil || len(troubles) == 0 {
			return err
		}
	}
	return nil
}

func (b *bench) testStreaming(ctx context.Context) (Result, error) {
	// Each train waits for a lead before it starts, so a long lead calls for a long train.
	count := min(max(4*b.SafeLead()/b.Samples(trainPeriod), 40), 400)
	t, length := b.newTrain(count), cmp.Or(b.options.Stream, time.Second)
	if err := t.warm(ctx); err != nil {
		return Result{}, err
	}
	all, faults, missing, bursts := loop.Troubles{}, 0, 0, 0
	for end := b.Elapsed() + int64(b.Samples(length)); b.Elapsed() < end; {
		troubles, lost, err := t.play(ctx, b.SafeLead())
		if err != nil {
			return Result{}, err
		}
		for kind, n := range troubles {
			all[kind], faults = all[kind]+n, faults+n
		}
		missing, bursts = missing+lost, bursts+len(t.bursts)
	}
	detail := fmt.Sprintf("%d of %d bursts came back in place, over %v at %v", bursts-missing, bursts, length, b.Rate)
	if faults > 0 {
		detail += "; " + all.String()
	} else if missing > 0 {
		detail += "; the radio reported nothing, so it loses samples unseen or its timing wanders"
	}
	return atMost(faults+missing, 0, "faults", "%s", detail), nil
}

func (b *bench) testTiming(ctx context.Context) (Result, error) {
	const count = 16
	probe := b.Probe(b.Samples(200*time.Microsecond), b.config.Carrier.Width(), calfile.Level, b.rng.Uint64())
	margin, delay := len(probe), int(math.Round(b.link.Delay))
	var bursts []loop.Burst
	at := margin + max(-delay, 0)
	for range count {
		bursts = append(bursts, loop.Burst{At: at, Samples: probe})
		at += 2*len(probe) + margin + b.rng.IntN(margin) // on no grid that a packet size could hide behind
	}
	heard, err := b.Record(ctx, bursts, at+delay)
	if err != nil {
		return Result{}, err
	}
	b.link.RemoveDC(heard)
	low, high := math.Inf(1), math.Inf(-1)
	for _, burst := range bursts {
		f := b.analyser.Compare(heard[burst.At+delay-margin:][:len(probe)+2*margin], probe)
		if !f.Heard() {
			return Result{}, loop.Failf("a burst did not come back within 200 µs of where the first did")
		}
		late := f.Delay + float64(delay-margin)
		low, high = min(low, late), max(high, late)
	}
	limit := txmeas.MaxTimingError(b.config.Carrier.Numerology).Seconds() * 1e9
	r := atMost(1e3*b.Micros(max(-low, high)), limit, "ns", "%d bursts were %.2f to %.2f samples late", count, hundredths(low), hundredths(high))
	if 1e3*b.Micros(high-low) < limit {
		r = r.advise("slphy calib takes out a steady delay")
	}
	return r, nil
}

// testLead halves its way to the shortest time from the last sample read to a burst's first.
func (b *bench) testLead(ctx context.Context) (Result, error) {
	const longest, resolution = 200 * time.Millisecond, 10 * time.Microsecond
	t := b.newTrain(50)
	works := func(lead int) (bool, error) {
		if err := b.CatchUp(ctx, 0); err != nil {
			return false, err
		}
		troubles, missing, err := t.play(ctx, lead)
		return err == nil && missing+troubles[radio.Late]+troubles[radio.Underflow] == 0, err
	}
	if err := t.warm(ctx); err != nil {
		return Result{}, err
	}
	low, high := -1, int(b.Lead)
	for ok, err := works(high); !ok; ok, err = works(high) {
		if err != nil {
			return Result{}, err
		}
		if low, high = high, 2*high+b.Samples(resolution); high > b.Samples(longest) {
			return Result{}, loop.Failf("bursts are late or lost at every lead up to %.0f µs", b.Micros(float64(low)))
		}
	}
	for high-low > max(b.Samples(resolution), 1) {
		middle := (low + high) / 2
		ok, err := works(middle)
		switch {
		case err != nil:
			return Result{}, err
		case ok:
			high = middle
		default:
			low = middle
		}
	}
	return atMost(b.Micros(float64(high)), b.Micros(float64(b.Lead)), "µs", "the least at which none of %d bursts was late; the limit is what a UE allows this radio", len(t.bursts)), nil
}
