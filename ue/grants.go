package ue

import (
	"cmp"
	"container/heap"
	"errors"
	"sync"

	"github.com/slphy/slphy/internal/sched/scheduler"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
)

// MaxGrants is how many DCIs can wait for their slots.
const MaxGrants = 1 << 16

// Why a DCI is not taken.
var (
	ErrMode2      = errors.New("grants are for a UE that sends in mode 1")
	ErrGrantsFull = errors.New("65536 DCIs are already waiting for their slots")
)

// Grant passes on a DCI from the base station, for a UE in mode 1. The DCI waits for its slot, so
// DCIs may be given early and in any order; those of one slot keep theirs. An EventGrant tells what
// became of a sidelink grant, or why a DCI was refused. Grant may be called from any goroutine.
func (u *UE) Grant(d sched.Downlink) error {
	if u.link == nil || u.link.traffic == nil || !u.link.config.Link.Mode1 {
		return ErrMode2
	}
	if d.PUSCH.SAI != nil {
		d.PUSCH.SAI = new(*d.PUSCH.SAI)
	}
	q := &u.link.traffic.grants
	q.mu.Lock()
	defer q.mu.Unlock()
	switch q.arrivals++; {
	case len(q.timed)+len(q.untimed) == MaxGrants:
		return ErrGrantsFull
	case d.Now:
		q.untimed = append(q.untimed, d)
	default:
		heap.Push(&q.timed, arrival{d, q.arrivals})
	}
	return nil
}

// grantQueue holds DCIs until their slots. Only those who fill it allocate or wait.
type grantQueue struct {
	mu       sync.Mutex
	timed    bySlot
	untimed  []sched.Downlink
	arrivals int64
}

// offer passes on the DCIs before a downlink slot. Those that it cannot get at come a slot later.
func (q *grantQueue) offer(s *scheduler.Scheduler, before nr.Slot) {
	if !s.TakesDownlink() || !q.mu.TryLock() {
		return
	}
	defer q.mu.Unlock()
	for len(q.timed) > 0 && q.timed[0].Slot() < before && s.TakesDownlink() {
		s.Downlink(q.timed[0].Downlink)
		heap.Pop(&q.timed)
	}
	for ; len(q.untimed) > 0 && s.TakesDownlink(); q.untimed = q.untimed[1:] {
		s.Downlink(q.untimed[0])
	}
}

type arrival struct {
	sched.Downlink
	number int64
}

// bySlot is a heap.
type bySlot []arrival

func (h *bySlot) Len() int      { return len(*h) }
func (h *bySlot) Swap(i, j int) { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *bySlot) Push(a any)    { *h = append(*h, a.(arrival)) }

func (h *bySlot) Less(i, j int) bool {
	a, b := &(*h)[i], &(*h)[j]
	return cmp.Or(cmp.Compare(a.Slot(), b.Slot()), cmp.Compare(a.number, b.number)) < 0
}

// Pop returns nothing, since that would allocate.
func (h *bySlot) Pop() any {
	*h = (*h)[:len(*h)-1]
	return nil
}
