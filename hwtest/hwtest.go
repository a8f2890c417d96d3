// Package hwtest tests any radio whose transmitter is wired to its receiver through an attenuator,
// against the limits of TS 38.101-1 and TS 38.133.
package hwtest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/loop"
	"github.com/slphy/slphy/internal/txmeas"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

// Verdict is how a test ended.
type Verdict string

// The verdicts.
const (
	Pass Verdict = "pass"
	Fail Verdict = "fail"
	Skip Verdict = "skip" // the radio, or the configuration, cannot do the test
)

// Result is the outcome of one test.
type Result struct {
	Name    string
	Clause  string // that sets the limit, if one does
	Verdict Verdict
	Detail  string // what was seen; or why nothing was measured

	Unit         string // empty if nothing was measured
	Value, Limit float64
	AtLeast      bool // the limit is a lower one
}

// Options choose what Run does.
type Options struct {
	// Tests names those to run, or all if it is empty. "evm" stands for all that start with "evm-".
	Tests []string
	// Stream is how long the streaming test lasts; 0 means a second.
	Stream time.Duration
	Seed   uint64
	// Watch, if set, is shown each burst that comes back, but for those that test the power: three
	// slots of samples, and the events that were sent in them, whose Sample counts from the first. The
	// configuration is always the same.
	Watch func(c *configs.Config, heard []complex64, sent []ue.Event)
}

type test struct {
	name, clause string
	run          func(*bench, context.Context) (Result, error)
}

const rf = "TS 38.101-1 "

var tests = []test{
	{"loop", "", (*bench).testLoop},
	{"streaming", "", (*bench).testStreaming},
	{"timing", "TS 38.133 12.2.5", (*bench).testTiming},
	{"ssb", "", (*bench).testSSB},
	{"psfch", "", (*bench).testPSFCH},
	{"cp-extension", "TS 38.211 5.3.1", (*bench).testExtension},
	{"evm-qpsk", rf + "6.4E.2.2", testEVM(2)},
	{"evm-16qam", rf + "6.4E.2.2", testEVM(4)},
	{"evm-64qam", rf + "6.4E.2.2", testEVM(6)},
	{"evm-256qam", rf + "6.4E.2.2", testEVM(8)},
	{"frequency", rf + "6.4E.1", (*bench).testFrequency},
	{"carrier-leakage", rf + "6.4E.2.3", (*bench).testLeakage},
	{"iq-image", rf + "6.4E.2.4", (*bench).testImage},
	{"power-steps", rf + "6.3.4.3", (*bench).testPowerSteps},
	{"gain-steps", rf + "6.3.4.3", (*bench).testGainSteps},
	{"on-time", rf + "6.3E.3", (*bench).testOnTime},
	{"off-time", rf + "6.3E.3", (*bench).testOffTime},
	{"off-power", rf + "6.3E.2", (*bench).testOffPower},
	{"aclr", rf + "6.5E.2.4", (*bench).testACLR},
	{"mask", rf + "6.5E.2.2", (*bench).testMask},
	{"lead", "", (*bench).testLead},
}

func (t test) isNamed(name string) bool {
	return strings.HasPrefix(t.name+"-", strings.ToLower(name)+"-")
}

// Names returns the tests that the options choose, in the order in which they run.
func (o Options) Names() (names []string, err error) {
	for _, t := range tests {
		if len(o.Tests) == 0 || slices.ContainsFunc(o.Tests, t.isNamed) {
			names = append(names, t.name)
		}
	}
	for _, name := range o.Tests {
		if !slices.ContainsFunc(tests, func(t test) bool { return t.isNamed(name) }) {
			all, _ := Options{}.Names()
			return nil, fmt.Errorf("there is no test %q; the tests are %s", name, strings.Join(all, ", "))
		}
	}
	return names, nil
}

// bench is a radio on its cable, and what the tests know of it.
type bench struct {
	*loop.Session
	options  Options
	config   *configs.Config
	analyser *txmeas.Analyser
	rng      *rand.Rand
	link     *loop.Link
	watched  bool // the present test's bursts are
}

// skipped is the reason why a test cannot be done.
type skipped struct{ error }

func skipf(format string, args ...any) error { return skipped{fmt.Errorf(format, args...)} }

// Run transmits on a radio at the configuration's power class, and reports each result as it comes.
// It does not close the radio. An error is the options', the radio's or the context's; a test that
// fails is none.
func Run(ctx context.Context, r radio.Radio, c *configs.Config, o Options, report func(Result)) error {
	names, err := o.Names()
	if err != nil {
		return err
	}
	if info := r.Info(); !(info.Rate > 0) || info.Chunk < 1 {
		return fmt.Errorf("the radio's description %+v lacks a rate or a chunk size", info)
	}
	b := &bench{Session: loop.New(r), options: o, config: plain(c), analyser: txmeas.New(r.Info().Rate)}
	b.Centre = cmp.Or(b.Centre, c.Carrier.Centre)
	unconnected := skipf("the radio cannot receive while it sends")
	if !b.Deaf {
		b.link, unconnected = b.Connect(ctx, b.analyser, c.Carrier.Width(), o.Seed)
	}
	for i, t := range tests {
		if !slices.Contains(names, t.name) {
			continue
		}
		result, err := Result{}, unconnected
		if err == nil {
			b.rng = rand.New(rand.NewPCG(o.Seed, uint64(i))) // so that a test sends the same when it runs alone
			b.watched = o.Watch != nil && !slices.ContainsFunc([]string{"power", "gain", "on", "off"}, t.isNamed)
			result, err = t.run(b, ctx)
		}
		switch {
		case errors.As(err, &skipped{}):
			result = Result{Verdict: Skip, Detail: err.Error()}
		case errors.As(err, &loop.Failure{}):
			result = Result{Verdict: Fail, Detail: err.Error()}
			if unconnected != nil {
				unconnected = skipf("it needs a working loop")
			}
		case err != nil:
			return err
		}
		result.Name, result.Clause = t.name, t.clause
		report(result)
	}
	return nil
}

func atMost[T ~float64 | ~int](value, limit T, unit, format string, args ...any) Result {
	r := Result{Verdict: Fail, Detail: fmt.Sprintf(format, args...), Unit: unit, Value: float64(value), Limit: float64(limit)}
	if value <= limit {
		r.Verdict = Pass
	}
	return r
}

func atLeast[T ~float64 | ~int](value, limit T, unit, format string, args ...any) Result {
	r := atMost(-value, -limit, unit, format, args...)
	r.Value, r.Limit, r.AtLeast = float64(value), float64(limit), true
	return r
}

// advise adds a remedy to a result that has failed.
func (r Result) advise(remedy string) Result {
	if r.Verdict == Fail {
		r.Detail += "; " + remedy
	}
	return r
}
