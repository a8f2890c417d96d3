package uhd

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/native"
	"github.com/slphy/slphy/radio/internal/stream"
)

// setSources picks where the clock and the time come from, and waits for them to lock.
func (u *usrp) setSources(ctx context.Context) error {
	a, o := u.api, u.options
	// Some devices refuse time from outside on the internal clock, which decides the order.
	if o.timeSource == internal {
		if err := u.setSource(&a.time, internal); err != nil {
			return err
		}
	}
	if err := u.setSource(&a.clock, o.clockSource); err != nil {
		return err
	}
	if err := u.setSource(&a.time, o.timeSource); err != nil {
		return err
	}
	offered, err := a.strings(func(list *handle) status { return a.sensors(u.device, 0, list) })
	if err != nil {
		return err
	}
	if o.clockSource == gpsdo || o.timeSource == gpsdo {
		if err := u.awaitLock(ctx, "gps_locked", "the GPSDO has no fix: give its antenna a view of the sky, or raise lock_timeout"); err != nil {
			return err
		}
	}
	if o.clockSource == internal || !slices.Contains(offered, "ref_locked") {
		return nil
	}
	return u.awaitLock(ctx, "ref_locked", "the device has not locked to the "+o.clockSource+" clock: check the 10 MHz reference and its level")
}

func (u *usrp) setSource(s *source, name string) error {
	a := u.api
	get := func(text *byte, size uint) status { return s.get(u.device, 0, text, size) }
	if now, err := a.text(get); err != nil || now == name {
		return err
	}
	offered, err := a.strings(func(list *handle) status { return s.offered(u.device, 0, list) })
	if err != nil || name == internal && !slices.Contains(offered, name) { // an N2x0 calls it "none"
		return err
	}
	if err := stream.Choice(s.key, name, offered); err != nil {
		return err
	}
	if err := a.check(s.set(u.device, name, 0)); err != nil {
		return err
	}
	now, err := a.text(get)
	if err == nil && now != name {
		err = fmt.Errorf("the device was told to take %s as its %s, and uses %s", name, s.key, now)
	}
	return err
}

func (u *usrp) awaitLock(ctx context.Context, sensor, failure string) error {
	u.watch.sensors = append(u.watch.sensors, sensor)
	return stream.Await(ctx, u.options.lockTimeout, failure, func() (bool, error) { return u.locked(sensor) })
}

func (u *usrp) locked(sensor string) (bool, error) {
	u.control.Lock()
	defer u.control.Unlock()
	return u.api.flag(func(value *handle) status { return u.api.sensor(u.device, sensor, 0, value) })
}

func (u *usrp) seconds(get func(handle, uint, *int64, *float64) status) (float64, error) {
	u.control.Lock()
	defer u.control.Unlock()
	var whole int64
	var fraction float64
	err := u.api.check(get(u.device, 0, &whole, &fraction))
	return float64(whole) + fraction, err
}

// setTime makes the device's time 0: now, or at a pulse, so that devices which share one agree on
// each second.
func (u *usrp) setTime(ctx context.Context) error {
	a := u.api
	if u.options.timeSource == internal {
		return a.check(a.setNow(u.device, 0, 0, 0))
	}
	// Just after one pulse there is a whole second in which to prepare for the next.
	if err := u.awaitPulse(ctx); err != nil {
		return err
	}
	if err := a.check(a.setNextPPS(u.device, 0, 0, 0)); err != nil {
		return err
	}
	if err := u.awaitPulse(ctx); err != nil || u.options.timeSource != gpsdo {
		return err
	}
	// Some devices latch the old time at that pulse, so the count is sure only from the next.
	if err := u.awaitPulse(ctx); err != nil {
		return err
	}
	return u.findEpoch(ctx)
}

func (u *usrp) awaitPulse(ctx context.Context) error {
	before, err := u.seconds(u.api.lastPPS)
	if err != nil {
		return err
	}
	failure := "no pulse per second has come from the " + u.options.timeSource + " time source: check the PPS input"
	return stream.Await(ctx, min(u.options.lockTimeout, stream.Patience), failure, func() (bool, error) {
		last, err := u.seconds(u.api.lastPPS)
		return last != before, err
	})
}

// findEpoch takes the device's count of pulses from the UTC second of the last one. A pulse between
// the two readings would put that a second out, so it must come out the same twice running.
func (u *usrp) findEpoch(ctx context.Context) error {
	a := u.api
	return stream.Await(ctx, 3*stream.Patience, "the GPSDO's time does not keep step with its pulses", func() (bool, error) {
		text := make([]byte, textSize+1)
		err := a.with(a.value, func(value *handle) status { return a.sensor(u.device, "gps_time", 0, value) },
			func(value *handle) status { return a.valueText(*value, &text[0], textSize) })
		if err != nil {
			return false, err
		}
		utc, err := strconv.ParseInt(native.String(&text[0]), 10, 64)
		if err != nil {
			return false, fmt.Errorf("the GPSDO's time is unreadable: %w", err)
		}
		pulse, err := u.seconds(a.lastPPS)
		before := u.info.Epoch
		u.info.Epoch = time.Unix(utc-int64(math.Round(pulse)), 0).UTC()
		return u.info.Epoch.Equal(before), err
	})
}

// watch reads the lock sensors on a goroutine of its own, since that can take many slots.
type watch struct {
	sensors []string
	ask     chan radio.Tick
	done    chan struct{}
	due     radio.Tick
}

func (u *usrp) startWatch() {
	w := &u.watch
	if len(w.sensors) == 0 {
		return
	}
	w.ask, w.done = make(chan radio.Tick, 1), make(chan struct{})
	go func() {
		defer close(w.done)
		was := true
		for at := range w.ask {
			is := !slices.ContainsFunc(w.sensors, func(sensor string) bool {
				locked, err := u.locked(sensor)
				return err == nil && !locked // a device that is gone ends the stream anyway
			})
			if was && !is {
				u.Report(radio.Unlocked, at)
			}
			was = is
		}
	}()
}

// askWatch has the sensors read twice a second.
func (u *usrp) askWatch() {
	if w := &u.watch; w.ask != nil && u.Next >= w.due {
		w.due = u.Next + radio.Tick(u.rate/2)
		select {
		case w.ask <- u.Next:
		default:
		}
	}
}

func (u *usrp) stopWatch() {
	if u.watch.ask != nil {
		close(u.watch.ask)
		<-u.watch.done
	}
}
