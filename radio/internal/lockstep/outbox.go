package lockstep

import (
	"sync/atomic"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

// Outbox is the endless stream that a radio sends: its bursts, and silence between them. The UE's
// goroutine fills it, and another takes from it.
type Outbox struct {
	rings            [][]complex64
	view             [][]complex64
	committed, taken atomic.Int64
	closed           atomic.Bool
	ready, room      chan struct{}
}

func newOutbox(antennas int, size radio.Tick) *Outbox {
	o := &Outbox{view: make([][]complex64, antennas), ready: make(chan struct{}, 1), room: make(chan struct{}, 1)}
	for range antennas {
		o.rings = append(o.rings, dsp.Make(int(size)))
	}
	return o
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (o *Outbox) size() radio.Tick { return radio.Tick(len(o.rings[0])) }

// put needs room for the burst, after what has been committed.
func (o *Outbox) put(burst [][]complex64, at radio.Tick) {
	for a, x := range burst[:min(len(burst), len(o.rings))] {
		n := copy(o.rings[a][at%o.size():], x)
		copy(o.rings[a], x[n:])
	}
}

func (o *Outbox) commit(end radio.Tick) {
	o.committed.Store(int64(end))
	signal(o.ready)
}

func (o *Outbox) close() {
	o.closed.Store(true)
	signal(o.ready)
}

// Release says that the samples which Next gave have been sent.
func (o *Outbox) Release() {
	n := len(o.view[0])
	for a, x := range o.view {
		clear(x)
		o.view[a] = nil
	}
	o.taken.Add(int64(n))
	signal(o.room)
}

// Ended reports whether the stream is over, and all of it released.
func (o *Outbox) Ended() bool { return o.closed.Load() && o.taken.Load() == o.committed.Load() }

// Next releases the samples that it gave last, and waits for up to most more. It returns nil at the end.
func (o *Outbox) Next(most int) (antennas [][]complex64, at radio.Tick) {
	o.Release()
	for at = radio.Tick(o.taken.Load()); !o.Ended(); <-o.ready {
		if n := min(radio.Tick(o.committed.Load())-at, o.size()-at%o.size(), radio.Tick(most)); n > 0 {
			for a, ring := range o.rings {
				o.view[a] = ring[at%o.size():][:n]
			}
			return o.view, at
		}
	}
	return nil, at
}
