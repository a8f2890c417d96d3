package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/hwtest"
	"github.com/slphy/slphy/internal/atomicfile"
	"github.com/slphy/slphy/internal/report"
	"github.com/slphy/slphy/internal/sweep"
	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/phy/nr"
)

type sweepEvent struct {
	Type   string  `json:"type"`
	Name   string  `json:"name"`
	SNR    nr.DB   `json:"snrDb"`
	Trials int     `json:"trials"`
	Errors int     `json:"errors"`
	Rate   float64 `json:"rate"`
	Low    float64 `json:"low"`
	High   float64 `json:"high"`
	Limit  float64 `json:"limit,omitempty"`
	Pass   *bool   `json:"pass,omitempty"`
}

type sweepFlags struct {
	snrs             snrFlag
	shard            shardFlag
	trials, antennas int
	csv, plot, html  string
}

func (a *app) sweepCommand() *cobra.Command {
	f, list := sweepFlags{shard: shardFlag{index: 1, count: 1}}, ""
	for _, t := range sweep.Tests() {
		list += fmt.Sprintf("\n  %-18s %s", t.Name, t.Description)
	}
	c := &cobra.Command{
		Use:   "sweep [TEST...]",
		Short: "Measure error rates against SNR, over simulated air",
		Long: `Measure error rates against Es/N0 per resource element, through the real transmitter
and receiver. Without a name, ssb and psfch run.

The numbered tests are those of TS 38.101-4, with their own configuration. A clause names all
the tests under it, so 11 runs them all. A test that misses its limit gives exit status 1.
` + list,
		Example: `  slphy sweep ssb --snr -9:-7:0.5 --trials 2000
  slphy sweep 11.1.2 --csv pssch.csv --plot pssch.png
  slphy sweep 11 --shard 2/4 --json`,
		RunE: func(cmd *cobra.Command, names []string) error {
			if len(names) == 0 {
				names = []string{"ssb", "psfch"}
			}
			tests, err := f.choose(names)
			if err != nil {
				return err
			}
			return a.sweep(cmd.Context(), &f, tests)
		},
	}
	c.Flags().Var(&f.snrs, "snr", "the points in dB: FIRST:LAST[:STEP], or a list with commas (default: each test's own)")
	c.Flags().IntVar(&f.trials, "trials", 0, "trials at each point (default: each test's own)")
	c.Flags().IntVar(&f.antennas, "antennas", 0, "that receive: 1 or 2 (default: 2 in the numbered tests, else 1)")
	c.Flags().Var(&f.shard, "shard", "measure only every N-th point, from the I-th; the shards together give the whole")
	c.Flags().StringVar(&f.csv, "csv", "", "also write the points to a `FILE`")
	c.Flags().StringVar(&f.plot, "plot", "", "also draw the curves in a `FILE`: .png, .svg or .pdf")
	htmlFlag(c, &f.html)
	return c
}

func (f *sweepFlags) plotFormat() string {
	return strings.ToLower(strings.TrimPrefix(filepath.Ext(f.plot), "."))
}

// choose returns the named tests, with the points that fall to this shard.
func (f *sweepFlags) choose(names []string) (chosen []sweep.Test, err error) {
	point := 0
	for _, name := range names {
		named := slices.DeleteFunc(sweep.Tests(), func(t sweep.Test) bool { return !t.IsNamed(name) })
		if len(named) == 0 {
			return nil, fmt.Errorf("there is no test %q; slphy sweep --help lists them", name)
		}
		for _, t := range named {
			if t.Trials = cmp.Or(f.trials, t.Trials); f.snrs.values != nil {
				t.SNRs = slices.Clone(f.snrs.values)
			}
			t.SNRs = slices.DeleteFunc(t.SNRs, func(nr.DB) bool { point++; return (point-1)%f.shard.count != f.shard.index-1 })
			if len(t.SNRs) > 0 {
				chosen = append(chosen, t)
			}
		}
	}
	if f.plot != "" && !slices.Contains([]string{"png", "svg", "pdf"}, f.plotFormat()) {
		err = fmt.Errorf("--plot %s must end in .png, .svg or .pdf", f.plot)
	}
	return chosen, errors.Join(err, inRange("trials", f.trials, 0, 1e8), inRange("antennas", f.antennas, 0, 2))
}

// sweep opens its files first, so that a bad name costs no measurements. After an interruption they
// hold the points that were finished.
func (a *app) sweep(ctx context.Context, f *sweepFlags, tests []sweep.Test) error {
	var curves []sweep.Curve
	var files []*atomicfile.File
	var writes []func() error
	for path, write := range map[string]func(io.Writer) error{
		f.csv:  func(w io.Writer) error { return sweep.WriteCSV(w, curves) },
		f.plot: func(w io.Writer) error { return sweep.WritePlot(w, f.plotFormat(), curves) },
		f.html: func(w io.Writer) error { return a.sweepPage(curves).Write(w) },
	} {
		if path == "" {
			continue
		}
		file, err := atomicfile.Create(path)
		if err != nil {
			return err
		}
		defer file.Abort()
		files, writes = append(files, file), append(writes, func() error { return write(file) })
	}
	var verdict error
	for i := 0; i < len(tests) && ctx.Err() == nil; i++ {
		curve, err := a.measure(ctx, tests[i], f.antennas)
		if err = a.finished(err); err != nil {
			return err
		}
		if curves = append(curves, curve); slices.ContainsFunc(curve.Points, curve.Limit.Fails) {
			verdict = errNothing
		}
	}
	for _, write := range writes {
		if err := write(); err != nil {
			return err
		}
	}
	return cmp.Or(atomicfile.Commit(files...), verdict)
}

func (a *app) sweepPage(curves []sweep.Curve) *report.Page {
	p := &report.Page{Command: "sweep", Title: "Error rates over simulated air", Curves: curves, Facts: []report.Fact{{Name: "Seed", Value: fmt.Sprint(a.seed)}}}
	if a.config != "" || len(a.sets) > 0 {
		p.Facts = append(p.Facts, report.Fact{Name: "Configuration", Value: strings.TrimSpace(a.config + " " + strings.Join(a.sets, " "))})
	}
	for _, c := range curves {
		if c.Limit.Rate == 0 {
			continue
		}
		r := hwtest.Result{Name: c.Name, Clause: "TS 38.101-4", Verdict: hwtest.Skip, Detail: fmt.Sprintf("%s; no point is at the limit's %g dB", c.Description, c.Limit.SNR)}
		if i := slices.IndexFunc(c.Points, c.Limit.Applies); i >= 0 {
			point := c.Points[i]
			r.Verdict, r.Unit, r.Value, r.Limit = hwtest.Pass, "%", 100*point.Rate(), 100*c.Limit.Rate
			if r.Detail = fmt.Sprintf("%s; %d of %d at %g dB", c.Description, point.Errors, point.Trials, point.SNR); c.Limit.Fails(point) {
				r.Verdict = hwtest.Fail
			}
		}
		p.Rows = append(p.Rows, rows([]hwtest.Result{r})...)
	}
	return p
}

func (a *app) measure(ctx context.Context, t sweep.Test, antennas int) (curve sweep.Curve, err error) {
	var c *configs.Config
	switch {
	case t.Sets == nil:
		c, err = a.load()
	case a.configured() || a.spoken != dialect.Standard:
		err = fmt.Errorf("%s has the configuration that TS 38.101-4 gives it, and takes no --config or --set, and no other --dialect", t.Name)
	default:
		c, err = configs.Load("", t.Sets...)
	}
	if curve.Test = t; err != nil {
		return curve, err
	}
	a.text("%s: %s\n  Es/N0 dB   trials   errors      rate   95 %% interval", t.Name, t.Description)
	done, progress := 0, a.progress(t.Name)
	defer a.endProgress()
	for _, snr := range t.SNRs {
		p, err := t.Measure(ctx, c, snr, antennas, a.seed, func(n int) {
			done += n
			progress(float64(done) / float64(t.Trials*len(t.SNRs)))
		})
		if err != nil {
			return curve, err
		}
		curve.Points = append(curve.Points, p)
		a.point(t, p)
	}
	a.text("")
	return curve, nil
}

func (a *app) point(t sweep.Test, p sweep.Point) {
	e, verdict := sweepEvent{Type: "sweep", Name: t.Name, SNR: p.SNR, Trials: p.Trials, Errors: p.Errors, Rate: p.Rate()}, ""
	if e.Low, e.High = p.Interval(); t.Limit.Applies(p) {
		pass := !t.Limit.Fails(p)
		e.Limit, e.Pass = t.Limit.Rate, &pass
		verdict = fmt.Sprintf("   %s: the limit is %g %%", map[bool]string{true: "pass", false: "FAIL"}[pass], 100*t.Limit.Rate)
	}
	emit(a.output, e)
	a.text("  %8.2f %8d %8d  %6.2f %%   %.2f to %.2f %%%s", p.SNR, p.Trials, p.Errors, 100*p.Rate(), 100*e.Low, 100*e.High, verdict)
}
