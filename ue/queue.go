package ue

import (
	"slices"
	"sync/atomic"
)

// A queue has room for this many bytes of data for each event, and at least for several of the largest block.
const dataPerEvent, leastData = 1 << 10, 1 << 20

// Queue carries events from the goroutine that steps a UE to another, in bounded memory.
type Queue struct {
	events chan Event
	lossy  bool
	lost   atomic.Int64

	data   []byte  // a ring that holds copies of the events' blocks
	end    int64   // of the newest block, counted without wrapping
	starts []int64 // what end was before each event: those in the queue, the reader's and the next
	put    int
}

// NewQueue returns a queue for size events. When a lossy queue is full it discards and counts, so
// that a slow reader never costs a live radio a slot, and it never allocates. Any other waits.
func NewQueue(size int, lossy bool) *Queue {
	return &Queue{events: make(chan Event, size), lossy: lossy, data: make([]byte, max(size*dataPerEvent, leastData)), starts: make([]int64, size+2)}
}

// Put adds an event. It serves as Options.Emit, and is for one goroutine.
func (q *Queue) Put(e Event) {
	waiting, start := len(q.events), q.end
	if q.lossy && waiting == cap(q.events) {
		q.lost.Add(1)
		return
	}
	if block := e.PSSCH.Data; len(block) > 0 {
		switch e.PSSCH.Data = q.room(len(block), waiting); {
		case e.PSSCH.Data != nil:
			copy(e.PSSCH.Data, block)
		case q.lossy:
			q.lost.Add(1)
			return
		default:
			e.PSSCH.Data = slices.Clone(block)
		}
	}
	q.starts[q.put], q.put = start, (q.put+1)%len(q.starts)
	q.events <- e
}

// room takes n bytes of the ring, or returns nil if the waiting events and the reader's still need them.
func (q *Queue) room(n, waiting int) []byte {
	size, from := int64(len(q.data)), q.end
	if left := size - from%size; left < int64(n) {
		from += left
	}
	if oldest := q.starts[(q.put+len(q.starts)-waiting-1)%len(q.starts)]; from+int64(n)-oldest > size {
		return nil
	}
	q.end = from + int64(n)
	return q.data[from%size:][:n:n]
}

// Events gives the events in order, until Close.
func (q *Queue) Events() <-chan Event { return q.events }

// Close ends the queue, after the last Put.
func (q *Queue) Close() { close(q.events) }

// Lost is the number of events discarded.
func (q *Queue) Lost() int64 { return q.lost.Load() }
