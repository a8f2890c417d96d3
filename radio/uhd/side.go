package uhd

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/devargs"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/native"
	"github.com/slphy/slphy/radio/internal/stream"
)

// side is the channels that receive, or those that send.
type side struct {
	*direction
	usrp        *usrp
	used        []uint
	antennaName string
	loOffset    dsp.Hz
	amplifier   radio.Gain
	handle      handle // of its streamer
}

func (s *side) String() string {
	return fmt.Sprintf("%s on %s with an LO offset of %v", strings.ToUpper(s.name), s.antennaName, s.loOffset)
}

func (s *side) setUp(ctx context.Context, r radio.Request, clock dsp.Hz, count int, gain *dsp.DB) error {
	if count == 0 {
		return nil
	}
	a, h, first := s.usrp.api, s.usrp.device, s.usrp.options.channel
	var has uint
	if err := a.check(s.channels(h, &has)); err != nil {
		return err
	}
	if first+uint(count) > has {
		return devargs.Refuse("%d %s channel(s) from channel %d are needed, and the device has %d", count, s.name, first, has)
	}
	for c := first; c < first+uint(count); c++ {
		s.used = append(s.used, c)
		if err := s.pickRate(r, c); err != nil {
			return err
		}
		if err := s.pickAntenna(c); err != nil {
			return err
		}
		if err := s.pickFrequency(stream.ForChannel(r, c-first), clock, c); err != nil {
			return err
		}
		if err := s.awaitLO(ctx, c); err != nil {
			return err
		}
	}
	var tuned float64
	if err := cmp.Or(a.check(s.frequency(h, first, &tuned)), stream.StillTuned(dsp.Hz(tuned), r)); err != nil {
		return err
	}
	low, high, step, err := a.span(func(ranges handle) status { return s.gains(h, "", first, ranges) })
	if err != nil {
		return err
	}
	if step == 0 && high > low { // continuous
		step = 0.25
	}
	s.amplifier = radio.Gain{Min: dsp.DB(low), Max: dsp.DB(high), Step: dsp.DB(step)}
	want, err := stream.FirstGain(s.name+"_gain", gain, s.amplifier)
	if err != nil {
		return err
	}
	return s.amplify(want)
}

func (s *side) pickRate(r radio.Request, c uint) (err error) {
	u, got := s.usrp, 0.0
	if err := u.api.check(s.setRate(u.device, float64(r.Rate), c)); err != nil {
		return err
	}
	if err := u.api.check(s.rate(u.device, c, &got)); err != nil {
		return err
	}
	if u.rate != 0 && math.Abs(got/float64(u.rate)-1) > 1e-9 {
		return fmt.Errorf("the device's channels run at %v and %v, and must share one rate: set rate or master_clock_rate", u.rate, dsp.Hz(got))
	}
	u.rate = dsp.Hz(got)
	u.info.Rate, err = stream.Rate(u.rate, r.Rate, r.Width)
	return err
}

// pickAntenna keeps the two directions on their own ports unless told otherwise.
func (s *side) pickAntenna(c uint) error {
	a, h := s.usrp.api, s.usrp.device
	offered, err := a.strings(func(list *handle) status { return s.antennas(h, c, list) })
	if err != nil {
		return err
	}
	if usual := map[string]string{"rx": "RX2", "tx": "TX/RX"}[s.name]; s.antennaName == "" && slices.Contains(offered, usual) {
		s.antennaName = usual
	}
	if s.antennaName != "" {
		if err := stream.Choice(s.name+"_antenna", s.antennaName, offered); err != nil {
			return err
		}
		if err := a.check(s.setAntenna(h, s.antennaName, c)); err != nil {
			return err
		}
	}
	s.antennaName, err = a.text(func(text *byte, size uint) status { return s.antenna(h, c, text, size) })
	return err
}

// pickFrequency puts the oscillator beside the band if the front end is wide enough. The FPGA shifts
// the rest of the way, so the spike at the oscillator's frequency never reaches a subcarrier.
func (s *side) pickFrequency(r radio.Request, clock dsp.Hz, c uint) error {
	const flat, filterRoom = 0.9, 1.2
	a, h, option := s.usrp.api, s.usrp.device, s.usrp.options.loOffset
	narrowest, widest, _, err := a.span(func(ranges handle) status { return s.bandwidths(h, c, ranges) })
	if err != nil {
		return err
	}
	s.loOffset = devargs.Or(option, stream.Offset(r.Width))
	if room := max(min(dsp.Hz(widest), flat*clock)-r.Width, 0) / 2; max(s.loOffset, -s.loOffset) > room {
		if s.loOffset = 0; option != nil {
			return devargs.Refuse("lo_offset is %v; beside a band of %v this device has room for ±%v", *option, r.Width, room)
		}
	}
	if narrowest < widest {
		needed := filterRoom * (float64(r.Width) + 2*math.Abs(float64(s.loOffset)))
		if err := a.check(s.setBandwidth(h, min(max(needed, narrowest), widest), c)); err != nil {
			return err
		}
	}
	request := tuneRequest{target: float64(r.Centre), rfPolicy: policyAuto, dspPolicy: policyAuto, args: native.CString("")}
	if s.loOffset != 0 {
		request.rfPolicy, request.rf = policyManual, float64(r.Centre+s.loOffset)
	}
	var got float64
	if err := a.check(s.tune(h, &request, c, &tuneResult{})); err != nil {
		return err
	}
	if err := a.check(s.frequency(h, c, &got)); err != nil {
		return err
	}
	return stream.Tuned(dsp.Hz(got), r.Centre)
}

func (s *side) awaitLO(ctx context.Context, c uint) error {
	const sensor = "lo_locked"
	a, h := s.usrp.api, s.usrp.device
	names, err := a.strings(func(list *handle) status { return s.sensors(h, c, list) })
	if err != nil || !slices.Contains(names, sensor) {
		return err
	}
	failure := fmt.Sprintf("the oscillator of %s channel %d has not locked: check the reference clock and the frequency", s.name, c)
	return stream.Await(ctx, min(s.usrp.options.lockTimeout, stream.Patience), failure, func() (bool, error) {
		return a.flag(func(value *handle) status { return s.sensor(h, sensor, c, value) })
	})
}

func (s *side) amplify(want dsp.DB) error {
	u := s.usrp
	switch {
	case u.closed:
		return stream.ErrClosed
	case len(s.used) == 0:
		return stream.ErrListener
	}
	u.control.Lock()
	defer u.control.Unlock()
	for _, c := range s.used {
		if err := u.api.check(s.setGain(u.device, float64(stream.Nearest(s.amplifier, want)), c, "")); err != nil {
			return err
		}
	}
	var got float64
	if err := u.api.check(s.gain(u.device, s.used[0], "", &got)); err != nil {
		return err
	}
	s.amplifier.Value = dsp.DB(got)
	return nil
}

func (s *side) openStream(args string) error {
	if len(s.used) == 0 {
		return nil
	}
	a := s.usrp.api
	if err := a.check(s.streamer.create(&s.handle)); err != nil {
		return err
	}
	return a.check(s.stream(s.usrp.device, &streamArgs{
		cpu: native.CString("fc32"), wire: native.CString("sc16"), args: native.CString(args), channels: &s.used[0], count: int32(len(s.used)),
	}, s.handle))
}
