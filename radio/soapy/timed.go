package soapy

import (
	"errors"
	"math"

	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/stream"
)

// timedMover moves samples with the device's timestamps. Tick 0 is the first sample read.
type timedMover struct {
	*stream.Timed
	device *device
	origin int64 // ns
	begun  bool
	piece  [radio.MaxAntennas][]complex64
	mtu    int
}

func (t *timedMover) tick(ns int64) radio.Tick {
	ns -= t.origin
	return radio.Tick(math.Round(float64(ns/1e9)*float64(t.device.rate) + float64(ns%1e9)*float64(t.device.rate)/1e9))
}

func (t *timedMover) nanoseconds(at radio.Tick) int64 {
	rate := float64(t.device.rate)
	seconds := math.Floor(float64(at) / rate)
	return t.origin + int64(seconds)*1e9 + int64(math.Round((float64(at)-seconds*rate)/rate*1e9))
}

func (t *timedMover) Read(antennas [][]complex64) (int, radio.Tick, error) {
	d, n := t.device, min(len(antennas[0]), t.device.info.Chunk)
	if !t.begun {
		if err := errors.Join(d.rx.activate(), d.tx.activate()); err != nil {
			return 0, 0, err
		}
		if d.tx.active {
			t.mtu = max(int(d.api.mtu(d.handle, d.tx.stream)), 1)
		}
	}
	if n == 0 {
		return 0, t.Next, nil
	}
	n, overflow, err := d.rx.receive(antennas[:d.info.Antennas], n)
	stamped, at := d.rx.flags&hasTime != 0, t.Next
	switch {
	case err != nil:
		return 0, 0, err
	case !stamped && (overflow || !t.begun):
		return 0, 0, errors.New("the device claims to keep time, but its samples have no timestamps")
	case !t.begun:
		t.begun, t.origin = true, d.rx.ns
	case stamped:
		at = t.tick(d.rx.ns)
	}
	if overflow {
		t.Overflow()
	}
	at = t.Stamp(at, n)
	t.pollTransmitter()
	return n, at, nil
}

func (t *timedMover) pollTransmitter() {
	const most = 64 // a module that is failing may never run out of messages
	tx := &t.device.tx
	for i, due := 0, t.PollDue(); due && i < most; i++ {
		code, ok := tx.report()
		if !ok {
			return
		}
		at := t.Next
		if tx.flags&hasTime != 0 {
			at = t.tick(tx.ns)
		}
		switch code {
		case codeTimeError:
			t.TxFault(radio.Late, at)
		case codeUnderflow:
			t.TxFault(radio.Underflow, at)
		case codeCorruption, codeStreamError:
			t.TxFault(radio.Sequence, at)
		}
	}
}

// Write hands a burst over in pieces that the module takes whole, so that only the last one ends it.
func (t *timedMover) Write(burst [][]complex64, at radio.Tick) error {
	x, start, err := t.Prepare(burst, at)
	if err != nil {
		return err
	} else if !t.begun {
		return radio.ErrLate // no time is known yet
	}
	tx, piece := &t.device.tx, t.piece[:len(x)]
	for done := 0; done < len(x[0]); {
		end, flags := min(done+t.mtu, len(x[0])), int32(hasTime)
		if end == len(x[0]) {
			flags |= endBurst
		}
		for i := range piece {
			piece[i] = x[i][:end]
		}
		code := tx.send(piece, done, flags, t.nanoseconds(start+radio.Tick(done)), stream.Patience)
		if code > 0 {
			done += int(code)
			continue
		}
		if done > 0 { // an open burst would leave the transmitter on
			for i := range piece {
				piece[i], x[i][0] = x[i][:1], 0
			}
			tx.send(piece, 0, endBurst, 0, stream.Patience)
		}
		if code == codeTimeError {
			return radio.ErrLate
		}
		return t.device.api.failure("send", min(code, codeTimeout))
	}
	return nil
}

func (t *timedMover) stop() {}
