// Package soapy drives a device through SoapySDR 0.8 or later, which is loaded when it is first
// needed. docs/radios.md lists the options.
//
// A device with a clock of its own, such as a LimeSDR or a bladeRF, sends timed bursts. One without,
// such as a Pluto, streams without a break and finds its timing by hearing a burst of its own.
package soapy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/devargs"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/stream"
)

// identity is the keys by which the modules tell devices apart.
var identity = []string{"driver", "serial", "uri", "hostname", "addr", "remote", "device_id", "instance", "type"}

type options struct {
	vendor               []string
	rate                 *dsp.Hz
	loOffset             dsp.Hz
	rxGain, txGain       *dsp.DB
	rxAntenna, txAntenna string
	channel              uint
	clockSource          string
	lead                 *time.Duration
	pad                  time.Duration
}

func parse(text string) (options, error) {
	a := devargs.Parse("soapy", text)
	o := options{
		vendor: a.Vendor(identity...), rate: a.Hz("rate", dsp.MHz, 500*dsp.MHz),
		loOffset: devargs.Or(a.Hz("lo_offset", -200*dsp.MHz, 200*dsp.MHz), 0),
		rxGain:   a.Gain("rx_gain"), txGain: a.Gain("tx_gain"), rxAntenna: a.Text("rx_antenna"), txAntenna: a.Text("tx_antenna"),
		clockSource: a.Text("clock_source"),
		lead:        a.Duration("lead", 100*time.Millisecond), pad: devargs.Or(a.Duration("pad", 200*time.Microsecond), stream.DefaultPad),
	}
	if a.Word("channel", "0", "1") == "1" {
		o.channel = 1
	}
	return o, a.Err()
}

// mover is the way in which samples come and go: with timestamps or without.
type mover interface {
	radio.Monitor
	Read(antennas [][]complex64) (int, radio.Tick, error)
	Write(burst [][]complex64, at radio.Tick) error
	stop()
}

// device is an open device.
type device struct {
	mover
	api     *api
	handle  handle // 0 once it is closed
	options options
	info    radio.Info
	rate    dsp.Hz // as read back, for timestamps
	rx, tx  side
}

// Library returns the version, with the modules, and the file of the library that Open would use.
func Library() (version, path string, err error) {
	a, err := load()
	if err != nil {
		return "", "", err
	}
	return a.version + " with " + a.moduleNames(), a.path, nil
}

func (a *api) moduleNames() string {
	names := a.strings(a.modules)
	for i, path := range names {
		names[i] = strings.TrimSuffix(strings.TrimPrefix(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), "lib"), "Support")
	}
	return cmp.Or(strings.Join(names, ", "), "no module")
}

// Find lists the devices that match some options. Some modules look on the local network.
func Find(text string) (all []radio.Found, err error) {
	o, err := parse(text)
	if err != nil {
		return nil, err
	}
	a, err := load()
	if err != nil {
		return nil, err
	}
	return a.found(o), nil
}

func (a *api) found(o options) (all []radio.Found) {
	for _, keys := range a.find(strings.Join(o.vendor, ",")) {
		var pairs []string
		for _, key := range identity {
			// With a serial number the rest adds nothing, and may change when the device is plugged in again.
			if v := keys[key]; v != "" && !strings.Contains(v, ",") && (key == "driver" || key == "serial" || key == "remote" || keys["serial"] == "") {
				pairs = append(pairs, key+"="+v)
			}
		}
		all = append(all, radio.Found{Model: cmp.Or(keys["label"], keys["driver"]), Serial: keys["serial"], Options: strings.Join(pairs, ",")})
	}
	return all
}

// Open opens the device that some options name, such as "driver=lime,rx_antenna=LNAH". It starts to
// stream at the first Read. The radio is also a radio.Monitor and a radio.Amplifier.
func Open(ctx context.Context, text string, r radio.Request) (radio.Radio, error) {
	r, err := stream.Complete(r)
	if err != nil {
		return nil, err
	}
	o, err := parse(text)
	if err != nil {
		return nil, err
	}
	a, err := load()
	if err != nil {
		return nil, err
	}
	args, found := strings.Join(o.vendor, ","), a.found(o)
	switch {
	case len(found) == 0:
		return nil, fmt.Errorf("SoapySDR finds no device%s: check its cable and its permissions, and that its module is installed; there is %s",
			strings.TrimSuffix(" with "+args, " with "), a.moduleNames())
	case slices.ContainsFunc(found, func(f radio.Found) bool { return f.Options != found[0].Options }):
		return nil, devargs.Refuse("soapy: several devices match; choose one with driver= and serial=, as slphy devices lists them")
	}
	d := &device{api: a, options: o, info: radio.Info{Driver: "soapy", Serial: cmp.Or(found[0].Serial, found[0].Options), Radiates: true}}
	if d.handle, err = a.create("open "+found[0].Model, func() handle { return a.open(args) }); err != nil {
		return nil, err
	}
	if err := d.setUp(ctx, r); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (d *device) setUp(ctx context.Context, r radio.Request) error {
	const tolerance, untimedLead = 25, 60 * time.Millisecond
	a, o, i := d.api, d.options, &d.info
	model, timed := a.text(a.hardware(d.handle)), a.hasTime(d.handle, "")
	switch {
	case r.TxAntennas > 0 && a.channels(d.handle, toAir) > 0 && !a.fullDuplex(d.handle, toAir, 0):
		return devargs.Refuse("the %s is half duplex, so through SoapySDR it can only listen; a HackRF sends through hackrf:", model)
	case !timed && max(r.Antennas, r.TxAntennas) > 1:
		return devargs.Refuse("the %s has no timestamps, and without them only one antenna is used", model)
	}
	if err := d.setClock(ctx); err != nil {
		return err
	}
	// The oscillator stays at the centre of the samples, and whoever reads them shifts the carrier.
	r.Rate, r.Centre, r.Width = devargs.Or(o.rate, r.Rate), r.Centre+o.loOffset, r.Width+2*max(o.loOffset, -o.loOffset)
	d.rx = side{device: d, direction: fromAir, name: "rx", antennaName: o.rxAntenna}
	d.tx = side{device: d, direction: toAir, name: "tx", antennaName: o.txAntenna}
	if err := d.rx.setUp(r, r.Antennas, o.rxGain); err != nil {
		return err
	}
	if err := d.tx.setUp(r, r.TxAntennas, o.txGain); err != nil {
		return err
	}
	if err := errors.Join(d.rx.openStream(), d.tx.openStream()); err != nil {
		return err
	}
	i.Centre, i.Antennas, i.TxAntennas, i.Chunk = r.Centre, r.Antennas, r.TxAntennas, stream.Chunk(i.Rate)
	i.Detail = fmt.Sprintf("%s, clock source %s, RX on %s", model, cmp.Or(o.clockSource, "as it was"), d.rx.antennaName)
	if r.TxAntennas > 0 {
		i.Detail += ", TX on " + d.tx.antennaName
	}
	if timed {
		i.Lead, i.Queued = stream.Lead(o.lead, r, i.Rate), stream.Ticks(o.pad, i.Rate)
		d.mover = &timedMover{device: d, Timed: stream.NewTimed(d.rate, r.TxAntennas, o.pad)}
		return nil
	}
	if i.Detail += ", without timestamps"; r.TxAntennas > 0 {
		i.Lead = stream.Ticks(devargs.Or(o.lead, untimedLead), i.Rate)
	}
	i.Tolerance = tolerance
	d.mover = newUntimedMover(d, r.Width-2*max(o.loOffset, -o.loOffset))
	return nil
}

func (d *device) setClock(ctx context.Context) error {
	const sensor = "ref_locked"
	a, h, name := d.api, d.handle, d.options.clockSource
	if name == "" {
		return nil
	}
	if err := stream.Choice("clock_source", name, a.strings(func(n *uint) **byte { return a.clockSources(h, n) })); err != nil {
		return err
	}
	if err := a.do("set the clock source", func() status { return a.setClock(h, name) }); err != nil {
		return err
	}
	if name == "internal" || !slices.Contains(a.strings(func(n *uint) **byte { return a.sensors(h, n) }), sensor) {
		return nil
	}
	return stream.Await(ctx, stream.Patience, "the device has not locked to the "+name+" clock: check the reference and its level", func() (bool, error) {
		return a.text(a.sensor(h, sensor)) == "true", nil
	})
}

// Info implements radio.Radio.
func (d *device) Info() radio.Info { return d.info }

// Read implements radio.Radio.
func (d *device) Read(antennas [][]complex64) (int, radio.Tick, error) {
	if d.handle == 0 {
		return 0, 0, stream.ErrClosed
	}
	return d.mover.Read(antennas)
}

// Write implements radio.Radio.
func (d *device) Write(burst [][]complex64, at radio.Tick) error {
	if d.handle == 0 {
		return stream.ErrClosed
	}
	return d.mover.Write(burst, at)
}

// Gains implements radio.Amplifier.
func (d *device) Gains() (rx, tx radio.Gain) { return d.rx.amplifier, d.tx.amplifier }

// SetRxGain implements radio.Amplifier.
func (d *device) SetRxGain(g dsp.DB) error { return d.rx.amplify(g) }

// SetTxGain implements radio.Amplifier.
func (d *device) SetTxGain(g dsp.DB) error { return d.tx.amplify(g) }

// Close implements radio.Radio. It stops the transmitter first.
func (d *device) Close() error {
	if d.handle == 0 {
		return nil
	}
	if d.mover != nil {
		d.stop()
	}
	err := errors.Join(d.tx.closeStream(), d.rx.closeStream(), d.api.do("close the device", func() status { return d.api.close(d.handle) }))
	d.handle = 0
	return err
}
