package main

import (
	"cmp"
	"errors"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/intake"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

// watched describes a run to those who watch it.
type watched struct {
	name, description string
	config            *configs.Config // nil for a search without one
	info              radio.Info
	options           ue.Options
	live              bool // nothing may make the run wait
}

// watcher follows a run for a flag: it records it, reports on it or shows it. Its samples and events
// come on the run's own goroutine, and are valid only during the call.
type watcher interface {
	samples(antennas [][]complex64, at radio.Tick) error
	event(ue.Event)
	// finish comes before the summary is printed. An errNothing from it only sets the exit status.
	finish(summaryEvent) error
	// release comes last, however the run has ended.
	release()
}

// watcherError is a watcher's failure, which ends a run although the radio is sound.
type watcherError struct{ error }

func (e watcherError) Unwrap() error { return e.error }

// watchers is all that follow one run.
type watchers []watcher

// watch starts what the flags ask for. A flag adds a function to app.starters, which returns nil if
// the flag was not given.
func (a *app) watch(w watched) (all watchers, err error) {
	for _, start := range a.starters {
		one, err := start(w)
		if err != nil {
			all.release()
			return nil, err
		}
		if one != nil {
			all = append(all, one)
		}
	}
	return all, nil
}

func (all watchers) samples(antennas [][]complex64, at radio.Tick) error {
	for _, w := range all {
		if err := w.samples(antennas, at); err != nil {
			return watcherError{err}
		}
	}
	return nil
}

// before returns an emitter that tells the watchers first.
func (all watchers) before(emit func(ue.Event)) func(ue.Event) {
	if len(all) == 0 {
		return emit
	}
	return func(e ue.Event) {
		for _, w := range all {
			w.event(e)
		}
		emit(e)
	}
}

// finish returns errNothing only if no watcher has failed, since that would hide the failure.
func (all watchers) finish(e summaryEvent) (failure error) {
	var verdict error
	for _, w := range all {
		if err := w.finish(e); errors.Is(err, errNothing) {
			verdict = err
		} else {
			failure = errors.Join(failure, err)
		}
	}
	return cmp.Or(failure, verdict)
}

func (all watchers) release() {
	for _, w := range all {
		w.release()
	}
}

// tap returns a radio that shows the watchers all that it reads.
func (all watchers) tap(r radio.Radio) radio.Radio {
	if len(all) == 0 {
		return r
	}
	monitor, _ := r.(radio.Monitor)
	return &tapped{Radio: r, monitor: monitor, watchers: all}
}

type tapped struct {
	radio.Radio
	monitor  radio.Monitor
	watchers watchers
	view     [radio.MaxAntennas][]complex64
	restored [radio.MaxAntennas][]complex64
}

func (t *tapped) Read(antennas [][]complex64) (int, radio.Tick, error) {
	n, at, err := t.Radio.Read(antennas)
	if err != nil {
		return n, at, err
	}
	for a, x := range antennas {
		t.view[a] = x[:n]
		// A recording's DC may be the sender's carrier leakage, so watchers see it.
		if cleaner, ok := t.Radio.(*intake.Cleaner); ok {
			t.restored[a] = append(t.restored[a][:0], x[:n]...)
			t.view[a] = t.restored[a]
			cleaner.Restore(t.view[a], a)
		}
	}
	return n, at, t.watchers.samples(t.view[:len(antennas)], at)
}

func (t *tapped) Fault() (radio.Fault, bool) {
	if t.monitor != nil {
		return t.monitor.Fault()
	}
	return radio.Fault{}, false
}
