// Package bench times the hot paths on one core.
package bench

import (
	"fmt"
	"slices"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/dsp/fft"
	"github.com/slphy/slphy/internal/polar"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

// Case is one thing to time.
type Case struct {
	Name   string
	Signal time.Duration // of samples that one call handles, if it is a stream
	Setup  func() (call func(), err error)
	Took   *time.Duration // where a call leaves its own time, if only part of it counts
}

const chunk = 7680 // samples that a radio gives at once

// Cases lists all cases.
func Cases() (all []Case) {
	for _, n := range []int{128, 256, 384, 512, 768, 1024, 1536, 2048, 3072, 4096} {
		all = append(all, Case{Name: fmt.Sprint("fft/", n), Setup: func() (func(), error) {
			plan, dst, src := fft.Forward(n), dsp.Make(n), noise(n)
			return func() { plan.Transform(dst, src) }, nil
		}})
	}
	return append(all,
		Case{Name: "correlate/2048", Setup: func() (func(), error) {
			x, y := noise(2048), noise(2048)
			return func() { dsp.Correlate(x, y) }, nil
		}},
		convert("decimate/61.44M-to-7.68M", 61440, 8, dsp.NewInterpolator(72.0/2048, 184.0/2048, true)),
		convert("resample/20M-to-30.72M", 20000, 20/30.72, dsp.NewRateInterpolator(20/30.72)),
		Case{Name: "polar/psbch-noise", Setup: decodePSBCH},
		Case{Name: "ldpc/bg1-z384-n25344-it6", Setup: decodeLDPC},
		receive("receive/20mhz-full", Pool{[]string{"mcs=17", EverySlot}, 1, 1, false}),
		receive("receive/20mhz-full-2rx", Pool{[]string{"mcs=17", EverySlot}, 2, 1, false}),
		receive("receive/40mhz-full", Full40),
		receive("receive/100mhz-one", Wide100),
		answer("answer/20mhz-one", 5),
		answer("answer/20mhz-five", 1),
		listen("search/known-61.44M-30k", 61.44e6, "n47-40mhz"),
		listen("search/known-61.44M-15k", 61.44e6, "n47-40mhz", "subcarrierSpacing=15kHz"),
		listen("search/anywhere-15.36M", 15.36e6, ""),
		listen("search/anywhere-61.44M", 61.44e6, ""),
	)
}

// Median times a call for about a total time, in batches long enough for the clock.
func Median(call func(), total time.Duration) float64 {
	var ns []float64
	for batch, begin := 1, time.Now(); len(ns) < 5 || time.Since(begin) < total; {
		start := time.Now()
		for range batch {
			call()
		}
		if took := time.Since(start); took < 100*time.Microsecond {
			batch *= 2
		} else {
			ns = append(ns, float64(took)/float64(batch))
		}
	}
	slices.Sort(ns)
	return ns[len(ns)/2]
}

// Quantiles is Median for a case that times itself, with the time that one call in a thousand exceeds.
func Quantiles(call func(), took *time.Duration, total time.Duration) (median, p999 float64) {
	const least = 10000
	ns := make([]float64, 0, least)
	for begin := time.Now(); len(ns) < least || time.Since(begin) < total; {
		call()
		ns = append(ns, float64(*took))
	}
	slices.Sort(ns)
	return ns[len(ns)/2], ns[len(ns)*999/1000]
}

func noise(n int) []complex64 {
	x := dsp.Make(n)
	dsp.NewNoise(1, 0).Add(x, 0.01)
	return x
}

// convert mixes and filters a millisecond of n samples.
func convert(name string, n int, step float64, filter *dsp.Interpolator) Case {
	return Case{Name: name, Signal: time.Millisecond, Setup: func() (func(), error) {
		c, x, at := dsp.NewConverter(0.1, step, filter, n), noise(n), int64(0)
		return func() {
			c.Push(x, at)
			at += int64(n)
		}, nil
	}}
}

func decodePSBCH() (func(), error) {
	code, err := polar.New(polar.BCH, 32, 1782)
	if err != nil {
		return nil, err
	}
	d, payload, soft := polar.NewDecoder(code), make([]byte, 32), make([]float32, 1782)
	for i, v := range noise(len(soft)) {
		soft[i] = real(v)
	}
	return func() { d.Decode(payload, soft) }, nil
}

// listen runs a whole listener over 10 ms of noise, false candidates included.
func listen(name string, rate nr.Hz, preset string, sets ...string) Case {
	const length = 10 * time.Millisecond
	return Case{Name: name, Signal: length, Setup: func() (call func(), err error) {
		var c *configs.Config
		if preset != "" {
			if c, err = configs.Load(preset, sets...); err != nil {
				return nil, err
			}
		}
		r := &loop{info: radio.Info{Rate: rate, Antennas: 1, Chunk: chunk}, samples: [][]complex64{noise(int(rate) / 20)}}
		return stepper(c, r, ue.Options{Role: configs.RoleListen}, length)
	}}
}

// stepper returns a call that takes a UE a length of time further.
func stepper(c *configs.Config, r *loop, o ue.Options, length time.Duration) (func(), error) {
	u, err := ue.New(c, r, o)
	return func() {
		for end := u.Elapsed() + length; u.Elapsed() < end; {
			_ = u.Step() // a loop never fails or ends
		}
	}, err
}

// loop is a radio that plays the same samples for ever.
type loop struct {
	info    radio.Info
	samples [][]complex64
	next    radio.Tick
}

func (l *loop) Info() radio.Info { return l.info }
func (l *loop) Close() error     { return nil }

// Write adds a burst to what is played.
func (l *loop) Write(burst [][]complex64, at radio.Tick) error {
	for _, x := range l.samples {
		dsp.AddScaled(x[at:][:len(burst[0])], burst[0], 1)
	}
	return nil
}

func (l *loop) Read(antennas [][]complex64) (n int, at radio.Tick, err error) {
	for i, x := range l.samples {
		n = copy(antennas[i], x[int(l.next)%len(x):])
	}
	l.next += radio.Tick(n)
	return n, l.next - radio.Tick(n), nil
}
