// Package hackrf drives HackRFs through libhackrf 2022.09 or later, which is loaded when it is first
// needed. docs/radios.md lists the options.
//
// A board is half duplex and has no timestamps. Alone it listens, or sends without hearing. A pair
// on one clock does both, and finds the offset between its streams by hearing a burst of its own.
package hackrf

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/devargs"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/stream"
	"github.com/slphy/slphy/radio/internal/untimed"
)

// slack is how far the program may fall behind before a burst is late: a block that is being read,
// and two more.
const slack = 3 * blockLength

// boards is a radio of one board or two.
type boards struct {
	*untimed.Stream
	rx     *receiver // nil if it is deaf
	tx     *sender   // nil for a listener
	closed bool

	clocked  *board // whose clock input is watched
	unlocked bool
	blocks   int
}

// Library returns the version and the file of the library that Open would use.
func Library() (version, path string, err error) {
	a, err := load()
	if err != nil {
		return "", "", err
	}
	return a.version, a.path, nil
}

// Find lists the boards on USB that match some options.
func Find(text string) (found []radio.Found, err error) {
	o, err := parse(text)
	if err != nil {
		return nil, err
	}
	a, err := load()
	if err != nil {
		return nil, err
	}
	err = a.boards(func(_ *deviceList, all []radio.Found) error {
		found = slices.DeleteFunc(all, func(f radio.Found) bool {
			return !matches(f, o.serial) || !matches(f, o.rx) && !matches(f, o.tx)
		})
		return nil
	})
	return found, err
}

// Open opens the board or the pair that some options name, such as "serial=1f2e" or
// "tx=1f2e,rx=77a0". It starts to stream at the first Read. The radio is also a radio.Monitor and a
// radio.Amplifier.
func Open(ctx context.Context, text string, r radio.Request) (radio.Radio, error) {
	r, err := stream.Complete(r)
	if err != nil {
		return nil, err
	}
	o, err := parse(text)
	if err != nil {
		return nil, err
	}
	t, err := o.tuning(r)
	if err != nil {
		return nil, err
	}
	a, err := load()
	if err != nil {
		return nil, err
	}
	h := &boards{}
	if err = h.open(a, o, t, r); err == nil {
		err = h.checkClocks(ctx, o)
	}
	if err != nil {
		return nil, errors.Join(err, h.Close())
	}
	h.Stream = untimed.New(device{h}, h.describe(o, t, r))
	return h, nil
}

func (h *boards) open(a *api, o options, t tuning, r radio.Request) error {
	rx, tx, hears := o.serials(r)
	if hears {
		b, err := a.openBoard(rx)
		if err != nil {
			return err
		}
		h.rx = newReceiver(b)
		if err := errors.Join(b.tune(t, o.rxAmp), h.rx.amplify(o.rxGain)); err != nil {
			return err
		}
	}
	if r.TxAntennas == 0 {
		return nil
	}
	if hears && matches(h.rx.found, tx) {
		return devargs.Refuse("hackrf: tx and rx both name %s, and a board cannot do both at once", h.rx.name)
	}
	b, err := a.openBoard(tx)
	if err != nil {
		return err
	}
	h.tx = newSender(b, t.rate)
	return errors.Join(b.tune(t, o.txAmp), h.tx.amplify(o.txGain))
}

// main is the board that keeps the time.
func (h *boards) main() *board {
	if h.tx != nil {
		return h.tx.board
	}
	return h.rx.board
}

// checkClocks makes sure of the reference that was asked for, and that a pair shares one: apart, its
// streams would drift by a cyclic prefix within a tenth of a second.
func (h *boards) checkClocks(ctx context.Context, o options) error {
	b := h.main()
	external, err := b.hasClock()
	switch {
	case err != nil:
		return err
	case external:
		h.clocked = b
	case o.external:
		return fmt.Errorf("clock_source is external, but the HackRF %s senses nothing on CLKIN, which takes 10 MHz at 3.3 V", b.name)
	}
	if h.rx == nil || h.tx == nil {
		return nil
	}
	if err := b.api.check(b.api.setClockOut(b.handle, 1), "switch CLKOUT on"); err != nil {
		return err
	}
	h.clocked = h.rx.board
	failure := fmt.Sprintf("the pair shares no clock: connect CLKOUT of %s to CLKIN of %s", b.name, h.rx.name)
	return stream.Await(ctx, 200*time.Millisecond, failure, h.rx.hasClock)
}

func (h *boards) describe(o options, t tuning, r radio.Request) untimed.Config {
	const tolerance = 20 // ppm
	b, clock := h.main(), "external"
	c := untimed.Config{Offset: r.Centre - t.centre, Width: r.Width, InFlight: inFlight}
	i := radio.Info{Driver: "hackrf", Serial: b.name, Radiates: true, Rate: t.rate, Centre: t.centre, Antennas: 1, Chunk: 4096}
	if b.clockIn == 0 {
		if clock = "internal"; o.ppm == nil {
			i.Tolerance = tolerance
		}
	}
	use := "receiving only"
	switch {
	case h.tx == nil:
	case h.rx == nil:
		// Its ticks lie ahead of the queue from the start, so that not even the first burst is late.
		use, c.Queue, c.Ahead = "sending only", h.tx.queue, h.tx.paced+slack
		i.Deaf, i.TxAntennas, i.Queued = true, 1, -slack
	default:
		use, c.Queue = "a pair", h.tx.queue
		i.Serial, i.TxAntennas, i.Queued, i.Lead = b.name+"-"+h.rx.name, 1, inFlight, inFlight+slack
	}
	i.Detail = fmt.Sprintf("%s, %s, filter %v, clock source %s, LO offset %v", b.found.Model, use, b.filter, clock, t.centre-r.Centre)
	if c.Info = i; o.ppm != nil {
		c.Info.Detail += fmt.Sprintf(", corrected for %v ppm", *o.ppm)
	}
	return c
}

// Read implements radio.Radio.
func (h *boards) Read(antennas [][]complex64) (int, radio.Tick, error) {
	if h.closed {
		return 0, 0, stream.ErrClosed
	}
	return h.Stream.Read(antennas)
}

// Write implements radio.Radio.
func (h *boards) Write(burst [][]complex64, at radio.Tick) error {
	if h.closed {
		return stream.ErrClosed
	}
	return h.Stream.Write(burst, at)
}

// Gains implements radio.Amplifier. The RF amplifiers, which the options switch, are not counted.
func (h *boards) Gains() (rx, tx radio.Gain) {
	if h.rx != nil {
		rx = h.rx.gain
	}
	if h.tx != nil {
		tx = h.tx.gain
	}
	return rx, tx
}

// SetRxGain implements radio.Amplifier.
func (h *boards) SetRxGain(g dsp.DB) error {
	switch {
	case h.closed:
		return stream.ErrClosed
	case h.rx == nil:
		return errors.New("a HackRF that sends does not receive")
	}
	return h.rx.amplify(g)
}

// SetTxGain implements radio.Amplifier.
func (h *boards) SetTxGain(g dsp.DB) error {
	switch {
	case h.closed:
		return stream.ErrClosed
	case h.tx == nil:
		return stream.ErrListener
	}
	return h.tx.amplify(g)
}

// Close implements radio.Radio.
func (h *boards) Close() (err error) {
	if h.closed {
		return nil
	}
	if h.closed = true; h.rx != nil {
		err = h.rx.stop()
	}
	if h.tx != nil {
		err = errors.Join(err, h.tx.stop())
	}
	return err
}
