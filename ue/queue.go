package ue

import "sync/atomic"

// Queue carries events from the goroutine that steps a UE to another, in bounded memory.
type Queue struct {
	events chan Event
	lossy  bool
	lost   atomic.Int64
}

// NewQueue returns a queue for size events. When a lossy queue is full it discards and counts, so
// that a slow reader never costs a live radio a slot. Any other waits.
func NewQueue(size int, lossy bool) *Queue {
	return &Queue{events: make(chan Event, size), lossy: lossy}
}

// Put adds an event. It serves as Options.Emit.
func (q *Queue) Put(e Event) {
	if !q.lossy {
		q.events <- e
		return
	}
	select {
	case q.events <- e:
	default:
		q.lost.Add(1)
	}
}

// Events gives the events in order, until Close.
func (q *Queue) Events() <-chan Event { return q.events }

// Close ends the queue, after the last Put.
func (q *Queue) Close() { close(q.events) }

// Lost is the number of events discarded.
func (q *Queue) Lost() int64 { return q.lost.Load() }
