package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/calib"
	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/radios"
	"github.com/slphy/slphy/internal/realtime"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

// eventQueue is how many events may wait for a slow reader of a live radio.
const eventQueue = 4096

// hardwareFlags are run's flags for a live device.
type hardwareFlags struct {
	tx, realTime, margins bool
	antennas              int
	bridge                *bridge // nil without --tun or --udp
}

func (h *hardwareFlags) register(c *cobra.Command) {
	c.Flags().BoolVar(&h.tx, "tx", false, "allow hardware to send; other radios radiate nothing, and do without it")
	c.Flags().BoolVar(&h.realTime, "realtime", true, "on hardware, take real-time priority and lock memory where that is allowed")
	c.Flags().BoolVar(&h.margins, "margins", false, "on hardware, print the margin of every burst, not only of those that miss their deadline")
	c.Flags().IntVar(&h.antennas, "antennas", 0, "of hardware or rfsim that receive: 1 or 2 (default: as many as layers)")
}

// deviceFailure sorts an error of package radios into bad input or a radio's failure.
func deviceFailure(err error) error {
	if err == nil || errors.As(err, &radios.URIError{}) || errors.Is(err, context.Canceled) {
		return err
	}
	return radioError{err}
}

// openHardware opens a device, and applies its calibration for a UE of a power class. The notes tell
// the user about that.
func openHardware(ctx context.Context, uri string, r radio.Request, class nr.DBm) (_ radio.Radio, notes []string, _ error) {
	device, err := radios.Open(ctx, uri, r)
	if err != nil {
		return nil, nil, deviceFailure(err)
	}
	calibrated, notes, err := calib.Attach(device, class)
	if err != nil {
		return nil, nil, errors.Join(err, device.Close())
	}
	return calibrated, notes, nil
}

// widenSearch adds a device's own error to that of the senders, unless the user has set the range.
func widenSearch(o *ue.Options, info radio.Info) {
	if o.MaxCFO == 0 && o.MaxPPM == 0 {
		o.MaxPPM = ue.DefaultMaxCFO + info.Tolerance
	}
}

// checkHardwareRun refuses all that can be refused before the device is opened.
func checkHardwareRun(uri string, f *receiveFlags, c *configs.Config, role configs.Role, h hardwareFlags) error {
	switch {
	case role != configs.RoleListen && !h.tx:
		return fmt.Errorf("--role %s transmits, and hardware does that only with --tx: add it once the radio is cabled through attenuators "+
			"or you hold a licence for %v, or use --role listen", role, c.Carrier.Centre)
	case f.format != formatFlag{} || f.rate != hzFlag{} || f.freq != hzFlag{}:
		return errors.New("--format, --rate and --freq are for files; hardware takes rate= in its URI, and --set frequency=")
	case h.antennas < 0 || h.antennas > radio.MaxAntennas:
		return inRange("antennas", h.antennas, 1, radio.MaxAntennas)
	}
	return radios.CheckRole(uri, c, role, f.start != "")
}

func (a *app) runOnHardware(ctx context.Context, uri string, f *runFlags, c *configs.Config, role configs.Role) error {
	h := f.hardware
	o, err := a.options(&f.receiveFlags, c, role)
	if err == nil {
		err = checkHardwareRun(uri, &f.receiveFlags, c, role, h)
	}
	if err == nil {
		h.bridge, err = a.openBridge(&f.tunnel, c, &o)
	}
	if err != nil {
		return err
	}
	defer h.bridge.release()
	request := radios.RequestFor(c, role)
	if h.antennas > 0 {
		request.Antennas = h.antennas
	}
	device, notes, err := openHardware(ctx, uri, request, c.Power.Class)
	if err != nil {
		return a.finished(err)
	}
	return a.runLive(ctx, device, notes, c, o, h)
}

// runLive runs a UE on a device, and closes that before all else, however the run ends.
func (a *app) runLive(ctx context.Context, device radio.Radio, notes []string, c *configs.Config, o ue.Options, h hardwareFlags) error {
	defer func() { _ = device.Close() }() // for a panic or an early return, whose cause says more
	warnings, err := radios.CheckLead(device.Info(), c, o.Role)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	begin, out := time.Now(), newLiveOutput(device.Info().Rate, h.margins)
	meter := realtime.NewMeter(device, func() time.Duration { return time.Since(begin) })
	meter.OnBurst, meter.OnWrongRate, o.Emit = out.putMargin, out.putRate, out.events.Put
	widenSearch(&o, device.Info())
	seen, err := a.watch(watched{name: device.Info().Driver, config: c, info: device.Info(), options: o, live: true})
	if err != nil {
		return err
	}
	defer seen.release()
	seen = h.bridge.join(seen)
	o.Emit = seen.before(o.Emit)
	u, err := ue.New(c, seen.tap(meter), o)
	if err == nil {
		err = a.feedGrants(ctx, c, u, true)
	}
	if err != nil {
		return err
	}
	a.describeRadio(device, notes)
	a.warn(warnings...)
	h.bridge.start(u, o.Role)

	go out.print(a.output, cancel)
	err = func() error {
		defer out.finish()
		if h.realTime {
			defer a.takeRealTime()()
		}
		return runAndClose(ctx, u, device)
	}()
	a.reportTiming(meter.Report())
	return a.endRun(seen, err, out.lost(), u.Summary())
}

func runAndClose(ctx context.Context, u *ue.UE, device radio.Radio) (err error) {
	defer func() {
		if closing := device.Close(); closing != nil && (err == nil || errors.Is(err, context.Canceled)) {
			err = closing
		}
	}()
	return u.Run(ctx)
}

// takeRealTime does what is allowed, says what is not, and returns the way back.
func (a *app) takeRealTime() (restore func()) {
	runtime.GC() // now, so that what construction left behind does not start one later
	unlock, errMemory := realtime.LockMemory()
	if errMemory != nil {
		a.warn(fmt.Sprintf("memory is not locked (%v); slphy doctor shows the remedy", errMemory))
	}
	lower, errPriority := realtime.Prioritise()
	if errPriority != nil {
		a.warn(fmt.Sprintf("running without real-time priority (%v), so bursts may be late; slphy doctor shows the remedy", errPriority))
	}
	return func() {
		lower()
		unlock()
	}
}

func (o *output) describeRadio(r radio.Radio, notes []string) {
	i := r.Info()
	o.note("%s %s: %s", i.Driver, i.Serial, i.Detail)
	line := fmt.Sprintf("sampling at %v around %v", i.Rate, i.Centre)
	if amplifier, ok := r.(radio.Amplifier); ok {
		rx, tx := amplifier.Gains()
		if !i.Deaf {
			line += fmt.Sprintf(", RX gain %v dB", rx.Value)
		}
		if i.TxAntennas > 0 {
			line += fmt.Sprintf(", TX gain %v dB", tx.Value)
		}
	}
	if i.TxAntennas > 0 && !i.Deaf {
		line += fmt.Sprintf(", lead %v", time.Duration(dsp.Hz(i.Lead)/i.Rate*1e9).Round(time.Microsecond))
	}
	if !i.Epoch.IsZero() {
		line += ", sample 0 at " + i.Epoch.Format(time.RFC3339) + " by GNSS"
	}
	o.note("%s", strings.Join(append([]string{line}, notes...), "\n"))
}
