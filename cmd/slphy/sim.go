package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/scenario"
	"github.com/slphy/slphy/radio"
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
			return a.simulate(c.Context(), "sim", s, a.event, record, format.value)
		},
	}
	c.Flags().StringVar(&record, "record", "", "also write the air to a `FILE`, as heard with a perfect clock")
	a.grantsFlag(c)
	a.reportFlags(c)
	a.webFlags(c)
	c.Flags().Var(&format, "format", "of the recording: "+formatNames)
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

func (a *app) simulate(ctx context.Context, name string, s *configs.Scenario, emit func(ue.Event), record string, format file.Format) error {
	info := airInfo(s.UEs[0].Config)
	a.view.scenario = s
	seen, err := a.watch(watched{name: name, description: s.Description, config: s.UEs[0].Config, info: info, options: ue.Options{Duration: s.Duration}})
	if err != nil {
		return err
	}
	defer seen.release()
	var w *file.Writer
	run, err := scenario.New(s, a.seed, seen.before(func(e ue.Event) {
		if w != nil && e.Dir == ue.TX {
			annotateSent(w, s, e)
		}
		emit(e)
	}))
	if err != nil {
		return err
	}
	if a.monitor != nil {
		run.Overhear = a.monitor.Heard
	}
	if a.grants != "" {
		i := max(slices.IndexFunc(s.UEs, func(u configs.ScenarioUE) bool { return u.Config.Link.Mode1 }), 0)
		if err := a.feedGrants(ctx, s.UEs[i].Config, run.UEs[i], false); err != nil {
			return err
		}
	}
	if record != "" {
		d := file.Description{Format: format, Rate: info.Rate, Centre: info.Centre, Antennas: info.Antennas}
		if w, err = file.Create(record, d, "Simulated by slphy. "+s.Description); err != nil {
			return err
		}
		defer w.Abort()
		run.Record(func(x [][]complex64, at radio.Tick) error { return cmp.Or(w.Write(x, at), seen.samples(x, at)) })
	} else if len(seen) > 0 {
		run.Record(seen.samples)
	}
	progress := func(float64) {}
	if s.Duration > 0 {
		progress = a.progress("simulating")
	}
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
	return a.conclude(seen, summaryEvent{Collisions: new(run.Collisions())}, all...)
}

// annotateSent labels a burst in a recording of the air, whose clock is not its sender's.
func annotateSent(w *file.Writer, s *configs.Scenario, e ue.Event) {
	u := s.UEs[slices.IndexFunc(s.UEs, func(u configs.ScenarioUE) bool { return u.Name == e.UE })]
	e.Sample = radio.Tick(u.Start.Seconds()*float64(w.Rate) + float64(e.Sample)/float64(1+u.Error.Of(1)) + 0.5)
	if label, ok := (labeller{u.Config.All(), w.Rate}).label(&e); ok {
		a := label.Text()
		a.Label += " from " + u.Name
		w.Annotate(a)
	}
}

// airInfo describes the simulated air as a receiver with a perfect clock hears it.
func airInfo(c *configs.Config) radio.Info {
	s := c.Stream()
	return radio.Info{Driver: "sim", Rate: s.Rate, Centre: s.Centre, Antennas: s.Channels, Chunk: 2 * int(s.Rate/c.Carrier.SCS())}
}

// finishRecording closes w, and warns if its format did not hold the signal.
func (a *app) finishRecording(w *file.Writer) error {
	if a.cutShort {
		a.warn("the output was closed, so the recording ends early")
	}
	if w.Clipped > 0 {
		a.note("warning: %d samples were clipped to fit %s", w.Clipped, w.Format)
	}
	if w.Coarse() {
		a.note("warning: the signal is too weak for %s, and little of it is left; raise the power or use cf32_le", w.Format)
	}
	return w.Close()
}
