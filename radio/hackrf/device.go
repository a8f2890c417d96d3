package hackrf

import (
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/untimed"
)

// device is the boards as an untimed.Device.
type device struct{ *boards }

func (d device) Start() error {
	if d.rx != nil && !d.rx.running {
		if err := d.rx.start(); err != nil {
			return err
		}
	}
	if d.tx != nil {
		return d.tx.start()
	}
	return nil
}

// Receive asks for shortfalls between a block's arrival and its use, so that no sample from after a
// loss is passed on as if there had been none.
func (d device) Receive(x []complex64) (n int, s untimed.Slip, err error) {
	if d.rx == nil {
		if d.tx.left == 0 {
			if err = d.tx.next(); err == nil {
				err = d.inspect(&s)
			}
		}
		return d.tx.read(x), s, err
	}
	if len(d.rx.left) < 2 {
		if s.Lost, err = d.rx.next(); err == nil {
			err = d.inspect(&s)
		}
	}
	return d.rx.read(x), s, err
}

func (d device) inspect(s *untimed.Slip) (err error) {
	const clockEvery = 8 // blocks
	if d.rx != nil {
		s.RX, err = d.rx.slipped()
	}
	if d.tx != nil && err == nil {
		s.TX, err = d.tx.slipped()
	}
	if d.blocks++; d.clocked == nil || d.blocks%clockEvery != 0 || err != nil {
		return err
	}
	locked, err := d.clocked.hasClock()
	if !locked && !d.unlocked {
		d.Report(radio.Unlocked, d.Next())
	}
	if d.unlocked && locked && d.rx != nil && d.tx != nil {
		s.TX = true // the pair has drifted apart meanwhile
	}
	d.unlocked = !locked
	return err
}
