// Package devargs reads a driver's options: the KEY=VALUE pairs after the colon of a radio's URI.
package devargs

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/units"
	"github.com/slphy/slphy/radio"
)

// rawPrefix marks a key that goes to the vendor's library unchecked.
const rawPrefix = "dev."

// Args holds options. Reading one makes its key known; Err then refuses all others.
type Args struct {
	driver      string
	keys, known []string
	values      map[string]string
	passesRaw   bool
	errs        []error
}

// Refuse returns a radio.RequestError.
func Refuse(format string, args ...any) error {
	return radio.RequestError(fmt.Sprintf(format, args...))
}

// Parse splits a list of options at its commas.
func Parse(driver, text string) *Args {
	a := &Args{driver: driver, values: map[string]string{}}
	for pair := range strings.SplitSeq(text, ",") {
		key, value, _ := strings.Cut(pair, "=")
		key, value = strings.TrimSpace(key), strings.TrimSpace(value)
		switch {
		case strings.TrimSpace(pair) == "":
		case key == "" || key == rawPrefix || value == "" || strings.ContainsFunc(pair, unicode.IsControl):
			a.Fail("%q is not KEY=VALUE", pair)
		case a.values[key] != "":
			a.Fail("%s is given twice", key)
		default:
			a.keys, a.values[key] = append(a.keys, key), value
		}
	}
	return a
}

// Fail notes a fault for Err.
func (a *Args) Fail(format string, args ...any) {
	a.errs = append(a.errs, Refuse("%s: %s", a.driver, fmt.Sprintf(format, args...)))
}

// Text returns an option, or "".
func (a *Args) Text(key string) string {
	if !slices.Contains(a.known, key) {
		a.known = append(a.known, key)
	}
	return a.values[key]
}

// Word returns an option that is one of some words, or "".
func (a *Args) Word(key string, allowed ...string) string {
	text := strings.ToLower(a.Text(key))
	if text != "" && !slices.Contains(allowed, text) {
		a.Fail("%s is %q; allowed: %s", key, a.values[key], strings.Join(allowed, ", "))
		return ""
	}
	return text
}

func read[T ~float64 | ~int64](a *Args, key string, low, high T, unit string, parse func(string) (T, error)) *T {
	text := a.Text(key)
	if text == "" {
		return nil
	}
	v, err := parse(text)
	if err != nil || v < low || v > high {
		a.Fail("%s is %q; allowed: %v to %v%s", key, text, low, high, unit)
		return nil
	}
	return &v
}

// Hz returns a frequency, or nil.
func (a *Args) Hz(key string, low, high dsp.Hz) *dsp.Hz { return read(a, key, low, high, "", units.Hz) }

// Duration returns a time of up to high, or nil.
func (a *Args) Duration(key string, high time.Duration) *time.Duration {
	return read(a, key, 0, high, ", with its unit", units.Duration)
}

// Number returns a number whose unit may be left out, or nil.
func Number[T ~float64](a *Args, key, unit string, low, high T) *T {
	return read(a, key, low, high, " "+unit, func(text string) (T, error) {
		number, given, ok := units.Split(text)
		if !ok || given != "" && !strings.EqualFold(given, unit) {
			return 0, errors.ErrUnsupported
		}
		return T(number), nil
	})
}

// Gain returns a gain, or nil. Only the device knows its true range.
func (a *Args) Gain(key string) *dsp.DB { return Number[dsp.DB](a, key, "dB", -100, 200) }

// Or returns an option's value, or fallback if it was not given.
func Or[T any](option *T, fallback T) T {
	if option == nil {
		return fallback
	}
	return *option
}

// Vendor returns the options that go to the vendor's library as they are: those with some keys, and
// any that starts with "dev.".
func (a *Args) Vendor(keys ...string) (pairs []string) {
	a.passesRaw = true
	for _, key := range keys {
		a.Text(key)
	}
	for _, key := range a.keys {
		if name, raw := strings.CutPrefix(key, rawPrefix); raw || slices.Contains(keys, key) {
			pairs = append(pairs, name+"="+a.values[key])
		}
	}
	return pairs
}

// Err returns every fault, each a radio.RequestError. Call it after all options have been read.
func (a *Args) Err() error {
	allowed, errs := strings.Join(a.known, ", "), slices.Clone(a.errs)
	if a.passesRaw {
		allowed += ", and " + rawPrefix + "KEY for any other of the library's own"
	}
	for _, key := range a.keys {
		if !slices.Contains(a.known, key) && (!a.passesRaw || !strings.HasPrefix(key, rawPrefix)) {
			errs = append(errs, Refuse("%s has no option %q; it takes %s", a.driver, key, allowed))
		}
	}
	return errors.Join(errs...)
}
