package main

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/sweep"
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

// formatNames describes what --format takes.
const formatNames = "cf32_le, ci16_le, ci8, cu8, or any other complex SigMF datatype"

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

// levelFlag is a number of dB or dBm, which may be 0.
type levelFlag struct {
	unshown
	value float64
	given bool
}

func (*levelFlag) Type() string { return "DB" }

func (f *levelFlag) Set(text string) error {
	number, unit, ok := units.Split(text)
	if !ok || unit != "" && unit != "db" && unit != "dbm" {
		return fmt.Errorf("%q is not a number of dB or dBm", text)
	}
	f.value, f.given = number, true
	return nil
}

func (f *levelFlag) within(name string, low, high float64) error {
	if !(f.value >= low && f.value <= high) {
		return fmt.Errorf("--%s is %g; allowed: %g to %g", name, f.value, low, high)
	}
	return nil
}

type snrFlag struct {
	unshown
	values []nr.DB
}

func (*snrFlag) Type() string { return "DB" }

func (f *snrFlag) Set(text string) error {
	const mostPoints = 1000
	f.values = nil
	for part := range strings.SplitSeq(text, ",") {
		var v []nr.DB
		for field := range strings.SplitSeq(part, ":") {
			number, unit, ok := units.Split(field)
			if !ok || unit != "" && unit != "db" || math.Abs(number) > 100 {
				return fmt.Errorf("%q is not a number of dB from -100 to 100", field)
			}
			v = append(v, nr.DB(number))
		}
		switch v = append(v, 1); {
		case len(v) == 2:
			f.values = append(f.values, v[0])
		case len(v) <= 4 && v[1] >= v[0] && v[2] > 0 && (v[1]-v[0])/v[2] < mostPoints:
			f.values = append(f.values, sweep.Range(v[0], v[1], v[2])...)
		default:
			return fmt.Errorf("%q is not FIRST:LAST[:STEP], rising, with up to %d points", part, mostPoints)
		}
	}
	return nil
}

type shardFlag struct {
	unshown
	index, count int
}

func (*shardFlag) Type() string { return "I/N" }

func (f *shardFlag) Set(text string) error {
	if _, err := fmt.Sscanf(text+"\n", "%d/%d\n", &f.index, &f.count); err != nil || f.index < 1 || f.index > f.count {
		return errors.New("it must be I/N with I from 1 to N, such as 2/4")
	}
	return nil
}
