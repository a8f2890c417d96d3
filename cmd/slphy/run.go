package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/radios"
	"github.com/slphy/slphy/ue"
)

const radioForms = "uhd, hackrf, soapy, zmq or rfsim, each with :OPTIONS; sim; file:PATH (read a recording) or file:tx=PATH (write one)"

// runFlags are run's own flags.
type runFlags struct {
	receiveFlags
	hardware hardwareFlags
	record   recordFlags
	tunnel   tunnelFlags
}

func (a *app) runCommand() *cobra.Command {
	var f runFlags
	var uri, roleName string
	c := &cobra.Command{
		Use:   "run --radio URI",
		Short: "Run one UE on a radio",
		Long: `Run one UE on a radio, until --duration, the end of a recording, or Ctrl-C.

  uhd:type=b200       a USRP
  hackrf:serial=ID    a HackRF, which listens or sends; hackrf:tx=ID,rx=ID is a pair
  soapy:driver=lime   a LimeSDR, a bladeRF or a Pluto
  zmq:tx=URL,rx=URL   another program, over ZeroMQ, as srsRAN and GNU Radio use it
  rfsim:listen=ADDR   another program, as OpenAirInterface's rfsimulator; or rfsim:connect=ADDR
  sim                 simulated air, paced by the clock, with a peer that plays the other side
  file:PATH           a recording to receive; what the UE sends is reported and goes nowhere
  file:tx=PATH        a recording of what a syncref sends; needs --duration

Hardware sends only with --tx. Use cables and attenuators unless you hold a licence for the band.
slphy devices lists the hardware, and docs/radios.md its options.
docs/network.md describes zmq, rfsim, --tun and --udp.`,
		Example: `  slphy run --radio sim --duration 2s
  slphy run --radio uhd:type=b200,tx_gain=50 --role syncref --tx
  slphy run --radio hackrf --role listen --config n47-10mhz --record air.sigmf-meta --format ci8
  slphy run --radio rfsim:listen=4043 --role syncref --udp 5000
  slphy run --radio rfsim:connect=4043 --udp 5001 --udp-to 6001
  slphy run --radio file:capture.sigmf-meta --role listen
  slphy run --radio file:tx=period.sigmf-meta --role syncref --duration 160ms`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			role, err := configs.ParseRole(roleName)
			if err != nil {
				return fmt.Errorf("--role: %w", err)
			}
			c, err := a.load()
			if err != nil {
				return err
			}
			return a.runOn(cmd.Context(), uri, &f, c, role)
		},
	}
	c.Flags().StringVar(&uri, "radio", "", "the radio's `URI`: "+radioForms)
	c.Flags().StringVar(&roleName, "role", "ue", "syncref (sends S-SSBs), ue (follows one) or listen (never sends)")
	a.grantsFlag(c)
	a.webFlags(c)
	f.hardware.register(c)
	f.register(c)
	f.record.register(a, c)
	f.tunnel.register(c)
	return c
}

func (a *app) runOn(ctx context.Context, uri string, f *runFlags, c *configs.Config, role configs.Role) error {
	driver, path, _ := strings.Cut(uri, ":")
	isFile := driver == "file" && path != "" && path != "tx="
	_, _, notHardware := radios.Lookup(uri)
	if f.record.path != "" && !isFile {
		f.record.format, f.format = f.format.value, formatFlag{}
	}
	if err := f.tunnel.check(!isFile && uri != "sim"); err != nil {
		return err
	}
	switch {
	case uri == "":
		return errors.New("--radio is needed: " + radioForms)
	case uri == "sim":
		return a.runOnAir(ctx, &f.receiveFlags, c, role)
	case role != configs.RoleListen && c.BaseStation.Period > 0 && a.grants == "":
		return errors.New("a baseStation plays only on simulated air: take it out, and give grants in the configuration or by --grants")
	case isFile:
		return a.runOnFile(ctx, path, f, c, role)
	case isNetwork(driver):
		return a.runOnNetwork(ctx, uri, f, c, role)
	case notHardware == nil:
		return a.runOnHardware(ctx, uri, f, c, role)
	}
	return fmt.Errorf("--radio %q names no driver that slphy has; it takes %s", uri, radioForms)
}

// pacer returns a function that is told how far a run has come, and holds it to the clock. Time that a
// run has fallen behind is not made up.
func pacer() func(now time.Duration) {
	const slack = 5 * time.Millisecond
	begin := time.Now()
	return func(now time.Duration) {
		if ahead := now - time.Since(begin); ahead > slack {
			time.Sleep(ahead)
		} else if ahead < -4*slack {
			begin = begin.Add(-ahead - 4*slack)
		}
	}
}

// endRun prints the summary of a live run, however that has ended.
func (a *app) endRun(seen watchers, cause error, eventsLost int64, s ue.Summary) error {
	cause = a.finished(cause)
	verdict := a.conclude(seen, summaryEvent{EventsLost: eventsLost}, s)
	switch {
	case cause == nil:
		return verdict
	case errors.As(cause, &watcherError{}) && verdict != nil && !errors.Is(verdict, errNothing):
		return verdict // the watcher's own account of it
	case errors.As(cause, &watcherError{}):
		return cause
	case errors.Is(verdict, errNothing):
		return radioError{cause}
	}
	return errors.Join(radioError{cause}, verdict)
}
