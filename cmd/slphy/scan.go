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
	"github.com/slphy/slphy/internal/radios"
	"github.com/slphy/slphy/internal/scan"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

type scanFlags struct {
	uri, band      string
	from, to, rate hzFlag
	maxCFO         cfoFlag
}

func (a *app) scanCommand() *cobra.Command {
	var f scanFlags
	c := &cobra.Command{
		Use:   "scan --radio URI [--band BAND]",
		Short: "Find the sync sources in a band",
		Long: `Find the sync sources in a band, at every spacing and position. It never transmits.

The radio is tuned across the band in steps, and listens at each for --duration: by default one
S-SSB period, and at most 2s. On sim there is one source, which --config and --set describe.`,
		Example: `  slphy scan --radio sim --band n47
  slphy scan --radio hackrf --from 5890MHz --to 5910MHz`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			c, err := a.load()
			if err != nil {
				return err
			}
			steps, err := a.scanSteps(&f, c)
			if err != nil {
				return err
			}
			return a.scan(cmd.Context(), &f, c, steps)
		},
	}
	c.Flags().StringVar(&f.uri, "radio", "", "the radio's `URI`: uhd, hackrf or soapy, each with :OPTIONS; or sim")
	c.Flags().StringVar(&f.band, "band", "", "one of "+strings.Join(scan.Bands(), ", ")+" (default: the configuration's)")
	c.Flags().Var(&f.from, "from", "the lowest frequency, in place of the band's")
	c.Flags().Var(&f.to, "to", "the highest frequency, in place of the band's")
	c.Flags().Var(&f.rate, "rate", "the sample rate to ask for, which sets the size of a step (default 23.04M)")
	c.Flags().Var(&f.maxCFO, "max-cfo", "frequency error to search, either way (default 25ppm, plus the radio's own)")
	return c
}

func (a *app) scanSteps(f *scanFlags, c *configs.Config) ([]radio.Request, error) {
	switch _, _, err := radios.Lookup(f.uri); {
	case f.uri == "":
		return nil, errors.New("--radio is needed: uhd, hackrf, soapy or sim; slphy devices lists the hardware")
	case strings.HasPrefix(f.uri, "file:"):
		return nil, errors.New("a recording cannot be tuned; slphy decode searches all of one")
	case err != nil && f.uri != "sim":
		return nil, err
	case a.duration.value > scan.MaxDwell:
		return nil, fmt.Errorf("--duration is %v; a scan holds each step in memory, and allows up to %v", a.duration.value, scan.MaxDwell)
	}
	span, err := scan.Band(cmp.Or(f.band, c.Band))
	if err != nil {
		return nil, fmt.Errorf("--band: %w", err)
	}
	return scan.Steps(scan.Span{Low: cmp.Or(f.from.value, span.Low), High: cmp.Or(f.to.value, span.High)}, cmp.Or(f.rate.value, 23.04e6))
}

func (a *app) scan(ctx context.Context, f *scanFlags, c *configs.Config, steps []radio.Request) error {
	var capture scan.Capture
	var sources scan.Sources
	e, progress := scanEvent{Type: "summary"}, a.progress("scanning")
	var err error
	for i, step := range steps {
		o := ue.Options{Dialect: c.Carrier.Dialect}
		var s ue.Summary
		if err = a.captureStep(ctx, f.uri, c, step, &capture, i == 0); err == nil {
			f.maxCFO.apply(&o)
			widenSearch(&o, capture.Info())
			s, err = sources.Search(ctx, &capture, o)
		}
		if err != nil {
			break
		}
		e.add(step.Centre, s, capture.Gaps)
		progress(float64(i+1) / float64(len(steps)))
	}
	if err = a.finished(err); err != nil && e.Steps == 0 {
		return err
	}
	return cmp.Or(err, a.reportScan(e, sources))
}

func (a *app) captureStep(ctx context.Context, uri string, c *configs.Config, step radio.Request, capture *scan.Capture, first bool) (err error) {
	var device radio.Radio
	var notes []string
	if uri == "sim" {
		device, err = scan.Simulated(c, step, a.seed)
	} else if device, notes, err = openHardware(ctx, uri, step, c.Power.Class); err == nil && first {
		a.describeRadio(device, notes)
	}
	if err != nil {
		return err
	}
	err = capture.Record(ctx, device, cmp.Or(a.duration.value, scan.Dwell))
	return deviceFailure(errors.Join(err, device.Close()))
}

type sourceEvent struct {
	Type       string    `json:"type"`
	Frequency  float64   `json:"frequencyHz"` // of subcarrier 66, as measured
	SCS        nr.Hz     `json:"scsHz"`
	ID         nr.SLSSID `json:"slssId"`
	InCoverage bool      `json:"inCoverage"`
	TDD        string    `json:"tddConfig"`
	SNR        float64   `json:"snrDb"`
	RSRP       float64   `json:"rsrpDbfs"`
	Blocks     int       `json:"blocks"`
}

// scanEvent is the last line of a scan.
type scanEvent struct {
	Type    string `json:"type"`
	Steps   int    `json:"steps"`
	Sources int    `json:"sources"`
	PSS     int    `json:"pss"`
	SSS     int    `json:"sss"`
	Gaps    int    `json:"gaps"`
	Reason  string `json:"reason,omitempty"`

	furthest int // the stage that the step behind Reason came to
}

// add counts a step, and keeps the reason of the one that came closest to a source.
func (e *scanEvent) add(centre nr.Hz, s ue.Summary, gaps int) {
	e.Steps, e.PSS, e.SSS, e.Gaps = e.Steps+1, e.PSS+s.PSS, e.SSS+s.SSS, e.Gaps+gaps
	if stage := 1 + min(s.PSS, 1) + min(s.SSS, 1); stage > e.furthest {
		reason, _, _ := strings.Cut(s.Reason, "; other channels")
		e.furthest, e.Reason = stage, fmt.Sprintf("around %v, %s", centre, reason)
	}
}

func (o *output) reportScan(e scanEvent, sources scan.Sources) error {
	o.endProgress()
	if e.Sources = len(sources); e.Sources > 0 {
		e.Reason = ""
		o.text("%-15s %-8s %7s %8s %11s %7s", "S-SSB at", "Spacing", "SLSS ID", "SNR", "RSRP", "Blocks")
	}
	for _, s := range sources {
		b, q := s.Best.SSB, s.Best.Quality
		tenths := func(v float64) float64 { return math.Round(10*v) / 10 }
		emit(o, sourceEvent{
			"source", math.Round(float64(s.Frequency())), b.SCS(), b.ID, b.MIB.InCoverage(), b.MIB.TDD().String(),
			tenths(float64(q.SNR)), tenths(float64(q.RSRP)), s.Blocks,
		})
		o.text("%-15s %-8v %7d %5.1f dB %6.1f dBFS %7d", fmt.Sprintf("%.3f MHz", s.Frequency()/1e6), b.SCS(), b.ID, q.SNR, q.RSRP, s.Blocks)
	}
	if e.Gaps > 0 {
		o.warn(fmt.Sprintf("the radio lost samples %d time(s), so a source may have been missed: lower --rate", e.Gaps))
	}
	if e.Sources > 0 {
		emit(o, e)
		return nil
	}
	e.Reason = cmp.Or(e.Reason, "the scan ended before its first step")
	emit(o, e)
	o.text("found nothing in %d step(s); %s", e.Steps, e.Reason)
	return errNothing
}
