package uhd

import (
	"errors"
	"fmt"
	"math"

	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/native"
	"github.com/slphy/slphy/radio/internal/stream"
)

// The codes of uhd/types/metadata.h.
const (
	rxNone        = 0x0
	rxTimeout     = 0x1
	rxLateCommand = 0x2
	rxBrokenChain = 0x4

	txUnderflow         = 0x2
	txSequence          = 0x4
	txLate              = 0x8
	txUnderflowInPacket = 0x10
	txSequenceInBurst   = 0x20
)

// transfer holds all that C reads and writes while streaming, so that no call allocates.
type transfer struct {
	native.Caller
	streaming        bool
	buffers          stream.Buffers
	rxMeta, txMeta   handle
	asyncMeta        handle
	count            uint
	code             int32
	valid, timeKnown bool
	whole            int64
	fraction         float64
}

func (u *usrp) openStreams() error {
	a, args := u.api, ""
	// A B2xx's long packets would use up the lead while they fill. It takes any length unchecked.
	if u.address.is("b2") && u.address["recv_frame_size"] == "" {
		args = fmt.Sprint("spp=", min(stream.Chunk(u.info.Rate), 2000))
	}
	if err := u.rx.openStream(args); err != nil {
		return err
	}
	// The rest of a burst that is late or runs dry is dropped, and not sent out of place.
	if err := u.tx.openStream("underflow_policy=next_burst"); err != nil {
		return err
	}
	if err := a.check(a.rxMetadata.create(&u.rxMeta)); err != nil {
		return err
	}
	return a.check(a.asyncMetadata.create(&u.asyncMeta))
}

func (u *usrp) closeStreams() (err error) {
	a := u.api
	if u.streaming {
		err = a.check(a.command(u.rx.handle, &streamCommand{mode: stopContinuous, now: true}))
	}
	free := func(o object, h *handle) {
		if *h != 0 {
			err = errors.Join(err, a.check(o.free(h)))
		}
	}
	free(a.tx.streamer, &u.tx.handle)
	free(a.rx.streamer, &u.rx.handle)
	free(a.rxMetadata, &u.rxMeta)
	free(a.asyncMetadata, &u.asyncMeta)
	return err
}

func (u *usrp) split(at radio.Tick) (whole int64, fraction float64) {
	seconds := math.Floor(float64(at) / float64(u.rate))
	return int64(seconds), (float64(at) - seconds*float64(u.rate)) / float64(u.rate)
}

// stamp reads the time from some metadata.
func (u *usrp) stamp(get native.Symbol, meta handle) radio.Tick {
	u.Call(get, uintptr(meta), native.Address(&u.whole), native.Address(&u.fraction))
	return radio.Tick(math.Round(float64(u.whole)*float64(u.rate) + u.fraction*float64(u.rate)))
}

// start has all channels begin on one sample, a moment from now.
func (u *usrp) start() error {
	const notice = 0.05 // s
	a := u.api
	if u.streaming {
		if err := a.check(a.command(u.rx.handle, &streamCommand{mode: stopContinuous, now: true})); err != nil {
			return err
		}
	}
	now, err := u.seconds(a.now)
	if err != nil {
		return err
	}
	c := streamCommand{mode: startContinuous}
	c.seconds, c.fraction = u.split(radio.Tick((now + notice) * float64(u.rate)))
	u.streaming = true
	return a.check(a.command(u.rx.handle, &c))
}

// Read implements radio.Radio.
func (u *usrp) Read(antennas [][]complex64) (int, radio.Tick, error) {
	const restarts, losses = 3, 1000 // in a row, before the device counts as gone
	a, n := u.api, min(len(antennas[0]), u.info.Chunk)
	if u.closed {
		return 0, 0, stream.ErrClosed
	} else if n == 0 {
		return 0, u.Next, nil
	}
	u.buffers.Point(antennas[:u.info.Antennas], 0)
	for stopped, stops, lost := !u.streaming, 0, 0; stops < restarts && lost < losses; {
		if stopped {
			if err := u.start(); err != nil {
				return 0, 0, err
			}
		}
		s := u.CallDouble(a.recv, stream.Patience.Seconds()/restarts,
			uintptr(u.rx.handle), native.Address(&u.buffers), uintptr(n), native.Address(&u.rxMeta), 0, native.Address(&u.count))
		if err := a.check(status(s)); err != nil {
			return 0, 0, err
		}
		u.Call(a.rxCode, uintptr(u.rxMeta), native.Address(&u.code))
		if got := int(u.count); got > 0 && (u.code == rxNone || u.code == rxTimeout) {
			at := u.Stamp(u.stamp(a.rxTime, u.rxMeta), got)
			u.askWatch()
			return got, at, u.pollTransmitter()
		}
		// After an overflow or a bad packet the stream goes on by itself.
		if stopped = u.code == rxTimeout || u.code == rxLateCommand || u.code == rxBrokenChain; stopped {
			stops++
		} else if lost++; u.code != rxNone {
			u.Overflow()
		}
	}
	return 0, 0, fmt.Errorf("the USRP has stopped giving samples (UHD's receive code is %#x): check its cable and its power", u.code)
}

// pollTransmitter drains the transmitter's messages, which would otherwise pile up.
func (u *usrp) pollTransmitter() error {
	a := u.api
	for more := u.PollDue(); more; more = u.valid {
		if err := a.check(status(u.CallDouble(a.async, 0, uintptr(u.tx.handle), native.Address(&u.asyncMeta), native.Address(&u.valid)))); err != nil || !u.valid {
			return err
		}
		at := u.Next
		if u.Call(a.asyncHas, uintptr(u.asyncMeta), native.Address(&u.timeKnown)); u.timeKnown {
			at = u.stamp(a.asyncTime, u.asyncMeta)
		}
		switch u.Call(a.asyncCode, uintptr(u.asyncMeta), native.Address(&u.code)); u.code {
		case txLate:
			u.TxFault(radio.Late, at)
		case txUnderflow, txUnderflowInPacket:
			u.TxFault(radio.Underflow, at)
		case txSequence, txSequenceInBurst:
			u.TxFault(radio.Sequence, at)
		}
	}
	return nil
}

// Write implements radio.Radio. It waits only while the device's own queue is full.
func (u *usrp) Write(burst [][]complex64, at radio.Tick) error {
	if u.closed {
		return stream.ErrClosed
	}
	x, start, err := u.Prepare(burst, at)
	if err != nil {
		return err
	}
	u.buffers.Point(x, 0)
	if err = u.send(len(x[0]), start); err == nil && int(u.count) == len(x[0]) {
		return nil
	}
	if err == nil {
		err = errors.New("the USRP has stopped taking samples: check its cable and its power")
	}
	_ = u.send(0, start) // an open burst would leave the transmitter on; the first error says more
	return err
}

// send hands over a whole burst or, with no samples, only the end of one.
func (u *usrp) send(n int, at radio.Tick) error {
	a, starts := u.api, uintptr(min(n, 1))
	whole, fraction := u.split(at)
	// The C API's metadata has no setters.
	if err := a.check(status(u.CallDouble(a.makeTxMetadata, fraction, native.Address(&u.txMeta), starts, uintptr(whole), starts, 1))); err != nil {
		return err
	}
	err := a.check(status(u.CallDouble(a.send, stream.Patience.Seconds(),
		uintptr(u.tx.handle), native.Address(&u.buffers), uintptr(n), native.Address(&u.txMeta), native.Address(&u.count))))
	u.Call(a.freeTxMetadata, native.Address(&u.txMeta))
	return err
}
