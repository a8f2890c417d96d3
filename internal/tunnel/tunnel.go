package tunnel

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"sort"
	"sync"
	"sync/atomic"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/mac"
	"github.com/slphy/slphy/ue"
)

const (
	waiting  = 64  // packets; beyond that the system queues, and drops
	arrivals = 256 // blocks
)

// window is how many blocks are with the UE at once. Packets wait here instead, where they can share a
// block. A UE spreads its blocks over their delay budget and is deaf while it sends, so the window leaves
// most of those slots for hearing the peer, and two HARQ processes for control information.
func window(c *configs.Config) int {
	const slotsPerBlock = 8
	return min(max(c.Link.DelayBudget<<c.Carrier.Mu/slotsPerBlock, 2), harq.Processes-2)
}

// Port is where packets come from and go to, one with each call.
type Port interface {
	io.ReadWriteCloser
	Kind() Kind
}

// Counts says what a tunnel has carried.
type Counts struct {
	Sent          int64 `json:"sent"`
	SentBytes     int64 `json:"sentBytes"`
	Received      int64 `json:"received"`
	ReceivedBytes int64 `json:"receivedBytes"`
	// Incomplete packets lacked a segment or failed their check. Refused ones were not taken by the port.
	Incomplete int64 `json:"incomplete"`
	Refused    int64 `json:"refused"`
	// Foreign blocks had another framing. Overrun ones came faster than the port took their packets.
	Foreign int64 `json:"foreignBlocks"`
	Overrun int64 `json:"overrunBlocks"`
}

type arrival struct {
	source mac.ID
	block  []byte
}

// Tunnel joins a port to a UE. Deliver and Event are for the UE's goroutine, and never wait.
type Tunnel struct {
	port     Port
	template ue.Packet
	size     int // of a block

	credit      chan struct{}
	packets     chan []byte
	arrived     chan arrival
	free        chan []byte
	done        chan struct{}
	sending     sync.WaitGroup
	receiving   sync.WaitGroup
	reassembler reassembler
	counts      Counts
	failure     atomic.Pointer[error]
	closed      bool
}

// New prepares a tunnel whose blocks go where a packet's other fields say. Close closes the port.
func New(port Port, c *configs.Config, to ue.Packet) (*Tunnel, error) {
	if _, err := c.Block(&to, minBlock); err != nil {
		return nil, fmt.Errorf("no packet can be sent: %w", err)
	}
	t := &Tunnel{
		port: port, template: to, credit: make(chan struct{}, window(c)), packets: make(chan []byte, waiting),
		arrived: make(chan arrival, arrivals), free: make(chan []byte, arrivals), done: make(chan struct{}), reassembler: reassembler{kind: port.Kind()},
	}
	t.size = sort.Search(mac.MaxSDU, func(n int) bool {
		_, err := c.Block(&to, n+1)
		return err != nil
	})
	for range cap(t.credit) {
		t.credit <- struct{}{}
	}
	longest := 0
	for _, carrier := range c.All() {
		longest = max(longest, carrier.Data.MaxBlockBits()/8)
	}
	for range arrivals {
		t.free <- make([]byte, 0, min(longest, mac.MaxSDU))
	}
	return t, nil
}

// Room is how many bytes of a packet one block holds.
func (t *Tunnel) Room() int { return t.size - blockHeader - segmentHeader }

// Start starts carrying. send is the UE's Send, or nil for a listener.
func (t *Tunnel) Start(send func(ue.Packet) error) {
	t.receiving.Go(t.receive)
	if send != nil {
		t.sending.Go(func() { t.fail(t.read()) })
		t.sending.Go(func() { t.fail(t.send(send)) })
	}
}

func (t *Tunnel) fail(err error) {
	select {
	case <-t.done:
	default:
		t.failure.CompareAndSwap(nil, &err)
	}
}

// Err returns what has stopped the tunnel, if anything has.
func (t *Tunnel) Err() error {
	if err := t.failure.Load(); err != nil {
		return *err
	}
	return nil
}

func (t *Tunnel) read() error {
	buffer := make([]byte, MaxPacket+1)
	for {
		n, err := t.port.Read(buffer)
		if err != nil {
			return err
		}
		if n > MaxPacket {
			return fmt.Errorf("a packet is longer than the limit of %d bytes; lower the MTU", MaxPacket)
		}
		select {
		case t.packets <- slices.Clone(buffer[:n]):
		case <-t.done:
			return nil
		}
	}
}

func (t *Tunnel) send(send func(ue.Packet) error) error {
	s, p := segmenter{kind: t.port.Kind()}, t.template
	count := func(packet []byte) []byte {
		t.counts.Sent, t.counts.SentBytes = t.counts.Sent+1, t.counts.SentBytes+int64(len(packet))
		return packet
	}
	next := func() ([]byte, bool) {
		if len(t.packets) == 0 {
			return nil, false
		}
		return count(<-t.packets), true
	}
	for p.Data = make([]byte, t.size); ; {
		select {
		case <-t.credit:
		case <-t.done:
			return nil
		}
		if !s.busy() {
			select {
			case packet := <-t.packets:
				s.take(count(packet))
			case <-t.done:
				return nil
			}
		}
		p.Data = s.fill(p.Data, next)
		if err := send(p); err != nil {
			return err
		}
	}
}

// Event learns from a UE's events when it is done with a block.
func (t *Tunnel) Event(e *ue.Event) {
	if e.Type == ue.EventPacket && e.Dir == ue.TX && e.Packet.Destination == t.template.Destination && len(t.credit) < cap(t.credit) {
		t.credit <- struct{}{}
	}
}

// Deliver serves as the UE's Options.Deliver.
func (t *Tunnel) Deliver(r ue.Received) {
	select {
	case block := <-t.free:
		t.arrived <- arrival{r.Source, append(block, r.Data...)}
	default:
		t.counts.Overrun++
	}
}

func (t *Tunnel) receive() {
	deliver := func(packet []byte) {
		if _, err := t.port.Write(packet); err != nil {
			t.counts.Refused++
			return
		}
		t.counts.Received, t.counts.ReceivedBytes = t.counts.Received+1, t.counts.ReceivedBytes+int64(len(packet))
	}
	for a := range t.arrived {
		t.reassembler.push(a.source, a.block, deliver)
		t.free <- a.block[:0]
	}
}

// Close ends the tunnel, after the UE has stopped, and says what it carried.
func (t *Tunnel) Close() (Counts, error) {
	var err error
	if !t.closed {
		t.closed = true
		close(t.done)
		close(t.arrived)
		t.receiving.Wait() // so that the last packets still reach the port
		err = t.port.Close()
		t.sending.Wait()
		r := &t.reassembler
		t.counts.Incomplete, t.counts.Foreign = r.broken+int64(len(r.partial)), r.foreign
	}
	return t.counts, cmp.Or(t.Err(), err)
}
