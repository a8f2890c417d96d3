package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/units"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio/file"
	"github.com/slphy/slphy/ue"
)

// The flags here are unset at their zero value, and so refuse it.
var errNotPositive = errors.New("it must be above 0")

// unshown gives a flag no default in the help.
type unshown struct{}

func (unshown) String() string { return "" }

type durationFlag struct {
	unshown
	value time.Duration
}

func (*durationFlag) Type() string { return "TIME" }

func (f *durationFlag) Set(text string) (err error) {
	if f.value, err = units.Duration(text); err == nil && f.value < time.Microsecond {
		return errors.New("it must be 1µs or more")
	}
	return err
}

type hzFlag struct {
	unshown
	value nr.Hz
}

func (*hzFlag) Type() string { return "HZ" }

func (f *hzFlag) Set(text string) (err error) {
	if f.value, err = units.Hz(text); err == nil && f.value <= 0 {
		return errNotPositive
	}
	return err
}

type formatFlag struct {
	unshown
	value file.Format
}

func (*formatFlag) Type() string { return "FORMAT" }

func (f *formatFlag) Set(text string) (err error) {
	f.value, err = file.ParseFormat(text)
	return err
}

// cfoFlag is a frequency error, in ppm or in hertz.
type cfoFlag struct {
	unshown
	ppm dsp.PPM
	hz  nr.Hz
}

func (*cfoFlag) Type() string { return "PPM|HZ" }

func (f *cfoFlag) Set(text string) error {
	const mostPPM = 1000 // a larger bare number is in hertz
	number, unit, ok := units.Split(text)
	hz, err := units.Hz(text)
	switch {
	case ok && number < 0:
		return errors.New("it must not be negative")
	case ok && number == 0:
		*f = cfoFlag{hz: 1}
	case ok && (unit == "ppm" || unit == "" && number < mostPPM):
		*f = cfoFlag{ppm: dsp.PPM(number)}
	case err == nil:
		*f = cfoFlag{hz: hz}
	default:
		return fmt.Errorf("%q is neither ppm, as in 40ppm, nor a frequency, as in 200kHz", text)
	}
	return nil
}

func (f *cfoFlag) apply(o *ue.Options) { o.MaxPPM, o.MaxCFO = f.ppm, f.hz }

const cfoUsage = "frequency error to search, either way (default 25ppm)"

// slotOr reads a flag that holds DFN.SLOT, which only the numerology can check.
func slotOr(name, text string, n nr.Numerology, fallback nr.Slot) (nr.Slot, error) {
	if text == "" {
		return fallback, nil
	}
	slot, err := n.ParseSlot(text)
	if err != nil {
		return 0, fmt.Errorf("--%s: %w", name, err)
	}
	return slot, nil
}

func inRange(name string, value, low, high int) error {
	if value < low || value > high {
		return fmt.Errorf("--%s is %d; allowed: %d to %d", name, value, low, high)
	}
	return nil
}
