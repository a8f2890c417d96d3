package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/scenario"
	"github.com/slphy/slphy/radio/file"
	"github.com/slphy/slphy/ue"
)

func (a *app) simCommand() *cobra.Command {
	var record string
	var format formatFlag
	names := strings.Join(configs.Scenarios(), ", ")
	c := &cobra.Command{
		Use:   "sim SCENARIO",
		Short: "Run several UEs over simulated air",
		Long: "Run several UEs over simulated air. The same seed gives the same result.\n\n" +
			"SCENARIO is a file (see docs/simulation.md) or one of: " + names + ".",
		Example: `  slphy sim groupcast
  slphy sim feedback --duration 2s --seed 7 --set sl-PSFCH-Period=4
  slphy sim feedback --duration 50ms --record air.sigmf-meta`,
		Args: oneArgument("a scenario file, or one of " + names),
		RunE: func(c *cobra.Command, args []string) error {
			s, err := a.loadScenario(args[0])
			if err != nil {
				return err
			}
			return a.simulate(c.Context(), s, a.event, record, format.value)
		},
	}
	c.Flags().StringVar(&record, "record", "", "also write the air to a `FILE`, as heard with a perfect clock")
	c.Flags().Var(&format, "format", "of the recording: cf32_le (default), ci16_le or ci8")
	return c
}

func (a *app) loadScenario(source string) (*configs.Scenario, error) {
	s, err := configs.LoadScenario(source, a.config, a.sets...)
	if err != nil {
		return nil, err
	}
	a.warn(s.Warnings...)
	if s.Duration = cmp.Or(a.duration.value, s.Duration); s.Duration == 0 {
		return nil, fmt.Errorf("%s: duration is 0; give it a length, or use --duration", source)
	}
	return s, nil
}

func (a *app) simulate(ctx context.Context, s *configs.Scenario, emit func(ue.Event), record string, format file.Format) error {
	run, err := scenario.New(s, a.seed, emit)
	if err != nil {
		return err
	}
	var w *file.Writer
	if record != "" {
		stream := s.UEs[0].Config.Stream()
		d := file.Description{Format: format, Rate: stream.Rate, Centre: stream.Centre, Antennas: stream.Channels}
		if w, err = file.Create(record, d, "Simulated by slphy. "+s.Description); err != nil {
			return err
		}
		defer w.Abort()
		run.Record(w.Write)
	}
	progress := a.progress("simulating")
	if err := a.finished(run.Finish(ctx, func(now time.Duration) { progress(now.Seconds() / s.Duration.Seconds()) })); err != nil {
		return err
	}
	if w != nil {
		if err := a.finishRecording(w); err != nil {
			return err
		}
	}
	var all []ue.Summary
	for _, u := range run.UEs {
		all = append(all, u.Summary())
	}
	return a.summarise(0, all...)
}

// finishRecording closes w, and warns if its format did not hold the signal.
func (a *app) finishRecording(w *file.Writer) error {
	if w.Clipped > 0 {
		a.note("warning: %d samples were clipped to fit %s", w.Clipped, w.Format)
	}
	if w.Coarse() {
		a.note("warning: the signal is too weak for %s, and little of it is left; raise the power or use cf32_le", w.Format)
	}
	return w.Close()
}
