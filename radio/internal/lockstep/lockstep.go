// Package lockstep makes a radio of two endless streams of samples, one each way. Time is their count:
// each side sends a lead ahead of what it has read, and waits for the other.
package lockstep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

// Receiver is the stream that comes from a peer.
type Receiver interface {
	// Receive waits for at least one sample. It can be called again after the deadline has passed.
	Receive(antennas [][]complex64, deadline time.Time) (int, error)
	// Ready reports whether Receive is unlikely to wait.
	Ready() bool
	// Known is how far the peer has said what it sends. It matters only with Options.Reach.
	Known() radio.Tick
	// Stop ends reception. It may wait for the peer to close.
	Stop()
}

// Radio is a radio.Radio in lock-step with a peer.
type Radio struct {
	options Options
	ctx     context.Context
	cancel  func()
	in      Receiver // nil for a radio that only sends
	out     *Outbox  // nil for one that only listens
	sent    chan struct{}
	failure error // of the sender, once sent is closed
	timer   *time.Timer
	noise   *dsp.Noise
	random  *rand.Rand
	view    [radio.MaxAntennas][]complex64

	next, committed, free radio.Tick // read, open to the sender, and the end of the last burst
	eager                 radio.Tick // until when the peer is taken to have no lead
	leads                 bool       // the peer has sent further than it has been sent to
	failed, closed        bool
}

// New starts a radio. send runs on a goroutine of its own until the outbox ends. Either in or send may
// be nil. cancel ends ctx, and with it every connection.
func New(ctx context.Context, cancel func(), o Options, in Receiver, send func(*Outbox) error) *Radio {
	const backlog = 20 * time.Millisecond // that the peer has not taken
	o.Deaf = in == nil
	r := &Radio{
		options: o, ctx: ctx, cancel: cancel, in: in, sent: make(chan struct{}), timer: time.NewTimer(time.Hour),
		noise: dsp.NewNoise(o.seed, 0), random: rand.New(rand.NewPCG(o.seed, 1)),
	}
	if send == nil {
		close(r.sent)
		return r
	}
	r.out = newOutbox(max(o.TxAntennas, 1), o.Lead+o.Ticks(backlog))
	go func() {
		defer close(r.sent)
		r.failure = send(r.out)
	}()
	return r
}

// Info implements radio.Radio.
func (r *Radio) Info() radio.Info { return r.options.Info }

// Read implements radio.Radio.
func (r *Radio) Read(antennas [][]complex64) (n int, at radio.Tick, err error) {
	o, x := &r.options, r.view[:0]
	for _, one := range antennas[:o.Antennas] {
		x = append(x, one[:min(len(one), chunk)])
	}
	switch {
	case o.Deaf:
		for _, one := range x {
			clear(one)
		}
		n, err = len(x[0]), r.commit(r.next)
	case r.next+o.Lead/2 < r.committed && r.in.Ready(): // so that blocks are few and long
		n, err = r.receive(x)
	default:
		if err = r.commit(r.next + o.Lead); err == nil {
			n, err = r.receive(x)
		}
	}
	if err != nil {
		return 0, r.next, r.fail(err)
	}
	for i := 0; o.noise > 0 && i < len(x); i++ {
		r.noise.Add(x[i][:n], o.noise)
	}
	r.next += radio.Tick(n)
	return n, r.next - radio.Tick(n), nil
}

// receive waits for the peer. One that has no lead of its own may be waiting for more than ours covers.
// So after a pause it is given silence that far, at the cost of any burst that falls due within it.
func (r *Radio) receive(x [][]complex64) (int, error) {
	const spell = 200 * time.Millisecond // of samples, for which it is then not kept waiting again
	o, deadline := &r.options, Deadline(r.options.Timeout)
	if o.Reach == 0 || r.next+o.Reach <= r.committed {
		return r.in.Receive(x, deadline)
	}
	n, err := r.in.Receive(x, Deadline(r.pause()))
	if r.in.Known() > r.committed {
		r.leads, r.eager = true, 0
	}
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		return n, err
	}
	if r.leads = false; r.next >= r.eager {
		r.eager = r.next + o.Ticks(spell)
	}
	if err := r.commit(r.next + o.Reach); err != nil {
		return 0, err
	}
	return r.in.Receive(x, deadline)
}

// pause is long for a peer that is still starting or has shown a lead, since that one is only slow.
func (r *Radio) pause() time.Duration {
	pause := 500 * time.Millisecond
	if r.next < r.eager {
		pause = 2 * time.Millisecond
	} else if r.leads || r.next == 0 {
		pause = 5 * time.Second
	}
	return min(pause, cmp.Or(r.options.Timeout/2, pause))
}

// commit lets the sender have the stream up to a time.
func (r *Radio) commit(end radio.Tick) error {
	if r.out == nil || end <= r.committed {
		return nil
	}
	if err := r.awaitTaken(end - r.out.size()); err != nil {
		return err
	}
	r.committed = end
	r.out.commit(end)
	return nil
}

// awaitTaken waits until the peer has taken the stream up to a time.
func (r *Radio) awaitTaken(end radio.Tick) error {
	for taken := r.out.taken.Load(); radio.Tick(taken) < end; taken = r.out.taken.Load() {
		limit := r.options.Timeout
		if taken == 0 {
			limit = r.options.Wait
		}
		if r.timer.Stop(); limit > 0 {
			r.timer.Reset(limit)
		}
		select {
		case <-r.out.room:
		case <-r.sent:
			return r.failure
		case <-r.ctx.Done():
			return r.ctx.Err()
		case <-r.timer.C:
			return fmt.Errorf("the peer took none of the samples sent for %v (wait= and timeout= set that)", limit)
		}
	}
	return nil
}

// fail says what went wrong, and when.
func (r *Radio) fail(err error) error {
	if r.failed = true; r.ctx.Err() != nil {
		return r.ctx.Err()
	}
	select {
	case <-r.sent:
		if r.failure != nil && errors.Is(err, os.ErrDeadlineExceeded) {
			err = r.failure // which is why the peer stalled
		}
	default:
	}
	heard := time.Duration(float64(r.next) / float64(r.options.Rate) * 1e9).Round(time.Microsecond)
	return fmt.Errorf("%s: after %v of samples, %w", r.options.Driver, heard, Explain(err, r.options.Timeout))
}

// Write implements radio.Radio.
func (r *Radio) Write(burst [][]complex64, at radio.Tick) error {
	end := at + radio.Tick(len(burst[0]))
	switch {
	case r.out == nil:
		return nil
	case at < max(r.committed, r.free, r.next+r.options.Lead):
		return radio.ErrLate
	case end > r.committed+r.out.size():
		return fmt.Errorf("%s: a burst that ends %d samples ahead does not fit the queue of %d", r.options.Driver, end-r.committed, r.out.size())
	}
	if err := r.awaitTaken(end - r.out.size()); err != nil {
		return r.fail(err)
	}
	if r.free = end; r.random.Float64() >= r.options.loss {
		r.out.put(burst, at)
	}
	return nil
}

// Close sends what is queued, so that a peer which ends at the same time has all that it needs.
func (r *Radio) Close() (err error) {
	if r.closed {
		return nil
	}
	r.closed = true
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		if r.in != nil {
			r.in.Stop()
		}
	}()
	if r.out != nil && !r.failed && r.next > 0 {
		err = r.finish()
	}
	if r.failed || r.next == 0 {
		r.cancel()
	}
	if r.out != nil {
		r.out.close()
	}
	defer time.AfterFunc(linger, r.cancel).Stop()
	<-r.sent
	<-stopped
	r.cancel()
	return err
}

func (r *Radio) finish() error {
	if !r.options.Deaf {
		r.options.Timeout, r.options.Wait = linger, linger
		r.failed = r.commit(max(r.next+r.options.Lead, r.free)) != nil // the peer need not want these
		return nil
	}
	// All that was to be sent matters where nothing is heard.
	end := max(r.next, r.free)
	err := r.commit(end)
	if err == nil {
		err = r.awaitTaken(end)
	}
	if err != nil && r.ctx.Err() == nil {
		return r.fail(err)
	}
	return nil
}
