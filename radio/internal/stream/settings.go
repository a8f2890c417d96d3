package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/devargs"
	"github.com/slphy/slphy/radio"
)

// Errors of every driver.
var (
	ErrClosed   = errors.New("the radio is closed")
	ErrListener = errors.New("the radio was opened without its transmitter")
)

// Patience is how long a device may give or take nothing before it counts as gone.
const Patience = 3 * time.Second

// Complete checks a request, and fills in the width and the receiving antenna where it has none.
func Complete(r radio.Request) (radio.Request, error) {
	if !(r.Centre > 0 && r.Rate > 0 && r.Width >= 0) || min(r.Antennas, r.TxAntennas) < 0 || max(r.Antennas, r.TxAntennas) > radio.MaxAntennas {
		return r, devargs.Refuse("the request %+v lacks a centre, a rate, or 0 to %d antennas each way", r, radio.MaxAntennas)
	}
	r.Width, r.Antennas = cmp.Or(r.Width, 0.75*r.Rate), max(r.Antennas, 1)
	return r, nil
}

// Ticks converts a time to samples, rounding to the nearest.
func Ticks(d time.Duration, rate dsp.Hz) radio.Tick {
	return radio.Tick(math.Round(d.Seconds() * float64(rate)))
}

// Nearest returns the gain within g's range and on its steps that is nearest to want.
func Nearest(g radio.Gain, want dsp.DB) dsp.DB {
	if g.Step == 0 || math.IsNaN(float64(want)) {
		return g.Min
	}
	return min(g.Min+g.Step*dsp.DB(math.Round(float64((max(want, g.Min)-g.Min)/g.Step))), g.Max)
}

// FirstGain returns the gain that an option asks for, or else the middle of the range.
func FirstGain(key string, option *dsp.DB, g radio.Gain) (dsp.DB, error) {
	want := devargs.Or(option, (g.Min+g.Max)/2)
	if want < g.Min || want > g.Max {
		return 0, devargs.Refuse("%s is %v dB; this device allows %v to %v", key, want, g.Min, g.Max)
	}
	return want, nil
}

// Choice refuses an option that the device does not offer.
func Choice(key, value string, offered []string) error {
	if slices.Contains(offered, value) {
		return nil
	}
	return devargs.Refuse("%s is %q; this device has: %s", key, value, cmp.Or(strings.Join(offered, ", "), "no choice"))
}

// Tuned checks a frequency that was read back. A synthesiser's rounding counts as oscillator error.
func Tuned(got, want dsp.Hz) error {
	if math.Abs(float64(got-want)) > max(float64(dsp.PPM(0.1).Of(want)), 100) {
		return devargs.Refuse("the device cannot tune to %v; the nearest that it reaches is %v", want, got)
	}
	return nil
}

// ForChannel returns a request as it is for the i-th of its channels.
func ForChannel(r radio.Request, i uint) radio.Request {
	r.Centre += dsp.Hz(i) * r.Apart
	return r
}

// StillTuned checks the first channel's frequency after the second has been tuned apart from it.
func StillTuned(got dsp.Hz, r radio.Request) error {
	if r.Apart != 0 && Tuned(got, r.Centre) != nil {
		return devargs.Refuse("the device's channels share one oscillator, so they cannot lie %v apart; set carrierLayout to wide", max(r.Apart, -r.Apart))
	}
	return nil
}

// Rate checks a rate that was read back. One that only rounding sets apart from the rate asked for
// counts as that rate, so that it needs no resampling.
func Rate(got, want, width dsp.Hz) (dsp.Hz, error) {
	if !(got >= width) {
		return 0, devargs.Refuse("the device runs at %v when asked for %v, which is too little for a band of %v", got, want, width)
	}
	if math.Abs(float64(got/want)-1) < 1e-7 {
		return want, nil
	}
	return got, nil
}

// Offset is the least distance from the centre that takes a local oscillator's spike out of a band.
func Offset(width dsp.Hz) dsp.Hz {
	const guard, raster = 400 * dsp.KHz, 120 * dsp.KHz
	return raster * dsp.Hz(math.Ceil(float64((width/2+guard)/raster)))
}

// Await polls until done, and reports failure if the time runs out first.
func Await(ctx context.Context, limit time.Duration, failure string, done func() (bool, error)) error {
	for end := time.Now().Add(limit); ; time.Sleep(10 * time.Millisecond) {
		if ok, err := done(); ok || err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if time.Now().After(end) {
			return fmt.Errorf("after %v, %s", limit, failure)
		}
	}
}
