package main

import (
	"fmt"
	"maps"
	"math"
	"runtime/debug"
	"slices"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/realtime"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

// liveOutput carries what a live run has to say to a goroutine that prints it. Nothing that puts
// ever waits.
type liveOutput struct {
	events      *ue.Queue
	margins     chan realtime.Margin
	history     realtime.History
	wrongRate   chan dsp.Hz
	rate        dsp.Hz
	all         bool // margins, not only those that are missed
	lostMargins int64
	done        chan struct{}
	panicked    string
}

func newLiveOutput(rate dsp.Hz, allMargins bool) *liveOutput {
	return &liveOutput{
		events: ue.NewQueue(eventQueue, true), margins: make(chan realtime.Margin, eventQueue), wrongRate: make(chan dsp.Hz, 1),
		rate: rate, all: allMargins, done: make(chan struct{}),
	}
}

func (l *liveOutput) putMargin(m realtime.Margin) {
	if l.history.Add(m); !l.all && m.Left() >= 0 {
		return
	}
	select {
	case l.margins <- m:
	default:
		l.lostMargins++
	}
}

func (l *liveOutput) putRate(measured dsp.Hz) { l.wrongRate <- measured } // a meter does this once

func (l *liveOutput) lost() int64 { return l.events.Lost() + l.lostMargins }

// print runs until finish. A panic here stops the run, and goes on in finish, after the radio is closed.
func (l *liveOutput) print(o *output, stop func()) {
	defer close(l.done)
	defer func() {
		if cause := recover(); cause != nil {
			l.panicked = fmt.Sprintf("%v\n%s", cause, debug.Stack())
			stop()
		}
	}()
	if o.monitor != nil {
		o.monitor.ShowMargins(&l.history)
	}
	for events := l.events.Events(); events != nil || len(l.margins)+len(l.wrongRate) > 0; {
		select {
		case e, open := <-events:
			if open {
				o.event(e)
			} else {
				events = nil
			}
		case m := <-l.margins:
			if emit(o, marginEventOf("margin", m)); !o.hasStatus {
				o.text("margin of the burst at sample %d: %s", m.At, marginText(m))
			}
		case measured := <-l.wrongRate:
			o.warn(fmt.Sprintf("by this computer's clock the radio gives %.3f Msps, not %.3f: samples are being lost unseen, or its clock is not what it reports",
				measured/dsp.MHz, l.rate/dsp.MHz))
		}
	}
}

// finish waits until all has been printed.
func (l *liveOutput) finish() {
	l.events.Close()
	if <-l.done; l.panicked != "" {
		panic(l.panicked)
	}
}

type marginEvent struct {
	Type      string     `json:"type,omitempty"`
	Sample    radio.Tick `json:"sample"`
	Margin    int64      `json:"marginUs"`
	Budget    int64      `json:"budgetUs"`
	Compute   int64      `json:"computeUs"`
	Transport int64      `json:"transportUs"`
}

func marginEventOf(kind string, m realtime.Margin) *marginEvent {
	return &marginEvent{kind, m.At, m.Left().Microseconds(), m.Budget.Microseconds(), m.Compute.Microseconds(), m.Transport.Microseconds()}
}

func marginText(m realtime.Margin) string {
	const unit = time.Microsecond
	return fmt.Sprintf("%v left of %v, after %v computing and %v in transport", m.Left().Round(unit), m.Budget.Round(unit), m.Compute.Round(unit), m.Transport.Round(unit))
}

// timingEvent comes before the summary of a live run.
type timingEvent struct {
	Type       string       `json:"type"`
	Load       float64      `json:"loadPercent"`
	Rate       float64      `json:"measuredRateHz,omitempty"`
	Bursts     int          `json:"bursts"`
	Missed     int          `json:"missed"`
	MeanMargin int64        `json:"meanMarginUs"`
	Worst      *marginEvent `json:"worst,omitempty"`

	Faults map[radio.FaultKind]int `json:"faults"`
}

func (o *output) reportTiming(r realtime.Report) {
	e := timingEvent{"timing", math.Round(1000*r.Load) / 10, math.Round(float64(r.Rate)), r.Bursts, r.Missed, r.MeanLeft.Microseconds(), nil, r.Faults}
	o.text("\nTiming\n  computing took %v %% of the time", e.Load)
	if r.Rate > 0 {
		o.text("  samples came at %.3f Msps by this computer's clock", r.Rate/dsp.MHz)
	}
	for _, kind := range slices.Sorted(maps.Keys(r.Faults)) {
		if n := r.Faults[kind]; n > 0 {
			o.text("  the radio reported %s %d time(s)", kind, n)
		}
	}
	if r.Bursts > 0 {
		e.Worst = marginEventOf("", r.Worst)
		o.text("  %d of %d bursts missed their deadline; the mean margin was %v\n  the tightest had %s", r.Missed, r.Bursts, r.MeanLeft.Round(time.Microsecond), marginText(r.Worst))
	}
	switch {
	case r.Missed > 0 && r.Worst.Compute > r.Worst.Transport:
		o.text("  most of that was computing: use a narrower carrier or a lower MCS, and see slphy doctor")
	case r.Missed > 0:
		o.text("  most of that was transport: use a lower rate or another USB port or network card, and see slphy doctor")
	}
	emit(o, e)
}
