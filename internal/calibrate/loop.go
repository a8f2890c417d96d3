// Package calibrate measures what a radio's calibration holds. Its radios are not yet corrected.
//
// A loop.Failure says that a measurement could not be made; other errors are the radio's.
package calibrate

import (
	"context"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/calfile"
	"github.com/slphy/slphy/internal/iq"
	"github.com/slphy/slphy/internal/loop"
	"github.com/slphy/slphy/internal/txmeas"
	"github.com/slphy/slphy/radio"
)

const (
	probeTime  = 500 * time.Microsecond
	marginTime = 20 * time.Microsecond // in which a probe is looked for, around the loop's delay
	// leastSNR keeps the error of a gain under 0.1 dB.
	leastSNR dsp.DB = 5
)

// bench is a radio on its cable.
type bench struct {
	*loop.Session
	analyser *txmeas.Analyser
	link     *loop.Link
	width    dsp.Hz
	seed     uint64
	receiver iq.Map // undoes its mixer
}

// Loop measures a radio whose transmitter is wired to its receiver, over a width around its centre.
// The notes say what could not be measured.
func Loop(ctx context.Context, r radio.Radio, width dsp.Hz, seed uint64) (l *calfile.Loop, notes []string, err error) {
	b := &bench{Session: loop.New(r), analyser: txmeas.New(r.Info().Rate), width: width, seed: seed}
	if b.Deaf {
		return nil, nil, loop.Failf("the radio cannot receive while it sends, so it has no loop to measure; calib frequency and calib power need none")
	}
	if b.link, err = b.Connect(ctx, b.analyser, width, seed); err != nil {
		return nil, nil, err
	}
	if b.link.SNR < 2*leastSNR {
		return nil, nil, loop.Failf("the loop's SNR is %.1f dB, and %g dB are needed: take out some attenuation, or raise a gain", b.link.SNR, 2*leastSNR)
	}
	rx, tx := b.Gains()
	l = &calfile.Loop{Centre: b.Centre, RX: calfile.Path{Gain: rx.Value}, TX: calfile.Path{Gain: tx.Value}}
	if notes, err = b.measureReceiver(ctx, &l.RX); err != nil {
		return nil, nil, err
	}
	for _, measure := range []func(context.Context, *calfile.Loop) error{b.measureTransmitter, b.measureSettling, b.measureGains} {
		if err := measure(ctx, l); err != nil {
			return nil, nil, err
		}
	}
	return l, notes, nil
}

// measureReceiver listens to the receiver's own noise. The loop shows only the sum of the two mixers'
// images, but noise from before a mixer is the same in every direction of the complex plane.
func (b *bench) measureReceiver(ctx context.Context, rx *calfile.Path) (notes []string, err error) {
	const samples = 1 << 21 // which give the image to −66 dBc
	x, err := b.Record(ctx, nil, samples)
	if err != nil {
		return nil, err
	}
	resolved, dc := resolves(x), iq.Mean(x)
	new(iq.Mapper).Apply(x, iq.Map{Gain: 1, DC: -dc})
	rx.DC = calfile.NewComplex(dc)
	if power := txmeas.MeanPower(x); resolved {
		dsp.Mul(x, x, x)
		// E[x²]/E[|x|²] is 2·image/(1 + |image|²).
		improper := iq.Mean(x) / dsp.Real(power)
		rx.Image = calfile.NewComplex(improper / dsp.Real(1+math.Sqrt(max(1-dsp.Abs2(improper), 0))))
	} else {
		notes = append(notes, "the receiver's noise is lost in its converter's steps, so its IQ imbalance is counted as the transmitter's: raise the receive gain")
	}
	b.receiver = rx.Map().Inverse()
	return notes, nil
}

// resolves reports whether noise spans several of the converter's steps.
func resolves(x []complex64) bool {
	const enough, steps = 4096, 8
	values := make([]float32, enough)
	for i := range values {
		values[i] = real(x[i])
	}
	slices.Sort(values)
	return len(slices.Compact(values)) >= steps
}

// echo sends a probe around the loop. Its delay is that of the loop.
func (b *bench) echo(ctx context.Context, probe []complex64, settled bool) (f txmeas.Fit, clips bool, err error) {
	burst, margin := loop.Burst{Samples: probe}, b.Samples(marginTime)
	if settled {
		burst = b.Settled(0, probe)
	}
	heard, err := b.Echo(ctx, b.link, burst.Samples, margin)
	if err != nil {
		return f, false, err
	}
	clips = loop.Clips(heard)
	new(iq.Mapper).Apply(heard, b.receiver)
	f = b.analyser.Compare(heard[-burst.At:], probe)
	f.Delay += math.Round(b.link.Delay) - float64(margin)
	return f, clips, nil
}

func (b *bench) probe(level dsp.DB) []complex64 {
	b.seed++
	return b.Probe(b.Samples(probeTime), b.width, level, b.seed)
}

func (b *bench) measureTransmitter(ctx context.Context, l *calfile.Loop) error {
	const probes, steady = 8, 50e-9 // s
	var delays []float64
	var images, leaks []complex64
	for range probes {
		f, _, err := b.echo(ctx, b.probe(calfile.Level), true)
		if err != nil {
			return err
		}
		if f.SNR < leastSNR {
			return loop.Failf("a burst did not come back where the first did: slphy hwtest shows what is wrong with the stream")
		}
		delays, images, leaks = append(delays, f.Delay), append(images, f.Image), append(leaks, f.Leakage)
	}
	if low, high := slices.Min(delays), slices.Max(delays); high-low > max(steady*float64(b.Rate), 1) {
		return loop.Failf("the delay varies from %.1f to %.1f samples, so no one figure corrects it", low, high)
	}
	l.Delay, l.TX.Image, l.TX.DC = stat.Mean(delays, nil), calfile.NewComplex(iq.Mean(images)), calfile.NewComplex(iq.Mean(leaks))
	return nil
}

func (b *bench) measureSettling(ctx context.Context, l *calfile.Loop) error {
	const spare = 1.5 // the last 2 dB take a while too
	probe, limit := b.probe(calfile.Level), int(calfile.MaxSettling*float64(b.Rate))
	f, _, err := b.echo(ctx, probe, false)
	if err == nil {
		l.Settling = min(int(spare*float64(b.analyser.Rise(f.Aligned, probe, limit))), limit)
	}
	return err
}
