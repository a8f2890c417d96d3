// Package analysis does a vector signal analyser's work in one pass over a stream: it rebuilds each
// burst that a receiver reports, measures the samples against it, and judges the sender. Its memory
// does not grow with the stream.
package analysis

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/history"
	"github.com/slphy/slphy/internal/txmeas"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched/syncref"
	"github.com/slphy/slphy/ue"
)

const (
	// lag is how long after its start a slot is measured. A receiver has reported all of it by then.
	lag = 6 * time.Millisecond
	// around is how much is kept on each side of a slot: more than the longest CP extension.
	around = 150 * time.Microsecond
	// piece is the most samples taken in at once.
	piece = 1 << 14
)

// Options say what an Analyser looks at.
type Options struct {
	Config *configs.Config // nil where the receiver only searches for S-SSBs
	// Standard is the configuration as the standard reads it, where Config is in a dialect.
	Standard *configs.Config
	Info     radio.Info
	Start    *nr.Slot // the slot at the first sample, if the receiver was told it
	// SourceID, if set, limits the verdicts to the PSSCHs from that ID and the PSFCHs that answer
	// unicasts to it.
	SourceID *int
	// Simulated says that a scenario has set the noise and the oscillators, so no sender is to blame
	// for them.
	Simulated bool
	// ChecksOnly leaves out what only a page needs.
	ChecksOnly bool
}

// Analyser takes a stream's samples, each before the events that lie in them.
type Analyser struct {
	Options
	meter    *txmeas.Analyser
	history  []*history.Ring // by channel
	whole    int64           // the stream has no gap from here on
	origin   int64           // its first sample
	started  bool
	clips    bool // the slots are not those of one stream
	carriers []*carrier
	waiting  []*slot // by start

	noise    noiseFloor
	checks   *checks
	overview *overview
	totals   totals
	excerpts excerpts
}

// New returns an analyser.
func New(o Options) *Analyser {
	a := &Analyser{Options: o, meter: txmeas.New(o.Info.Rate), overview: newOverview(o.Info.Rate), totals: newTotals()}
	a.checks = newChecks(&a.excerpts)
	channels := 1
	if c := o.Config; c != nil {
		for i, one := range c.All() {
			k := newCarrier(one, i, one.Carrier.Centre-cmp.Or(o.Info.Centre, c.Stream().Centre))
			if k.standard = k; o.Standard != nil {
				k.standard = newCarrier(o.Standard.All()[i], i, k.offset)
			}
			if c.OnChannels {
				k.offset, k.channel, channels = 0, min(i, o.Info.Antennas-1), o.Info.Antennas
			}
			a.carriers = append(a.carriers, k)
		}
	}
	for range channels {
		a.history = append(a.history, history.New(int(a.samples(lag+time.Millisecond+2*around))+o.Info.Chunk, piece))
	}
	return a
}

func (a *Analyser) samples(d time.Duration) int64 { return int64(d.Seconds() * float64(a.Info.Rate)) }

// seconds is the time from the first sample to another.
func (a *Analyser) seconds(at float64) float64 {
	return (at - float64(a.origin)) / float64(a.Info.Rate)
}

// Samples takes the next of each channel.
func (a *Analyser) Samples(channels [][]complex64, at radio.Tick) {
	if end := a.history[0].End(); !a.started || int64(at) != end {
		a.restart(int64(at))
	}
	// The receiver has had its say on all before these samples, and none on them.
	a.measureUpTo(int64(at) - a.samples(lag))
	for from := 0; from < len(channels[0]); from += piece {
		n := min(piece, len(channels[0])-from)
		for i, h := range a.history {
			x := h.Extend(n)
			copy(x, channels[i][from:])
			if makeFinite(x); i > 0 {
				continue
			}
			if a.noise.add(x); !a.ChecksOnly {
				a.overview.add(x, int64(at)+int64(from)-a.origin)
			}
		}
	}
}

func (a *Analyser) restart(at int64) {
	if a.measureUpTo(math.MaxInt64); !a.started {
		a.started, a.origin = true, at
		for _, k := range a.carriers {
			if a.Start != nil {
				k.anchor = anchor{valid: true, slot: *a.Start, start: float64(at)}
				k.feedback.scanned = *a.Start - 1
			}
		}
	}
	a.whole = at
	for _, h := range a.history {
		h.Restart(at)
	}
}

// makeFinite zeroes what the receiver zeroes.
func makeFinite(x []complex64) {
	const largest = 1e20
	if dsp.Energy(x) < largest {
		return
	}
	for i, v := range x {
		if !(dsp.Abs2(v) < largest) {
			x[i] = 0
		}
	}
}

// slot is the bursts that one carrier has in one slot.
type slot struct {
	*carrier
	start  int64
	events []ue.Event
	strays []ue.Event // PSFCHs that the receiver did not look for
}

// Event takes what a receiver has found, or what a transmitter is known to have sent.
func (a *Analyser) Event(e ue.Event) {
	switch e.Type {
	case ue.EventSSB, ue.EventPSCCH, ue.EventPSSCH, ue.EventPSFCH:
	case ue.EventSync:
		a.carriers[e.Carrier].source.follow(e.Sync.Locked && e.Sync.Reference == syncref.UE, e.Sync.ID)
		return
	default:
		return
	}
	// Nothing would ever take these out of the queue: they are from samples that are not shown here.
	if int64(e.Sample) > a.history[0].End() {
		if e.Type != ue.EventPSCCH {
			a.totals.unmeasured++
		}
		return
	}
	s := a.slotOf(&e)
	e.PSSCH.Data = slices.Clone(e.PSSCH.Data)
	if last := len(s.events) - 1; e.Type == ue.EventPSSCH && last >= 0 && s.events[last].Type == ue.EventPSCCH {
		s.events = s.events[:last] // the PSSCH's event tells of its PSCCH too
	}
	s.events = append(s.events, e)
}

func (a *Analyser) slotOf(e *ue.Event) *slot {
	var k *carrier
	if a.Config == nil {
		k = blockCarrier(e, a.Info.Centre)
	} else {
		k = a.carriers[e.Carrier]
	}
	at, near := int64(e.Sample), int64(a.meter.Samples(k.CP()))
	for _, s := range a.waiting {
		if first := &s.events[0]; s.carrier == k && first.DFN == e.DFN && first.Slot == e.Slot && max(s.start-at, at-s.start) <= near {
			return s
		}
	}
	i, _ := slices.BinarySearchFunc(a.waiting, at+1, func(s *slot, at int64) int { return cmp.Compare(s.start, at) })
	a.waiting = slices.Insert(a.waiting, i, &slot{carrier: k, start: at})
	return a.waiting[i]
}

// measureUpTo measures the slots that start before a sample.
func (a *Analyser) measureUpTo(end int64) {
	for ; len(a.waiting) > 0 && a.waiting[0].start < end; a.waiting = slices.Delete(a.waiting, 0, 1) {
		s := a.waiting[0]
		a.scanUpTo(s.carrier, s.start-int64(a.meter.Samples(s.Start(1, 0)/2)))
		a.measureSlot(s)
	}
	for _, k := range a.carriers {
		// A slot that waits may start a little after the place where the scan would look for it.
		a.scanUpTo(k, min(end, a.history[0].End()+a.samples(around))-int64(a.meter.Samples(k.Start(1, 0)/2)))
	}
}

// clip is the samples around a slot.
type clip struct {
	x          []complex64
	from       int64 // x's first in the stream
	first, end int   // the part of x that the stream had
}

func (a *Analyser) clip(k *carrier, start int64) clip {
	h, from := a.history[k.channel], start-a.samples(around)
	end := min(start+int64(a.meter.Samples(k.Start(1, 0)))+a.samples(around), h.End())
	c := clip{x: h.Span(from, int(max(end-from, 0))), from: from, first: int(max(a.whole-from, 0))}
	c.end = len(c.x)
	return c
}

// Finish measures what is left, and returns all that was found.
func (a *Analyser) Finish() *Result {
	a.measureUpTo(math.MaxInt64)
	for _, k := range a.carriers {
		a.settleFeedback(k, math.MaxInt64)
	}
	r := &Result{Checks: a.checks.results(a), Bursts: a.totals.bursts, Unmeasured: a.totals.unmeasured, Seconds: a.seconds(float64(a.history[0].End()))}
	if !a.ChecksOnly {
		r.Plots = &Plots{
			Rate: a.Info.Rate, Centre: a.Info.Centre, Seconds: r.Seconds, Overview: a.overview.result(),
			Trends: a.totals.trends(), Modulations: a.totals.constellations(), EVM: a.totals.errorsByPlace(), Slots: a.excerpts.result(),
		}
		for _, s := range r.Plots.Slots {
			r.Shown += len(s.Bursts)
		}
	}
	return r
}
