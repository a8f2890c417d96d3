package untimed

import (
	"errors"
	"sync"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

// queueLength is about a quarter of a second at 15.36 Msps.
const queueLength = 1 << 22

var errTooFar = errors.New("the burst ends further ahead than the 4194304 samples that a radio without timestamps can queue")

// Queue turns bursts into an unbroken stream, with silence between them. Places in it count from
// the stream's first sample. One goroutine puts while another takes.
type Queue struct {
	mutex      sync.Mutex
	ring       []complex64
	taken, end int64
}

// NewQueue returns a stream of silence.
func NewQueue() *Queue { return &Queue{ring: dsp.Make(queueLength)} }

func (q *Queue) put(x []complex64, at int64) error {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	switch {
	case at < q.taken || at < q.end:
		return radio.ErrLate
	case at+int64(len(x)) > q.taken+queueLength:
		return errTooFar
	}
	copy(q.ring, x[copy(q.ring[at%queueLength:], x):])
	q.end = at + int64(len(x))
	return nil
}

// Take fills dst with the next samples, and reports whether any burst was still waiting.
func (q *Queue) Take(dst []complex64) (pending bool) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if pending = q.taken < q.end; !pending {
		clear(dst)
		q.taken += int64(len(dst))
		return false
	}
	for len(dst) > 0 {
		part := q.ring[q.taken%queueLength:]
		n := copy(dst, part)
		clear(part[:n])
		dst, q.taken = dst[n:], q.taken+int64(n)
	}
	return true
}

// Span returns how many samples have been taken, and where the last burst ends.
func (q *Queue) Span() (taken, end int64) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return q.taken, q.end
}

// discard drops the bursts that wait.
func (q *Queue) discard() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for ; q.end > q.taken; q.end-- {
		q.ring[(q.end-1)%queueLength] = 0
	}
}
