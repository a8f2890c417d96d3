// Package uhd drives a USRP through libuhd's C API, of any version from 3.15 on. The library is
// loaded when it is first needed. docs/radios.md lists the options.
package uhd

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/devargs"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/stream"
)

// usrp is an open device.
type usrp struct {
	api     *api
	options options
	address address // as found, with the user's arguments
	info    radio.Info
	rate    dsp.Hz // as read back, for timestamps
	rx, tx  side
	*stream.Timed
	transfer

	control sync.Mutex // the device's handle keeps its last error, so calls take turns
	device  handle
	watch   watch
	closed  bool
}

// Library returns the version and the file of the library that Open would use.
func Library() (version, path string, err error) {
	a, err := load()
	if err != nil {
		return "", "", err
	}
	return a.version, a.path, nil
}

// Find lists the devices that match some options. UHD looks on USB and on the local network.
func Find(text string) (all []radio.Found, err error) {
	_, _, found, err := find(text)
	for _, a := range found {
		f := radio.Found{Model: a.model(), Serial: a["serial"], Options: strings.Join(a.identity(), ",")}
		if strings.EqualFold(a["claimed"], "true") {
			f.Problem = "another program has claimed it"
		}
		all = append(all, f)
	}
	return all, err
}

func (a address) identity() (pairs []string) {
	for _, key := range []string{"type", "serial", "addr", "resource"} {
		if a[key] != "" {
			pairs = append(pairs, key+"="+a[key])
		}
	}
	return pairs
}

func find(text string) (a *api, o options, found []address, err error) {
	if o, err = parse(text); err != nil {
		return nil, o, nil, err
	}
	if a, err = load(); err != nil {
		return nil, o, nil, err
	}
	list, err := a.strings(func(list *handle) status { return a.find(strings.Join(o.vendor, ","), list) })
	for _, one := range list {
		found = append(found, parseAddress(one))
	}
	return a, o, found, err
}

// Open opens the device that some options name, such as "type=b200,rx_gain=40". It starts to stream
// at the first Read. The radio is also a radio.Monitor and a radio.Amplifier.
func Open(ctx context.Context, text string, r radio.Request) (radio.Radio, error) {
	r, err := stream.Complete(r)
	if err != nil {
		return nil, err
	}
	a, o, found, err := find(text)
	switch {
	case err != nil:
		return nil, err
	case len(found) == 0:
		return nil, fmt.Errorf("UHD %s finds no USRP%s: check its power, and its USB cable and permissions or its network address; "+
			"a B2xx also needs the images that uhd_images_downloader fetches", a.version, strings.TrimSuffix(" with "+strings.Join(o.vendor, ","), " with "))
	case slices.ContainsFunc(found, func(other address) bool { return other["serial"] != found[0]["serial"] }):
		return nil, devargs.Refuse("uhd: several USRPs match; choose one with serial=, as slphy devices lists them")
	}
	r.Rate = devargs.Or(o.rate, r.Rate)
	maps.Copy(found[0], parseAddress(strings.Join(o.vendor, ",")))
	u := &usrp{api: a, options: o, address: found[0], info: radio.Info{Driver: "uhd", Serial: found[0]["serial"], Radiates: true}}
	if err := a.check(a.open(&u.device, u.deviceArgs(r))); err != nil {
		return nil, fmt.Errorf("the %s cannot be opened; see that no other program has it, and that its FPGA image suits UHD %s: %w", found[0].model(), a.version, err)
	}
	if err := u.setUp(ctx, r); err != nil {
		return nil, errors.Join(err, u.Close())
	}
	return u, nil
}

// deviceArgs adds what can only be set on opening to the user's own arguments.
func (u *usrp) deviceArgs(r radio.Request) string {
	var extra []string
	a, o := u.address, u.options
	if clock := devargs.Or(o.masterClock, a.masterClock(r.Rate, max(r.Antennas, r.TxAntennas))); clock > 0 {
		extra = append(extra, fmt.Sprintf("master_clock_rate=%.0f", float64(clock)))
	}
	if a.is("b2") { // its few USB buffers would overflow at the first hiccup
		extra = append(extra, "num_recv_frames=256", "num_send_frames=64")
	}
	extra = slices.DeleteFunc(extra, func(pair string) bool {
		key, _, _ := strings.Cut(pair, "=")
		return a[key] != ""
	})
	return strings.Join(slices.Concat(o.vendor, extra), ",")
}

// setUp sets the time last, since a change of clock or rate loses it.
func (u *usrp) setUp(ctx context.Context, r radio.Request) error {
	a, o := u.api, u.options
	if err := u.setSources(ctx); err != nil {
		return err
	}
	var clock float64
	if err := a.check(a.masterClock(u.device, 0, &clock)); err != nil {
		return err
	}
	r.Rate = devargs.Or(o.rate, rateFor(dsp.Hz(clock), r.Rate, r.Width))
	u.rx = side{usrp: u, direction: &a.rx, antennaName: o.rxAntenna}
	u.tx = side{usrp: u, direction: &a.tx, antennaName: o.txAntenna}
	if err := u.rx.setUp(ctx, r, dsp.Hz(clock), r.Antennas, o.rxGain); err != nil {
		return err
	}
	if err := u.tx.setUp(ctx, r, dsp.Hz(clock), r.TxAntennas, o.txGain); err != nil {
		return err
	}
	if err := u.openStreams(); err != nil {
		return err
	}
	if err := u.setTime(ctx); err != nil {
		return err
	}
	name, err := a.text(func(text *byte, size uint) status { return a.name(u.device, 0, text, size) })
	i := &u.info
	i.Centre, i.Antennas, i.TxAntennas, i.Chunk = r.Centre, r.Antennas, r.TxAntennas, stream.Chunk(i.Rate)
	i.Lead, i.Queued = stream.Lead(o.lead, r, i.Rate), stream.Ticks(o.pad, i.Rate)
	i.Detail = fmt.Sprintf("%s, master clock %v, clock source %s, time source %s, %v", name, dsp.Hz(clock), o.clockSource, o.timeSource, &u.rx)
	if r.TxAntennas > 0 {
		i.Detail += ", " + u.tx.String()
	}
	u.Timed = stream.NewTimed(u.rate, r.TxAntennas, o.pad)
	u.startWatch()
	return err
}

// Info implements radio.Radio.
func (u *usrp) Info() radio.Info { return u.info }

// Gains implements radio.Amplifier.
func (u *usrp) Gains() (rx, tx radio.Gain) { return u.rx.amplifier, u.tx.amplifier }

// SetRxGain implements radio.Amplifier.
func (u *usrp) SetRxGain(g dsp.DB) error { return u.rx.amplify(g) }

// SetTxGain implements radio.Amplifier.
func (u *usrp) SetTxGain(g dsp.DB) error { return u.tx.amplify(g) }

// Close implements radio.Radio. Every burst carries its own end, so the transmitter stops by itself.
func (u *usrp) Close() error {
	if u.closed {
		return nil
	}
	u.stopWatch()
	err := u.closeStreams()
	u.closed = true
	return errors.Join(err, u.api.check(u.api.close(&u.device)))
}
