package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/pssch"
	"github.com/slphy/slphy/radio/file"
	"github.com/slphy/slphy/ue"
)

func (a *app) genCommand() *cobra.Command {
	return group("gen", "Write a waveform, and print the events that it holds",
		a.generator("ssb", "Write an S-SS/PSBCH block", &ssbFlags{}, `  slphy gen ssb --out ssb.sigmf-meta
  slphy gen ssb --set sl-SSID=7 --at 16.3 --in-coverage --rate 20M --out ssb.cs8`),
		a.generator("psfch", "Write the PSFCH that answers a PSSCH", &psfchFlags{}, `  slphy gen psfch --pssch-at 17.3 --source-id 42 --harq nack --out nack.sigmf-meta
  slphy gen psfch --conflict --set sl-RB-SetPSFCH=40-49 --out conflict.sigmf-meta`),
		a.generator("pssch", "Write a PSCCH and its PSSCH", &psschFlags{}, `  slphy gen pssch --at 17.3 --subchannels 2 --mcs 14 --data c0ffee --out data.sigmf-meta
  slphy gen pssch --set layers=2 --cast broadcast --reserve 4:1 --out two.sigmf-meta`),
		a.periodCommand(),
	)
}

// outFlags describe the recording that gen writes.
type outFlags struct {
	path   string
	rate   hzFlag
	format formatFlag
}

var errNoOut = errors.New("--out is needed: NAME.sigmf-meta for a SigMF pair, any other name for raw samples")

func (f *outFlags) register(c *cobra.Command) {
	c.Flags().StringVar(&f.path, "out", "", "the `FILE` to write; NAME.sigmf-meta gives a SigMF pair, any other name raw samples")
	c.Flags().Var(&f.rate, "rate", "sample rate (default: the smallest power-of-two FFT that the carrier fills to 85 % or less)")
	c.Flags().Var(&f.format, "format", formatNames+" (default: as the name ends, else cf32_le)")
}

func (f *outFlags) description() file.Description {
	return file.Description{Format: f.format.value, Rate: f.rate.value}
}

func (a *app) generator(name, short string, s subject, example string) *cobra.Command {
	var out outFlags
	c := &cobra.Command{
		Use: name + " --out FILE", Short: short, Example: example, Args: cobra.NoArgs,
		Long: short + ", with one silent slot before and one after.\nThe waveform is plain CP-OFDM, at −15 dBFS for the UE's full power.",
		RunE: func(*cobra.Command, []string) error {
			if out.path == "" {
				return errNoOut
			}
			return a.generate(s, out.path, out.description(), short)
		},
	}
	out.register(c)
	s.register(c)
	return c
}

func (a *app) generate(s subject, out string, d file.Description, comment string) error {
	c, err := a.load()
	if err != nil {
		return err
	}
	plan, err := s.plan(a, c)
	if err != nil {
		return err
	}
	start := c.Carrier.FormatSlot(plan.Slot - 1)
	// One burst is on the first carrier, and has its own ports whatever the link may need for others.
	if c.Carriers, c.Link.CSIRequest, c.Link.Layers = nil, plan.PSSCH.SCI2.CSIRequest, max(plan.PSSCH.SCI1.Layers, 1); plan.SendPSSCH {
		d.Antennas = pssch.Ports(&c.Data, &plan.PSSCH)
	}
	w, err := createFor(c, out, d, fmt.Sprintf("slphy gen: %s. Sample 0 starts slot %s.", comment, start))
	if err != nil {
		return err
	}
	defer w.Abort()
	show := a.annotating(w, c)
	g, err := ue.NewGenerator(c, &file.Transmitter{Writer: w}, plan.Slot-1, func(e ue.Event) {
		if e.Type != ue.EventPower {
			show(e)
		}
	})
	if err != nil {
		return err
	}
	end := g.Start(plan.Slot + 2)
	if err := cmp.Or(g.Send(plan), w.SilenceUntil(end)); err != nil {
		return err
	}
	if err := a.finishRecording(w); err != nil {
		return err
	}
	summary := g.Summary()
	summary.Samples, summary.Seconds = int64(end), float64(end)/float64(w.Rate)
	if summary.SSBSent+summary.PSFCHSent+summary.PSSCHSent == 0 {
		summary.Reason = errSilentACK.Error()
		a.warn("the file is silent: " + summary.Reason)
	}
	a.note("wrote %s: %d samples of %s at %v, from slot %s", out, end, w.Format, w.Rate, start)
	emit(a.output, summaryEvent{Type: "summary", Summary: summary})
	return nil
}

var errSilentACK = fmt.Errorf("with %v, an ACK is not sent (TS 38.213 Table 16.3-3)", nr.GroupcastNACK)
