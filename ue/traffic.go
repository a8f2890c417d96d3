package ue

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/slphy/slphy/internal/sched/scheduler"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/mac"
)

// Packet is bytes to send, and where they go.
type Packet = sched.Packet

// Received is a packet that has arrived.
type Received struct {
	Data                []byte // valid only during the call that it is passed to
	Source, Destination mac.ID
	Cast                nr.Cast
	Priority            int
}

// MaxQueued is how many packets can wait for timing or for a HARQ process.
const MaxQueued = 256

// Why a packet is refused or dropped.
var (
	ErrQueueFull = errors.New("256 packets are already waiting to be sent")
	ErrListener  = errors.New("a listener does not send")
	errBusy      = errors.New("a generator's packet came while all 16 HARQ processes were busy")
)

type queued struct {
	Packet
	block harq.Block
}

// Send queues a copy of a packet. An EventPacket tells how it ended. Send never waits, and may be
// called from any goroutine.
func (u *UE) Send(p Packet) error {
	if u.link == nil || u.link.traffic == nil {
		return ErrListener
	}
	if p.Carrier < 0 || p.Carrier >= len(u.carriers) {
		return fmt.Errorf("there is no carrier %d; the UE has %d, from 0", p.Carrier, len(u.carriers))
	}
	u = u.carriers[p.Carrier]
	block, err := u.link.config.Block(&p, len(p.Data))
	if err != nil {
		return err
	}
	p.Data, p.Members = slices.Clone(p.Data), slices.Clone(p.Members)
	select {
	case u.link.traffic.queue <- queued{p, block}:
		return nil
	default:
		return ErrQueueFull
	}
}

// traffic feeds the scheduler from Send and from the configuration's generators.
type traffic struct {
	*link
	queue      chan queued
	grants     grantQueue
	generators []generator
	random     *rand.ChaCha8
	age        time.Duration // of the slots planned so far
}

type generator struct {
	queued
	next, period time.Duration
	left         int // negative for no end
}

func newTraffic(l *link) (*traffic, error) {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], l.options.Seed)
	binary.LittleEndian.PutUint32(key[8:], uint32(l.config.Link.ID))
	t := &traffic{link: l, queue: make(chan queued, MaxQueued), random: rand.NewChaCha8(key)}
	for i, c := range l.config.Traffic {
		block, err := l.config.Block(&c.Packet, c.Bytes)
		if err != nil {
			return nil, err
		}
		if c.Data = make([]byte, c.Bytes); c.Period%time.Millisecond == 0 {
			block.Flow, block.Period, block.Pinned = i+1, int(c.Period.Milliseconds()), c.Pinned
		}
		t.generators = append(t.generators, generator{queued{c.Packet, block}, c.Start, c.Period, cmp.Or(c.Count, -1)})
	}
	return t, nil
}

// offer starts the packets that have come by a slot.
func (t *traffic) offer(slot nr.Slot) {
	for i := range t.generators {
		g := &t.generators[i]
		if g.next > t.age || g.left == 0 {
			continue
		}
		if g.next, g.left = g.next+g.period, max(g.left-1, -1); g.left == 0 {
			g.block.Period = 0
		}
		_, _ = t.random.Read(g.Data) // it cannot fail
		t.begin(&g.queued, slot)
	}
	t.grants.offer(t.scheduler, t.config.DownlinkSlot(slot+1))
	t.age += time.Millisecond >> t.clock.Mu
	for len(t.queue) > 0 && t.scheduler.CanSend() {
		q := <-t.queue
		t.begin(&q, slot)
	}
}

func (t *traffic) begin(q *queued, slot nr.Slot) {
	err := errBusy
	if t.scheduler.CanSend() {
		err = t.scheduler.Send(&q.Packet, q.block, slot)
	}
	if err != nil {
		t.drop(slot, scheduler.Drop{Channel: sched.ChannelPSSCH, Reason: err})
	}
}
