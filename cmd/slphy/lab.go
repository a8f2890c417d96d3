package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/cable"
	"github.com/slphy/slphy/internal/loop"
	"github.com/slphy/slphy/internal/radios"
	"github.com/slphy/slphy/internal/txmeas"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
)

// labCommands calibrate and test a radio.
func (a *app) labCommands() []*cobra.Command {
	return []*cobra.Command{a.calibCommand(), a.hwtestCommand()}
}

// labFlags name the radio on the bench.
type labFlags struct {
	uri  string
	rate hzFlag
	tx   bool
}

// labUse is what a command needs of its radio.
type labUse struct {
	hears, sends bool
	warning      string // before hardware sends, if not loopWarning
}

var loopUse = labUse{hears: true, sends: true}

const loopWarning = "the radio is about to transmit into its own receiver. The cable between them needs an attenuator of 30 dB or more: " +
	"a USRP B2xx is damaged above −15 dBm at its input, and a HackRF above −5 dBm. Connect no antenna"

func (f *labFlags) register(c *cobra.Command, use labUse) {
	c.Flags().StringVar(&f.uri, "radio", "", "the radio's `URI`: uhd:..., hackrf:..., soapy:..., or sim[:OPTION=VALUE,...] for a simulated cable")
	c.Flags().Var(&f.rate, "rate", "the sample rate to ask for (default: as in run; on sim, one that shows the whole spectrum mask)")
	usage := "allow the radio to send; sim does without it"
	if !use.sends {
		usage = "open the transmitter too, which a pair of HackRFs needs to count as one radio"
	}
	c.Flags().BoolVar(&f.tx, "tx", false, usage)
}

// simOptions returns those of a simulated cable, if the URI names one.
func (f *labFlags) simOptions() (text string, ok bool) {
	driver, text, _ := strings.Cut(f.uri, ":")
	return text, driver == "sim"
}

// request asks for the carrier, and at a rate that the user has raised, for as much of the mask as fits.
func (f *labFlags) request(c *configs.Config, use labUse) (q radio.Request, err error) {
	const fastest = 500 * 1e6
	q = radio.Request{Centre: c.Carrier.Centre, Width: c.Carrier.Width(), Rate: cmp.Or(f.rate.value, c.Stream().Rate)}
	if q.Rate < q.Width || q.Rate > fastest {
		return q, fmt.Errorf("--rate is %v; allowed: from the carrier's width of %v to %v", q.Rate, q.Width, nr.Hz(fastest))
	}
	if channel, err := txmeas.ChannelOf(c.Carrier, c.Band); err == nil {
		_, simulated := f.simOptions()
		for simulated && f.rate.value == 0 && txmeas.Reach(q.Rate, 0) < channel.MaskReach() && 2*q.Rate <= fastest {
			q.Rate *= 2
		}
		if q.Rate > c.Carrier.SampleRate() {
			q.Width = 2 * min(txmeas.Reach(q.Rate, 0), channel.MaskReach())
		}
	}
	if use.hears {
		q.Antennas = 1
	}
	if use.sends || f.tx {
		q.TxAntennas = 1
	}
	return q, nil
}

// onBench opens the radio for some work, and closes it however that ends.
func (a *app) onBench(ctx context.Context, f *labFlags, use labUse, work func(*configs.Config, radio.Radio) error) (err error) {
	if f.uri == "" {
		return errors.New("--radio is needed: a device such as uhd:type=b200, or sim for a simulated cable")
	}
	c, err := a.load()
	if err != nil {
		return err
	}
	r, err := a.openOnBench(ctx, f, c, use)
	if err != nil {
		return err
	}
	defer func() {
		if closeErr := r.Close(); closeErr != nil && err == nil {
			err = radioError{closeErr}
		}
	}()
	if info := r.Info(); f.rate.value != 0 && math.Abs(float64(info.Rate-f.rate.value)) >= 1 {
		a.warn(fmt.Sprintf("the radio runs at %v, not at %v", info.Rate, f.rate.value))
	}
	return work(c, r)
}

func (a *app) openOnBench(ctx context.Context, f *labFlags, c *configs.Config, use labUse) (radio.Radio, error) {
	q, err := f.request(c, use)
	if err != nil {
		return nil, err
	}
	if text, simulated := f.simOptions(); simulated {
		o, err := cable.Parse(text)
		if err != nil {
			return nil, fmt.Errorf("--radio: %w", err)
		}
		return cable.New(o, q.Rate, q.Centre, a.seed), nil
	}
	if use.sends && !f.tx {
		return nil, fmt.Errorf("this transmits at %v, so it needs --tx; first put an attenuator of 30 dB or more on the transmitter's connector", q.Centre)
	}
	if f.tx {
		a.warn(cmp.Or(use.warning, loopWarning))
	}
	r, err := radios.Open(ctx, f.uri, q)
	if err != nil && !errors.As(err, &radios.URIError{}) {
		err = radioError{err}
	}
	return r, err
}

// measured gives the error of a measurement its exit status.
func (a *app) measured(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, context.Canceled):
		a.note("interrupted")
	case errors.As(err, &loop.Failure{}):
		a.note("error: %v", err)
	default:
		return radioError{err}
	}
	return errNothing
}
