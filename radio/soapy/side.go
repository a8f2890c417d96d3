package soapy

import (
	"errors"
	"fmt"
	"math"
	"time"
	"unsafe"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/devargs"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/native"
	"github.com/slphy/slphy/radio/internal/stream"
)

// side is the channels that receive, or those that send.
type side struct {
	device      *device
	direction   direction
	name        string
	used        []uint
	antennaName string
	amplifier   radio.Gain
	stream      handle
	active      bool
	noStatus    bool // the module cannot tell how the stream fares

	// What C reads and writes while streaming.
	native.Caller
	buffers stream.Buffers
	flags   int32
	ns      int64
	mask    uint
}

func (s *side) setUp(r radio.Request, count int, gain *dsp.DB) error {
	if count == 0 {
		return nil
	}
	a, h, first := s.device.api, s.device.handle, s.device.options.channel
	if has := a.channels(h, s.direction); first+uint(count) > has {
		return devargs.Refuse("%d %s channel(s) from channel %d are needed, and the device has %d", count, s.name, first, has)
	}
	for c := first; c < first+uint(count); c++ {
		s.used = append(s.used, c)
		for _, step := range []func(radio.Request, uint) error{s.pickRate, s.pickFrequency, s.pickAntenna, s.pickFilter, s.pickModes} {
			if err := step(stream.ForChannel(r, c-first), c); err != nil {
				return err
			}
		}
	}
	if err := stream.StillTuned(dsp.Hz(a.frequency(h, s.direction, first)), r); err != nil {
		return err
	}
	g := a.gains(h, s.direction, first)
	if g.step == 0 && g.high > g.low { // most modules leave it out
		g.step = 1
	}
	s.amplifier = radio.Gain{Min: dsp.DB(g.low), Max: dsp.DB(g.high), Step: dsp.DB(g.step)}
	want, err := stream.FirstGain(s.name+"_gain", gain, s.amplifier)
	if err != nil {
		return err
	}
	return s.amplify(want)
}

func (s *side) pickRate(r radio.Request, c uint) (err error) {
	d := s.device
	if err := d.api.do(fmt.Sprint("set a rate of ", r.Rate), func() status { return d.api.setRate(d.handle, s.direction, c, float64(r.Rate)) }); err != nil {
		return fmt.Errorf("%w; rate= picks another", err)
	}
	got := dsp.Hz(d.api.rate(d.handle, s.direction, c))
	if d.rate != 0 && math.Abs(float64(got/d.rate)-1) > 1e-9 {
		return fmt.Errorf("the device's channels run at %v and %v, and must share one rate: set rate", d.rate, got)
	}
	d.rate = got
	d.info.Rate, err = stream.Rate(got, r.Rate, r.Width)
	return err
}

func (s *side) pickFrequency(r radio.Request, c uint) error {
	a, h := s.device.api, s.device.handle
	if err := a.do(fmt.Sprint("tune to ", r.Centre), func() status { return a.tune(h, s.direction, c, float64(r.Centre), &keywords{}) }); err != nil {
		return err
	}
	return stream.Tuned(dsp.Hz(a.frequency(h, s.direction, c)), r.Centre)
}

func (s *side) pickAntenna(_ radio.Request, c uint) (err error) {
	a, h := s.device.api, s.device.handle
	if s.antennaName == "" {
		s.antennaName = a.text(a.antenna(h, s.direction, c))
	}
	if s.antennaName == a.text(a.antenna(h, s.direction, c)) {
		return nil
	}
	if err := stream.Choice(s.name+"_antenna", s.antennaName, a.strings(func(n *uint) **byte { return a.antennas(h, s.direction, c, n) })); err != nil {
		return err
	}
	return a.do("set the antenna", func() status { return a.setAntenna(h, s.direction, c, s.antennaName) })
}

// pickFilter takes the narrowest filter that leaves the band's edges alone, or else the widest.
func (s *side) pickFilter(r radio.Request, c uint) error {
	a, h, needed := s.device.api, s.device.handle, 1.2*float64(r.Width)
	var n uint
	list := a.bandwidths(h, s.direction, c, &n)
	if list == nil {
		return nil
	}
	defer a.free(unsafe.Pointer(list))
	best := 0.0
	for _, one := range unsafe.Slice(list, n) {
		if v := min(max(needed, one.low), one.high); best < needed && v > best || v >= needed && v < best {
			best = v
		}
	}
	if best == 0 {
		return nil
	}
	return a.do("set the filter", func() status { return a.setBandwidth(h, s.direction, c, best) })
}

// pickModes has the device take out its own DC spike, and leave its gain alone: control that is
// made for steady signals would move within each burst.
func (s *side) pickModes(_ radio.Request, c uint) (err error) {
	a, h := s.device.api, s.device.handle
	if s.direction == fromAir && a.hasAGC(h, fromAir, c) {
		err = a.do("switch the automatic gain off", func() status { return a.setAGC(h, fromAir, c, false) })
	}
	if s.direction == fromAir && a.hasDC(h, fromAir, c) && err == nil {
		err = a.do("switch the DC correction on", func() status { return a.setDC(h, fromAir, c, true) })
	}
	return err
}

func (s *side) amplify(want dsp.DB) error {
	a, h := s.device.api, s.device.handle
	switch {
	case h == 0:
		return stream.ErrClosed
	case len(s.used) == 0:
		return stream.ErrListener
	}
	for _, c := range s.used {
		if err := a.do("set the gain", func() status { return a.setGain(h, s.direction, c, float64(stream.Nearest(s.amplifier, want))) }); err != nil {
			return err
		}
	}
	s.amplifier.Value = dsp.DB(a.gain(h, s.direction, s.used[0]))
	return nil
}

func (s *side) openStream() (err error) {
	if a := s.device.api; len(s.used) > 0 {
		s.stream, err = a.create("set up the "+s.name+" stream", func() handle {
			return a.setUpStream(s.device.handle, s.direction, "CF32", &s.used[0], uint(len(s.used)), &keywords{})
		})
	}
	return err
}

func (s *side) activate() error {
	if s.stream == 0 || s.active {
		return nil
	}
	a := s.device.api
	err := a.do("start the "+s.name+" stream", func() status { return a.activate(s.device.handle, s.stream, 0, 0, 0) })
	s.active = err == nil
	return err
}

func (s *side) closeStream() (err error) {
	if s.stream == 0 {
		return nil
	}
	a, h := s.device.api, s.device.handle
	if s.active {
		err = a.do("stop the "+s.name+" stream", func() status { return a.deactivate(h, s.stream, 0, 0) })
	}
	return errors.Join(err, a.do("close the "+s.name+" stream", func() status { return a.closeStream(h, s.stream) }))
}

// receive waits for up to n samples. overflow says that some were lost before them.
func (s *side) receive(x [][]complex64, n int) (got int, overflow bool, err error) {
	const tries, losses = 3, 1000 // in a row, before the device counts as gone
	d := s.device
	s.buffers.Point(x, 0)
	for timeouts, lost := 0, 0; timeouts < tries && lost < losses; {
		s.flags = 0
		code := s.Call(d.api.read, uintptr(d.handle), uintptr(s.stream), native.Address(&s.buffers), uintptr(n),
			native.Address(&s.flags), native.Address(&s.ns), uintptr(stream.Patience/tries/time.Microsecond))
		switch {
		case code > 0:
			return int(code), overflow, nil
		case code == codeTimeout:
			timeouts++
		case code == 0, code == codeOverflow, code == codeCorruption:
			lost, overflow = lost+1, overflow || code != 0
		default:
			return 0, false, fmt.Errorf("%w; check the device's cable and its power", d.api.failure("receive", code))
		}
	}
	return 0, false, errors.New("the device has stopped giving samples: check its cable and its power")
}

// send hands over samples from first on, and returns how many were taken, or a negative code.
func (s *side) send(x [][]complex64, first int, flags int32, ns int64, wait time.Duration) int32 {
	d := s.device
	s.buffers.Point(x, first)
	s.flags = flags
	return s.Call(d.api.write, uintptr(d.handle), uintptr(s.stream), native.Address(&s.buffers), uintptr(len(x[0])-first),
		native.Address(&s.flags), uintptr(ns), uintptr(wait/time.Microsecond))
}

// report returns the code of the stream's next message, if it has one.
func (s *side) report() (code int32, ok bool) {
	if d := s.device; !s.noStatus {
		s.flags = 0
		code = s.Call(d.api.status, uintptr(d.handle), uintptr(s.stream), native.Address(&s.mask), native.Address(&s.flags), native.Address(&s.ns), 0)
		s.noStatus = code == codeNotSupported
	}
	return code, !s.noStatus && code != codeTimeout
}
