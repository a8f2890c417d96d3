package realtime

import (
	"sync/atomic"
	"time"

	"github.com/slphy/slphy/radio"
)

// kept is how many of the latest margins a History holds.
const kept = 256

// Bounds are the upper ends of the classes in which margins are counted.
var Bounds = [...]time.Duration{
	0, 50 * time.Microsecond, 100 * time.Microsecond, 200 * time.Microsecond, 500 * time.Microsecond,
	time.Millisecond, 2 * time.Millisecond, 5 * time.Millisecond, 20 * time.Millisecond,
}

// History keeps margins for other goroutines to read. One goroutine adds to it, and never waits.
type History struct {
	count, missed, sum, least atomic.Int64
	classes                   [len(Bounds) + 1]atomic.Int64
	latest                    [kept]struct{ at, budget, compute, transport atomic.Int64 }
}

// Margins is what a History holds.
type Margins struct {
	Count, Missed int64
	Sum, Least    time.Duration      // of what was left
	AtMost        [len(Bounds)]int64 // how many had no more left than each bound
	Latest        []Margin           // oldest first
}

// Add takes a burst's margin.
func (h *History) Add(m Margin) {
	n, left, class := h.count.Load(), m.Left(), 0
	e := &h.latest[n%kept]
	e.at.Store(int64(m.At))
	e.budget.Store(int64(m.Budget))
	e.compute.Store(int64(m.Compute))
	e.transport.Store(int64(m.Transport))
	for class < len(Bounds) && left > Bounds[class] {
		class++
	}
	if n == 0 || int64(left) < h.least.Load() {
		h.least.Store(int64(left))
	}
	if left < 0 {
		h.missed.Add(1)
	}
	h.classes[class].Add(1)
	h.sum.Add(int64(left))
	h.count.Add(1)
}

// Read returns the margins so far. Its figures may differ by the bursts that are added meanwhile.
func (h *History) Read() Margins {
	m := Margins{Missed: h.missed.Load(), Sum: time.Duration(h.sum.Load()), Least: time.Duration(h.least.Load())}
	for i := range h.classes {
		if m.Count += h.classes[i].Load(); i < len(Bounds) {
			m.AtMost[i] = m.Count
		}
	}
	end := h.count.Load()
	first := max(end-kept, 0)
	for n := first; n < end; n++ {
		e := &h.latest[n%kept]
		m.Latest = append(m.Latest, Margin{radio.Tick(e.at.Load()), time.Duration(e.budget.Load()), time.Duration(e.compute.Load()), time.Duration(e.transport.Load())})
	}
	// The oldest may have been overwritten while they were read.
	m.Latest = m.Latest[min(max(h.count.Load()+1-kept-first, 0), end-first):]
	return m
}
