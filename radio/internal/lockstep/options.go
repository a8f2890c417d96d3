package lockstep

import (
	"cmp"
	"math"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/devargs"
	"github.com/slphy/slphy/radio"
)

const (
	chunk       = 8192
	longestLead = 10 * time.Millisecond
	usualLead   = time.Millisecond
	minRate     = 1.92 * dsp.MHz
	maxRate     = 500 * dsp.MHz
)

// Options are what all radios in lock-step take.
type Options struct {
	radio.Info
	// Timeout is how long a peer may stall, and Wait how long it may take to appear. 0 is no limit.
	Timeout, Wait time.Duration
	// Reach, if not 0, is how far ahead a peer may need our samples before it sends any of its own.
	Reach radio.Tick
	// Waiting is told whom the radio is about to wait for.
	Waiting func(peer string)

	noise, loss float64
	seed        uint64
}

// ReadOptions reads rate, lead, timeout, wait, noise and loss. wait is the default of that option.
func ReadOptions(a *devargs.Args, driver string, r radio.Request, wait time.Duration) Options {
	o := Options{Info: radio.Info{Driver: driver, Centre: r.Centre, Antennas: max(r.Antennas, 1), TxAntennas: r.TxAntennas, Chunk: chunk}, seed: r.Seed, Waiting: r.Waiting}
	o.Rate = devargs.Or(a.Hz("rate", minRate, maxRate), r.Rate)
	// The longer the lead, the less often either side waits for the other.
	o.Lead = o.Ticks(devargs.Or(a.Duration("lead", longestLead), min(cmp.Or(r.MaxLead, usualLead), usualLead)))
	o.Timeout = devargs.Or(a.Duration("timeout", 24*time.Hour), 10*time.Second)
	o.Wait = devargs.Or(a.Duration("wait", 24*time.Hour), wait)
	if level := devargs.Number[dsp.DB](a, "noise", "dBFS", -150, 0); level != nil {
		o.noise = level.Power()
	}
	o.loss = devargs.Or(devargs.Number[float64](a, "loss", "%", 0, 100), 0) / 100
	if !(o.Rate >= minRate && o.Rate <= maxRate) {
		a.Fail("the sample rate is %v; allowed: %v to %v", o.Rate, minRate, maxRate)
	} else if o.Lead < 1 {
		a.Fail("lead must be above 0, or two peers would wait for each other")
	}
	if r.Apart != 0 {
		a.Fail("carriers on channels of their own need hardware; set carrierLayout to wide")
	}
	if o.Waiting == nil {
		o.Waiting = func(string) {}
	}
	return o
}

// Ticks converts a time, rounding down.
func (o *Options) Ticks(d time.Duration) radio.Tick {
	return radio.Tick(math.Floor(d.Seconds()*float64(o.Rate) + 1e-6))
}

// Deadline is the moment at which a limit that starts now ends. A limit of 0 never does.
func Deadline(limit time.Duration) time.Time {
	if limit == 0 {
		return time.Time{}
	}
	return time.Now().Add(limit)
}
