package soapy

import (
	"errors"
	"sync/atomic"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio/internal/stream"
	"github.com/slphy/slphy/radio/internal/untimed"
)

// untimedMover moves samples without timestamps. A goroutine keeps the transmitter supplied.
type untimedMover struct {
	*untimed.Stream
	device   *device
	queue    *untimed.Queue
	view     [1][]complex64
	ending   atomic.Bool
	underrun atomic.Bool
	failure  atomic.Int32
	done     chan struct{}
}

func newUntimedMover(d *device, width dsp.Hz) *untimedMover {
	u := &untimedMover{device: d}
	if d.info.TxAntennas > 0 {
		u.queue = untimed.NewQueue()
	}
	u.Stream = untimed.New(u, untimed.Config{Info: d.info, Queue: u.queue, Offset: -d.options.loOffset, Width: width})
	return u
}

// Start implements untimed.Device.
func (u *untimedMover) Start() error {
	d := u.device
	if err := errors.Join(d.rx.activate(), d.tx.activate()); err != nil || u.queue == nil {
		return err
	}
	const longest = 16384 // so that a block takes little of the lead
	u.done = make(chan struct{})
	go u.supply([][]complex64{dsp.Make(min(max(int(d.api.mtu(d.handle, d.tx.stream)), 1), longest))})
	return nil
}

// supply is paced by the device, which takes a block only when it has room.
func (u *untimedMover) supply(block [][]complex64) {
	const wait = 50 * time.Millisecond // short, so that stop is prompt
	defer close(u.done)
	tx := &u.device.tx
	for done, waited := len(block[0]), time.Duration(0); !u.ending.Load(); {
		if done == len(block[0]) {
			u.queue.Take(block[0])
			done = 0
		}
		code := tx.send(block, done, 0, 0, wait)
		switch {
		case code > 0:
			done, waited = done+int(code), 0
		case code == codeUnderflow:
			u.underrun.Store(true)
		case (code == 0 || code == codeTimeout) && waited < stream.Patience:
			waited += wait
		default:
			u.failure.Store(min(code, codeTimeout))
			return
		}
		if code, ok := tx.report(); ok && code == codeUnderflow {
			u.underrun.Store(true)
		}
	}
}

// Receive implements untimed.Device.
func (u *untimedMover) Receive(x []complex64) (n int, s untimed.Slip, err error) {
	if code := u.failure.Load(); code != 0 {
		return 0, s, u.device.api.failure("send", code)
	} else if len(x) == 0 {
		return 0, s, nil
	}
	u.view[0] = x
	n, s.RX, err = u.device.rx.receive(u.view[:], len(x))
	s.TX = u.underrun.Swap(false)
	return n, s, err
}

func (u *untimedMover) stop() {
	if u.ending.Store(true); u.done != nil {
		<-u.done
	}
}
