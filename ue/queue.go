package ue

import "sync/atomic"

// Queue carries events from the goroutine that steps a UE to another, in bounded memory.
type Queue struct {
	events chan Event
	lossy  bool
	lost   atomic.Int64
	// blocks holds copies of the events' data: one for each in the queue, the reader's and the next.
	blocks [][]byte
	put    int
}

// NewQueue returns a queue for size events. When a lossy queue is full it discards and counts, so
// that a slow reader never costs a live radio a slot. Any other waits.
func NewQueue(size int, lossy bool) *Queue {
	return &Queue{events: make(chan Event, size), lossy: lossy, blocks: make([][]byte, size+2)}
}

// Put adds an event. It serves as Options.Emit, and is for one goroutine.
func (q *Queue) Put(e Event) {
	if q.lossy && len(q.events) == cap(q.events) {
		q.lost.Add(1)
		return
	}
	if q.put = (q.put + 1) % len(q.blocks); e.PSSCH.Data != nil {
		q.blocks[q.put] = append(q.blocks[q.put][:0], e.PSSCH.Data...)
		e.PSSCH.Data = q.blocks[q.put]
	}
	q.events <- e
}

// Events gives the events in order, until Close.
func (q *Queue) Events() <-chan Event { return q.events }

// Close ends the queue, after the last Put.
func (q *Queue) Close() { close(q.events) }

// Lost is the number of events discarded.
func (q *Queue) Lost() int64 { return q.lost.Load() }
