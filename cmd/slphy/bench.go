package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/bench"
)

type benchEvent struct {
	Type     string  `json:"type"`
	Name     string  `json:"name"`
	NS       float64 `json:"ns"`
	RealTime float64 `json:"realTime,omitempty"`
	P999     float64 `json:"p999Ns,omitempty"`
	Path     string  `json:"path"`
}

func (a *app) benchCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "bench [PREFIX...]",
		Short: "Time the hot paths on one core",
		Long: `Time the hot paths on one core, and print the median of each. --duration is the time
spent on each (default 300ms). SLPHY_SIMD=avx2 or generic picks slower kernels.`,
		Example: `  slphy bench
  slphy bench fft/ search/known --json`,
		RunE: func(c *cobra.Command, prefixes []string) error {
			cases := slices.DeleteFunc(bench.Cases(), func(c bench.Case) bool {
				return len(prefixes) > 0 && !slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(c.Name, p) })
			})
			if len(cases) == 0 {
				return fmt.Errorf("no benchmark's name starts with %s; slphy bench runs them all", strings.Join(prefixes, " or "))
			}
			a.text("%-32s %12s  (%s kernels)", "", "median", dsp.CodePath())
			progress := a.progress("timing")
			for i, one := range cases {
				progress(float64(i) / float64(len(cases)))
				if err := cmp.Or(c.Context().Err(), a.bench(one)); err != nil {
					return a.finished(err)
				}
			}
			return nil
		},
	}
}

func (a *app) bench(c bench.Case) error {
	call, err := c.Setup()
	if err != nil {
		return err
	}
	var ns, p999 float64
	var note string
	if total := cmp.Or(a.duration.value, 300*time.Millisecond); c.Took == nil {
		ns = bench.Median(call, total)
	} else {
		ns, p999 = bench.Quantiles(call, c.Took, total)
		note = fmt.Sprintf("  %.0f µs at the 99.9th percentile", p999/1e3)
	}
	speed := float64(c.Signal) / ns
	if speed > 0 {
		note = fmt.Sprintf("  %.2f × real time", speed)
	}
	emit(a.output, benchEvent{"bench", c.Name, math.Round(ns*10) / 10, math.Round(speed*100) / 100, p999, dsp.CodePath()})
	a.text("%-32s %9.3f µs%s", c.Name, ns/1e3, note)
	return nil
}
