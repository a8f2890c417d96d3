package hackrf

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
	"unsafe"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/devargs"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/native"
	"github.com/slphy/slphy/radio/internal/stream"
)

const noAccess = "it may not be opened: slphy doctor shows the udev rule that allows it"

// board is one open HackRF.
type board struct {
	found  radio.Found
	name   string // its serial number, without the leading zeros
	api    *api
	handle handle
	filter dsp.Hz
	gain   radio.Gain
	timer  *time.Timer

	native.Caller
	state   m0State
	counted uint32 // shortfalls
	clockIn uint8
}

// boards lends the list of boards to a function.
func (a *api) boards(use func(*deviceList, []radio.Found) error) error {
	l := a.list()
	if l == nil {
		return errors.New("libhackrf cannot list the USB devices")
	}
	defer a.freeList(l)
	var all []radio.Found
	for i, serial := range unsafe.Slice(l.serials, l.count) {
		f := radio.Found{Model: a.boardName(unsafe.Slice(l.ids, l.count)[i]), Serial: native.String(serial), Problem: noAccess}
		if f.Serial != "" { // the library could open it to ask
			f.Options, f.Problem = "serial="+strings.TrimLeft(f.Serial, "0"), ""
		}
		all = append(all, f)
	}
	return use(l, all)
}

func matches(f radio.Found, serial string) bool {
	return strings.HasSuffix(f.Serial, strings.ToLower(serial))
}

// openBoard opens the one board whose serial number ends as given.
func (a *api) openBoard(serial string) (*board, error) {
	b := &board{api: a}
	return b, a.boards(func(l *deviceList, all []radio.Found) error {
		index, hint := -1, "check its USB cable and its power"
		for i, f := range all {
			switch {
			case f.Problem != "":
				hint = "one is plugged in, but " + f.Problem
			case matches(f, serial) && index >= 0:
				return devargs.Refuse("hackrf: several boards match; choose one with serial=, or a pair with tx= and rx=, as slphy devices lists them")
			case matches(f, serial):
				index, b.found, b.name = i, f, strings.TrimLeft(f.Serial, "0")
			}
		}
		if index < 0 {
			return fmt.Errorf("no HackRF%s is found: %s", strings.TrimSuffix(" whose serial number ends in "+serial, " whose serial number ends in "), hint)
		}
		if err := a.check(a.open(l, int32(index), &b.handle), "open "+b.name); err != nil {
			return fmt.Errorf("%w; see that no other program has it", err)
		}
		b.timer = time.NewTimer(stream.Patience)
		return nil
	})
}

func flag(on bool) uint8 {
	if on {
		return 1
	}
	return 0
}

func (b *board) tune(t tuning, amp bool) error {
	a, h := b.api, b.handle
	// The filter's edges droop, so it is a little wider than the band where the rate has room.
	needed := uint32(max(t.pass, min(1.15*t.pass, t.rate)))
	filter := a.filterBelow(needed)
	for try := needed; filter < needed; try += 250e3 {
		filter = a.filterBelow(try)
	}
	b.filter = dsp.Hz(filter)
	if err := a.check(a.setRate(h, t.corrected(t.rate)), "set the sample rate"); err != nil {
		return err
	}
	return errors.Join(
		a.check(a.setFilter(h, filter), "set the filter"), // after the rate, which resets it
		a.check(a.setFrequency(h, uint64(math.Round(t.corrected(t.centre)))), "tune"),
		a.check(a.setAmp(h, flag(amp)), "switch the amplifier"),
		a.check(a.setBias(h, 0), "switch the antenna's power off"),
	)
}

// hasClock reports whether a reference reaches CLKIN. The board then takes it by itself.
func (b *board) hasClock() (bool, error) {
	s := b.Call(b.api.clockIn, uintptr(b.handle), native.Address(&b.clockIn))
	return b.clockIn != 0, b.api.check(status(s), "sense its clock input")
}

// slipped reports whether the board has run out of samples, or of room for them, since the last call.
// It tells neither when nor for how long.
func (b *board) slipped() (bool, error) {
	// The library reads the state of a board that is gone without an error, so ask it this too.
	if b.Call(b.api.streaming, uintptr(b.handle)) != 1 {
		return false, b.stopped()
	}
	if err := b.readState(); err != nil {
		return false, err
	}
	if b.state.mode == 0 {
		return false, fmt.Errorf("the HackRF %s has stopped by itself, since it was given no samples for too long", b.name)
	}
	before := b.counted
	b.counted = b.state.shortfalls
	return b.counted != before, nil
}

func (b *board) readState() error {
	return b.api.check(status(b.Call(b.api.state, uintptr(b.handle), native.Address(&b.state))), "read the shortfall counters")
}

func (b *board) stopped() error {
	return fmt.Errorf("the HackRF %s has stopped streaming: check its USB cable and its power", b.name)
}

// await takes the next value that a callback gives.
func await[T any](b *board, from <-chan T) (v T, err error) {
	b.timer.Reset(stream.Patience)
	select {
	case v = <-from:
		return v, nil
	case <-b.timer.C:
		return v, b.stopped()
	}
}

func (b *board) close() error {
	h := b.handle
	b.handle = 0
	streams.Delete(h) // first, since the next board may get the same handle
	return b.api.check(b.api.close(h), "close the board")
}
