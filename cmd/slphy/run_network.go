package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"strings"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/radios"
	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/rfsim"
	"github.com/slphy/slphy/radio/zmq"
	"github.com/slphy/slphy/ue"
)

func isNetwork(driver string) bool {
	return strings.EqualFold(driver, "zmq") || strings.EqualFold(driver, "rfsim")
}

// openNetwork opens a radio whose samples go to another program. It lasts until ctx ends.
func openNetwork(ctx context.Context, uri string, r radio.Request, d dialect.Dialect) (device radio.Radio, err error) {
	switch driver, options, _ := strings.Cut(uri, ":"); {
	case strings.EqualFold(driver, "zmq"):
		device, err = zmq.Open(ctx, options, r)
	case d == dialect.OAISL10:
		device, err = rfsim.Open(ctx, options, r, rfsim.Release)
	default:
		device, err = rfsim.Open(ctx, options, r, rfsim.Develop)
	}
	if errors.As(err, new(radio.RequestError)) {
		return nil, err
	}
	return device, deviceFailure(err)
}

// runOnNetwork runs a UE in lock-step with another program.
func (a *app) runOnNetwork(ctx context.Context, uri string, f *runFlags, c *configs.Config, role configs.Role) error {
	o, err := a.options(&f.receiveFlags, c, role)
	if err = cmp.Or(err, inRange("antennas", max(f.hardware.antennas, 1), 1, radio.MaxAntennas)); err != nil {
		return err
	}
	if f.format.value != "" {
		return errors.New("--format is for files and for --record; zmq carries complex float32, and rfsim 16-bit integers")
	}
	request := radios.RequestFor(c, role)
	request.Rate, request.Centre = cmp.Or(f.rate.value, request.Rate), cmp.Or(f.freq.value, request.Centre)
	request.Antennas, request.Seed = max(f.hardware.antennas, request.Antennas), a.seed^uint64(c.Link.ID)<<32
	request.Waiting = func(peer string) { a.note("waiting for %s", peer) }
	bridge, err := a.openBridge(&f.tunnel, c, &o)
	if err != nil {
		return err
	}
	defer bridge.release()
	device, err := openNetwork(ctx, uri, request, c.Carrier.Dialect)
	if err != nil {
		return a.finished(err)
	}
	defer func() { _ = device.Close() }() // for an early return, whose cause says more
	return a.runInStep(ctx, device, c, o, bridge)
}

func (a *app) runInStep(ctx context.Context, device radio.Radio, c *configs.Config, o ue.Options, bridge *bridge) error {
	info := device.Info()
	warnings, err := radios.CheckLead(info, c, o.Role)
	if err != nil {
		warnings = []string{err.Error()} // a peer that needs a long lead may still be worth following
	}
	seen, err := a.watch(watched{name: info.Driver, config: c, info: info, options: o, live: true})
	if err != nil {
		return err
	}
	defer seen.release()
	seen = bridge.join(seen)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	out := newLiveOutput(info.Rate, false)
	o.Emit = seen.before(out.events.Put)
	u, err := ue.New(c, seen.tap(device), o)
	if err == nil {
		err = a.feedGrants(ctx, c, u, true)
	}
	if err != nil {
		return err
	}
	a.describeRadio(device, nil)
	a.warn(warnings...)
	bridge.start(u, o.Role)

	go out.print(a.output, cancel)
	for pace := pacer(); err == nil; pace(u.Elapsed()) {
		err = cmp.Or(u.Step(), ctx.Err())
	}
	if closing := device.Close(); errors.Is(err, io.EOF) {
		err = closing
	}
	out.finish()
	return a.endRun(seen, err, out.lost(), u.Summary())
}
