// Package monitor keeps the state of a run, for the live page, the metrics and the status display.
//
// A live run only copies into rings that were made beforehand, and loses what does not fit. It takes no
// lock that a reader can hold, and wakes nobody: the monitor's own goroutine comes for the copies.
package monitor

import (
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/realtime"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

const (
	queuedEvents = 4096
	collectEvery = 10 * time.Millisecond
)

// Run describes what is monitored.
type Run struct {
	Name, Description string
	Radio             radio.Info
	UEs               []UE          // at least one
	Duration          time.Duration // 0 if it is open or unknown
	Speed             float64       // seconds of signal in one of the wall clock
	// Live says that nothing may make the run wait. Any other run does the monitor's work itself, and
	// so loses nothing.
	Live bool
	// Recording says that the samples may end at any time, so the waterfall starts with short rows.
	Recording bool
	// Pictures asks for the waterfall, the grid and the constellation.
	Pictures bool
}

// UE is one of a run's UEs.
type UE struct {
	Name        string // as in its events
	Role        configs.Role
	Config      *configs.Config
	Antennas    int  // that Heard is given
	GivenTiming bool // it was told the first slot
	// These place its clock against that of Air. Stop is 0 for a UE that stays on.
	Error       dsp.PPM
	Start, Stop time.Duration
}

// Monitor follows one run. Air, Heard, Event and Close are for the run's goroutine, and the rest for any.
type Monitor struct {
	run      Run
	began    time.Time
	stations []*station
	byName   map[string]*station
	events   *ue.Queue
	samples  atomic.Int64 // up to the end of the latest
	margins  atomic.Pointer[realtime.History]
	stop     func()

	mutex            sync.Mutex // for what collect writes
	waterfall        *waterfall // nil without pictures
	grid             grid
	journal, notices journal
	ended            bool
}

// New starts a monitor.
func New(r Run) *Monitor {
	const journalLines, noticeLines = 60, 30
	m := &Monitor{
		run: r, began: time.Now(), byName: map[string]*station{}, events: ue.NewQueue(queuedEvents, true), stop: func() {},
		journal: newJournal(journalLines), notices: newJournal(noticeLines),
	}
	for _, u := range r.UEs {
		s := newStation(u, r)
		m.stations, m.byName[u.Name] = append(m.stations, s), s
	}
	if r.Pictures {
		m.waterfall = newWaterfall(r)
	}
	if r.Live {
		stop, stopped := make(chan struct{}), make(chan string, 1)
		m.stop = sync.OnceFunc(func() {
			close(stop)
			if panicked := <-stopped; panicked != "" {
				panic(panicked)
			}
		})
		go m.collectUntil(stop, stopped)
	}
	return m
}

// collectUntil leaves a panic to Close, by when the radio has been stopped.
func (m *Monitor) collectUntil(stop <-chan struct{}, stopped chan<- string) {
	defer close(stopped)
	defer func() {
		if cause := recover(); cause != nil {
			stopped <- fmt.Sprintf("%v\n%s", cause, debug.Stack())
		}
	}()
	for tick := time.Tick(collectEvery); ; m.collect() {
		select {
		case <-stop:
			return
		case <-tick:
		}
	}
}

// Air takes the samples that the waterfall shows, which also tell the time.
func (m *Monitor) Air(x []complex64, at radio.Tick) {
	m.samples.Store(int64(at) + int64(len(x)))
	if m.waterfall != nil {
		m.waterfall.take(x, at)
	}
	if !m.run.Live {
		m.collect()
	}
}

// Heard takes the samples that a UE reads, by its place in Run.UEs.
func (m *Monitor) Heard(ue int, antennas [][]complex64, at radio.Tick) {
	if s := m.stations[ue].scope; s != nil {
		s.take(antennas, at)
	}
}

// Event takes an event.
func (m *Monitor) Event(e ue.Event) {
	s := m.byName[e.UE]
	if s == nil {
		return
	}
	e.PSSCH.Data = nil // what users send is not shown
	if m.events.Put(e); s.scope != nil && e.Type == ue.EventPSSCH && e.Dir == ue.RX {
		s.scope.trigger(&e)
	}
	if !m.run.Live {
		m.collect()
	}
}

// ShowMargins gives the monitor the margins of a run that has deadlines.
func (m *Monitor) ShowMargins(h *realtime.History) { m.margins.Store(h) }

// Close marks the end of the run. The state can still be read. It may be called more than once.
func (m *Monitor) Close() {
	m.stop()
	m.collect()
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.waterfall != nil && !m.ended {
		m.waterfall.finishRow()
	}
	m.ended = true
}

// collect works through what the run has left for it.
func (m *Monitor) collect() {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	for range len(m.events.Events()) {
		m.see(<-m.events.Events())
	}
	if m.waterfall == nil {
		return
	}
	m.waterfall.collect()
	for _, s := range m.stations {
		s.collectPoints(m.run.Live)
	}
}

func (m *Monitor) see(e ue.Event) {
	s := m.byName[e.UE]
	s.see(&e)
	if m.journal.add(&e); isNotice(&e) {
		m.notices.add(&e)
	}
	if m.run.Pictures {
		m.grid.see(s, &e, len(m.stations) > 1)
	}
}
