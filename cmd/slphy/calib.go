package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/cable"
	"github.com/slphy/slphy/internal/calfile"
	"github.com/slphy/slphy/internal/calibrate"
	"github.com/slphy/slphy/internal/units"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
)

// decibelFlag is a level or a loss, for which 0 is a value like any other.
type decibelFlag struct {
	unshown
	unit      string
	low, high float64
	value     *nr.DB
}

func (f *decibelFlag) Type() string { return strings.ToUpper(f.unit) }

func (f *decibelFlag) Set(text string) error {
	v, unit, ok := units.Split(text)
	if !ok || unit != "" && !strings.EqualFold(unit, f.unit) || v < f.low || v > f.high {
		return fmt.Errorf("allowed: %g to %g %s", f.low, f.high, f.unit)
	}
	f.value = new(nr.DB(v))
	return nil
}

func attenuationFlag() *decibelFlag { return &decibelFlag{unit: "dB", high: 120} }

// calibStep measures one part of a calibration. It reports whether that has changed the file.
type calibStep func(context.Context, *configs.Config, radio.Radio, *calfile.File) (changed bool, err error)

// calibRun completes a command with the flags for its radio.
func (a *app) calibRun(c *cobra.Command, use labUse, step calibStep) *cobra.Command {
	var f labFlags
	f.register(c, use)
	c.Args = cobra.NoArgs
	c.RunE = func(cmd *cobra.Command, _ []string) error {
		return a.onBench(cmd.Context(), &f, use, func(c *configs.Config, r radio.Radio) error {
			file, err := calfile.Load(calfile.KeyOf(r.Info()))
			if err != nil {
				return err
			}
			if changed, err := step(cmd.Context(), c, r, file); err != nil || !changed {
				return err
			}
			if err := file.Save(); errors.Is(err, calfile.ErrImplausible) {
				a.note("error: %v", err)
				return errNothing
			} else if err != nil {
				return err
			}
			a.showCalibration(file)
			return nil
		})
	}
	return c
}

func (a *app) calibCommand() *cobra.Command {
	loss := attenuationFlag()
	c := a.calibRun(&cobra.Command{
		Use:   "calib --radio URI",
		Short: "Measure a radio's delay, DC, IQ imbalance and gain steps",
		Long: `Measure a radio's delay, DC, IQ imbalance, settling time and gain steps, over a cable from its
transmitter to its receiver. The cable needs an attenuator of 30 dB or more.

The result is stored for the radio's serial number, rate and band, and applied whenever the
radio is opened. ` + calfile.FolderVariable + ` names another folder for it.

sim is a simulated cable. slphy hwtest --help lists its options.`,
		Example: `  slphy calib --radio sim:delay=46.3,tx-image=-25
  slphy calib --radio uhd:type=b200 --tx --attenuation 30`,
	}, loopUse, func(ctx context.Context, c *configs.Config, r radio.Radio, file *calfile.File) (bool, error) {
		l, notes, err := calibrate.Loop(ctx, r, c.Carrier.Width(), a.seed)
		if err != nil {
			return false, a.measured(err)
		}
		a.warn(notes...)
		file.Loop, l.Loss = l, loss.value
		return true, nil
	})
	c.Flags().Var(loss, "attenuation", "the loss of the cable and its attenuators; with calib power, it gives received levels in dBm")
	c.AddCommand(a.calibFrequencyCommand(), a.calibPowerCommand(), a.calibShowCommand())
	return c
}

func (a *app) calibFrequencyCommand() *cobra.Command {
	return a.calibRun(&cobra.Command{
		Use:   "frequency --radio URI",
		Short: "Measure the oscillator's error against a received S-SSB",
		Long: `Measure the oscillator's error against the S-SSBs of a sync source whose clock you trust.
Nothing is sent. It listens for 8 blocks, or for --duration (default 5s).`,
		Example: `  slphy calib frequency --radio sim:ppm=12.5
  slphy calib frequency --radio hackrf: --config n47-10mhz`,
	}, labUse{hears: true}, func(ctx context.Context, c *configs.Config, r radio.Radio, file *calfile.File) (bool, error) {
		if simulated, ok := r.(*cable.Cable); ok {
			if err := simulated.SendReference(c, calibrate.Blocks); err != nil {
				return false, err
			}
		}
		o, err := calibrate.Frequency(ctx, r, c, cmp.Or(a.duration.value, 5*time.Second))
		if err != nil {
			return false, a.measured(err)
		}
		a.note("heard %d S-SSBs of ID %d, which give the error to ±%.4f ppm", o.Blocks, o.ID, o.Uncertainty)
		file.Frequency = &calfile.Frequency{Error: o.Error}
		return true, nil
	})
}

func (a *app) calibPowerCommand() *cobra.Command {
	reading, loss := &decibelFlag{unit: "dBm", low: -100, high: 60}, attenuationFlag()
	use := labUse{sends: true, warning: "the transmitter is about to be switched on. Connect it only to a power meter, with an attenuator if the meter needs one"}
	c := a.calibRun(&cobra.Command{
		Use:   "power --radio URI [--reading DBM]",
		Short: "Tie dBFS to dBm with a power meter",
		Long: `Tie dBFS to dBm with a power meter, in two runs with the same --radio.

Without --reading, the radio sends steady noise as wide as the carrier, at −15 dBFS, for
--duration (default 10s). Read its mean power. With --reading, that figure is stored.`,
		Example: `  slphy calib power --radio uhd:type=b200 --tx
  slphy calib power --radio uhd:type=b200 --tx --reading -31.4 --attenuation 20`,
	}, use, func(ctx context.Context, c *configs.Config, r radio.Radio, file *calfile.File) (bool, error) {
		switch {
		case reading.value != nil:
			file.Power = calibrate.Power(r, nr.DBm(*reading.value+*cmp.Or(loss.value, new(nr.DB))))
			return true, nil
		case loss.value != nil:
			return false, errors.New("--attenuation goes with --reading")
		}
		return false, a.sendForMeter(ctx, c, r, file)
	})
	c.Flags().Var(reading, "reading", "what the meter showed")
	c.Flags().Var(loss, "attenuation", "the loss between the radio's connector and the meter (default 0)")
	return c
}

type meterEvent struct {
	Type    string  `json:"type"`
	Gain    nr.DB   `json:"txGainDb"`
	Level   nr.DB   `json:"dbfs"`
	Reading *nr.DBm `json:"dbm,omitempty"` // only the simulated cable has a meter
}

func (a *app) sendForMeter(ctx context.Context, c *configs.Config, r radio.Radio, file *calfile.File) error {
	const longest = 10 * time.Minute
	simulated, isSim := r.(*cable.Cable)
	length, e := 10*time.Second, meterEvent{Type: "meter", Gain: calibrate.Power(r, 0).Gain, Level: calfile.Level}
	if isSim {
		length = 10 * time.Millisecond
	}
	if length = cmp.Or(a.duration.value, length); length > longest {
		return fmt.Errorf("--duration is %v; allowed: up to %v", length, longest)
	}
	a.note("sending at %g dBFS and a gain of %g dB for %v: read the meter now", e.Level, e.Gain, length)
	// Whoever has read the meter may stop early.
	if err := a.finished(calibrate.SendForMeter(ctx, r, file.Loop, c.Carrier.Width(), length, a.seed)); err != nil {
		return a.measured(err)
	}
	if isSim {
		e.Reading = new(roundTo(simulated.Meter(), 2))
		a.text("the simulated meter reads %g dBm", *e.Reading)
	}
	emit(a.output, e)
	a.text("to store the reading, run the same command with --reading DBM")
	return nil
}

func (a *app) calibShowCommand() *cobra.Command {
	return a.calibRun(&cobra.Command{
		Use: "show --radio URI", Short: "Print a radio's stored calibration", Example: "  slphy calib show --radio uhd:type=b200",
	}, labUse{hears: true}, func(_ context.Context, _ *configs.Config, _ radio.Radio, file *calfile.File) (bool, error) {
		if file.Empty() {
			a.note("%v has no calibration", file.Key)
			return false, errNothing
		}
		a.showCalibration(file)
		return false, nil
	})
}
