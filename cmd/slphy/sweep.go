package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/sweep"
	"github.com/slphy/slphy/internal/units"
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
}

func (a *app) sweepCommand() *cobra.Command {
	var snrs snrFlag
	var trials int
	list := ""
	for _, t := range sweep.Tests() {
		list += fmt.Sprintf("\n  %-18s %s", t.Name, t.Description)
	}
	c := &cobra.Command{
		Use:   "sweep [TEST...]",
		Short: "Measure error rates against SNR, over simulated air",
		Long:  "Measure error rates against Es/N0 per resource element, through the real transmitter\nand receiver. Without a name, ssb and psfch run.\n" + list,
		Example: `  slphy sweep
  slphy sweep ssb --snr -9:-7:0.5 --trials 2000
  slphy sweep psfch --snr 1.5 --set sl-NumMuxCS-Pair=6 --json`,
		RunE: func(cmd *cobra.Command, names []string) error {
			if len(names) == 0 {
				names = []string{"ssb", "psfch"}
			}
			tests, err := chooseTests(names, snrs.values, trials)
			if err != nil {
				return err
			}
			c, err := a.load()
			if err != nil {
				return err
			}
			return a.finished(a.sweep(cmd.Context(), c, tests))
		},
	}
	c.Flags().Var(&snrs, "snr", "the points in dB: FIRST:LAST[:STEP], or a list with commas (default: each test's own)")
	c.Flags().IntVar(&trials, "trials", 0, "trials at each point (default: each test's own)")
	return c
}

func chooseTests(names []string, snrs []nr.DB, trials int) (chosen []sweep.Test, err error) {
	all := sweep.Tests()
	for _, name := range names {
		i := slices.IndexFunc(all, func(t sweep.Test) bool { return strings.EqualFold(t.Name, name) })
		if i < 0 {
			return nil, fmt.Errorf("there is no test %q; slphy sweep --help lists them", name)
		}
		t := all[i]
		if t.Trials = cmp.Or(trials, t.Trials); snrs != nil {
			t.SNRs = snrs
		}
		chosen = append(chosen, t)
	}
	return chosen, inRange("trials", trials, 0, 1e8)
}

func (a *app) sweep(ctx context.Context, c *configs.Config, tests []sweep.Test) error {
	for _, t := range tests {
		a.text("%s: %s\n  Es/N0 dB   trials   errors      rate   95 %% interval", t.Name, t.Description)
		done, progress := 0, a.progress(t.Name)
		for _, snr := range t.SNRs {
			p, err := t.Measure(ctx, c, snr, t.Trials, a.seed, func(n int) {
				done += n
				progress(float64(done) / float64(t.Trials*len(t.SNRs)))
			})
			if err != nil {
				return err
			}
			low, high := p.Interval()
			emit(a.output, sweepEvent{"sweep", t.Name, snr, p.Trials, p.Errors, p.Rate(), low, high})
			a.text("  %8.2f %8d %8d  %6.2f %%   %.2f to %.2f %%", snr, p.Trials, p.Errors, 100*p.Rate(), 100*low, 100*high)
		}
		a.endProgress()
		a.text("")
	}
	return nil
}

type snrFlag struct {
	unshown
	values []nr.DB
}

func (*snrFlag) Type() string { return "DB" }

func (f *snrFlag) Set(text string) error {
	const mostPoints = 1000
	f.values = nil
	for part := range strings.SplitSeq(text, ",") {
		var v []nr.DB
		for field := range strings.SplitSeq(part, ":") {
			number, unit, ok := units.Split(field)
			if !ok || unit != "" && unit != "db" || math.Abs(number) > 100 {
				return fmt.Errorf("%q is not a number of dB from -100 to 100", field)
			}
			v = append(v, nr.DB(number))
		}
		switch v = append(v, 1); {
		case len(v) == 2:
			f.values = append(f.values, v[0])
		case len(v) <= 4 && v[1] >= v[0] && v[2] > 0 && (v[1]-v[0])/v[2] < mostPoints:
			f.values = append(f.values, sweep.Range(v[0], v[1], v[2])...)
		default:
			return fmt.Errorf("%q is not FIRST:LAST[:STEP], rising, with up to %d points", part, mostPoints)
		}
	}
	return nil
}
