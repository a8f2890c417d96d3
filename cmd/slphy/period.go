package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/file"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/ue"
)

const (
	frameTime  = 10 * time.Millisecond
	periodTime = slss.PeriodFrames * frameTime
	cycleTime  = nr.FramesPerCycle * frameTime
)

func (a *app) periodCommand() *cobra.Command {
	var out outFlags
	c := &cobra.Command{
		Use: "period --out FILE", Short: "Write a whole 160 ms period, to loop on a signal generator", Args: cobra.NoArgs,
		Long: `Write the 160 ms from slot 0.0 as a sync source sends them: its S-SSBs, and the traffic and the
scripted PSFCHs of its configuration. The end joins the start without a break in timing or phase.
The DFN starts again with each loop. --duration writes more periods; with 10.24s the DFN runs on too.`,
		Example: `  slphy gen period --out period.sigmf-meta
  slphy gen period --config n47-10mhz --rate 20M --out period.cs8`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if out.path == "" {
				return errNoOut
			}
			return a.generatePeriod(cmd.Context(), out.path, out.description())
		},
	}
	out.register(c)
	return c
}

func (a *app) generatePeriod(ctx context.Context, out string, d file.Description) error {
	duration := cmp.Or(a.duration.value, periodTime)
	if duration%periodTime != 0 || duration > cycleTime {
		return fmt.Errorf("--duration is %v; allowed: a multiple of %v, up to %v", duration, periodTime, cycleTime)
	}
	c, err := a.load()
	if err != nil {
		return err
	}
	for _, carrier := range c.All() {
		carrier.Shared.Senses = false // a generator hears nothing
	}
	d.Antennas = max(c.Ports(), c.Stream().Channels)
	w, err := createFor(c, out, d, fmt.Sprintf("slphy gen: %v that loop. Sample 0 starts slot 0.0.", duration))
	if err != nil {
		return err
	}
	defer w.Abort()
	length := duration.Seconds() * float64(w.Rate)
	if math.Abs(length-math.Round(length)) > 1e-6 {
		return fmt.Errorf("at %v, %v is not a whole number of samples, so it cannot loop; use a multiple of 25 Hz", w.Rate, duration)
	}
	// The UE starts a slot early, for the cyclic prefix extension of a burst in slot 0.0.
	lead := time.Duration(math.Round(-c.Carrier.Start(-1, 0).Seconds() * 1e9))
	period := &looper{Transmitter: file.Transmitter{Writer: w}, first: radio.Tick(math.Round(lead.Seconds() * float64(w.Rate))), length: radio.Tick(math.Round(length))}
	show, summary := a.annotating(w, c), ue.Summary{Samples: int64(period.length), Seconds: duration.Seconds()}
	counts := map[ue.EventType]*int{ue.EventSSB: &summary.SSBSent, ue.EventPSSCH: &summary.PSSCHSent, ue.EventPSFCH: &summary.PSFCHSent, ue.EventPSCCH: new(int), ue.EventDrop: &summary.Drops}
	u, err := ue.New(c, period, ue.Options{Role: configs.RoleSyncRef, Start: new(nr.Slot(-1)), Duration: lead + duration, Seed: a.seed, Emit: func(e ue.Event) {
		if e.Sample -= period.first; counts[e.Type] != nil && e.Dir == ue.TX && e.Sample >= 0 && e.Sample < period.length-1 {
			*counts[e.Type]++
			show(e)
		}
	}})
	if err != nil {
		return err
	}
	if err := a.stepToEnd(ctx, u, "writing", duration.Seconds()); err != nil || ctx.Err() != nil {
		return cmp.Or(err, errors.New("part of a period would not loop, so nothing was written"))
	}
	if err := period.Pad(); err != nil {
		return err
	}
	if err := a.finishRecording(w); err != nil {
		return err
	}
	if summary.SSBSent+summary.PSSCHSent+summary.PSFCHSent == 0 {
		summary.Reason = "the configuration sends nothing within the period"
		a.warn("the file is silent: " + summary.Reason)
	}
	a.note("wrote %s: %d samples of %s at %v; play it in a loop at %v", out, period.length, w.Format, w.Rate, w.Centre)
	emit(a.output, summaryEvent{Type: "summary", Summary: summary})
	return nil
}
