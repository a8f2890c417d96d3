package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/calib"
	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/hwtest"
	"github.com/slphy/slphy/internal/analysis"
	"github.com/slphy/slphy/internal/atomicfile"
	"github.com/slphy/slphy/internal/cable"
	"github.com/slphy/slphy/internal/calfile"
	"github.com/slphy/slphy/internal/junit"
	"github.com/slphy/slphy/internal/report"
	"github.com/slphy/slphy/radio"
)

type hwtestFlags struct {
	labFlags
	junit, html  string
	uncalibrated bool
}

type hwtestEvent struct {
	Type    string         `json:"type"`
	Name    string         `json:"name"`
	Verdict hwtest.Verdict `json:"verdict"`
	Value   *float64       `json:"value,omitempty"`
	Min     *float64       `json:"min,omitempty"`
	Max     *float64       `json:"max,omitempty"`
	Unit    string         `json:"unit,omitempty"`
	Clause  string         `json:"clause,omitempty"`
	Detail  string         `json:"detail"`
}

type hwtestSummary struct {
	Type string `json:"type"`
	calfile.Key
	Passed  int `json:"passed"`
	Failed  int `json:"failed"`
	Skipped int `json:"skipped"`
	NotRun  int `json:"notRun"`
}

func (a *app) hwtestCommand() *cobra.Command {
	var f hwtestFlags
	all, _ := hwtest.Options{}.Names()
	list := ""
	for row := range slices.Chunk(all, 7) {
		list += "\n  " + strings.Join(row, " ")
	}
	c := &cobra.Command{
		Use:   "hwtest --radio URI [TEST...]",
		Short: "Test a radio over a loopback cable",
		Long: `Test a radio over a cable from its transmitter to its receiver, against the limits of TS 38.101-1
and TS 38.133. The cable needs an attenuator of 30 dB or more. The radio's stored calibration
is applied. --duration sets how long the streaming test lasts (default 5s; on sim, 100ms).

The exit status is 1 if a test fails, or if none can be done. The tests, of which evm names four:` + list + `

sim is a simulated cable, with these options:` + cable.Help(),
		Example: `  slphy hwtest --radio sim
  slphy hwtest --radio sim:saturation=-14 evm aclr mask
  slphy hwtest --radio uhd:type=b200 --tx --junit b200.xml --html b200.html`,
		RunE: func(cmd *cobra.Command, names []string) error { return a.hwtest(cmd.Context(), &f, names) },
	}
	f.register(c, loopUse)
	c.Flags().StringVar(&f.junit, "junit", "", "also write the results to a `FILE`, as JUnit XML")
	htmlFlag(c, &f.html)
	c.Flags().BoolVar(&f.uncalibrated, "uncalibrated", false, "leave out the stored calibration")
	return c
}

// hwtest opens its files first, so that a bad name costs no transmission. After an interruption or a
// failure of the radio, they mark the tests that were not finished.
func (a *app) hwtest(ctx context.Context, f *hwtestFlags, tests []string) error {
	o := hwtest.Options{Tests: tests, Stream: cmp.Or(a.duration.value, 5*time.Second), Seed: a.seed}
	if _, simulated := f.simOptions(); simulated {
		o.Stream = cmp.Or(a.duration.value, 100*time.Millisecond)
	}
	names, err := o.Names()
	if err != nil {
		return err
	}
	var file *atomicfile.File
	if f.junit != "" {
		if file, err = atomicfile.Create(f.junit); err != nil {
			return err
		}
		defer file.Abort()
	}
	page, err := createPage(f.html)
	if err != nil {
		return err
	}
	defer page.abort()
	return a.onBench(ctx, &f.labFlags, loopUse, func(c *configs.Config, r radio.Radio) (err error) {
		if !f.uncalibrated {
			if r, err = a.calibratedOnBench(c, r); err != nil {
				return err
			}
		}
		heard := analysis.Clips{Info: r.Info()}
		if page != nil {
			o.Watch = heard.Add
		}
		results, runErr := a.runHWTests(ctx, c, r, o)
		verdict := a.summariseHWTests(r.Info(), results, len(names))
		if file != nil {
			if err = junit.Write(file, junitSuite(f.uri, r.Info(), results, names, runErr)); err == nil {
				err = atomicfile.Commit(file)
			}
		}
		if page != nil {
			err = cmp.Or(err, page.commit(hwtestPage(f.uri, r.Info(), c, results, names, runErr, heard.Finish())))
		}
		return cmp.Or(err, a.measured(runErr), verdict)
	})
}

func hwtestPage(uri string, info radio.Info, c *configs.Config, results []hwtest.Result, names []string, stopped error, heard *analysis.Result) *report.Page {
	p := &report.Page{Command: "hwtest", Title: uri, Description: info.Detail, Facts: streamFacts(info, c), Rows: rows(results), Signal: heard}
	for _, name := range names[len(results):] {
		p.Rows = append(p.Rows, report.Row{Name: name, Verdict: report.NotRun, Detail: fmt.Sprint(stopped)})
	}
	p.Notes = []string{"The radio's own receiver is the instrument, so each figure is that of both directions together. The plots show the tests' bursts one after the other."}
	return p
}

// calibratedOnBench tells a bad file, which is the user's, from a failure of the radio.
func (a *app) calibratedOnBench(c *configs.Config, r radio.Radio) (radio.Radio, error) {
	if _, err := calfile.Load(calfile.KeyOf(r.Info())); err != nil && !errors.Is(err, calfile.ErrNoPlace) {
		return nil, err
	}
	r, notes, err := calib.Attach(r, c.Power.Class)
	if err != nil {
		return nil, radioError{err}
	}
	for _, n := range notes {
		a.note("%s", n)
	}
	return r, nil
}

const hwtestRow = "%-16s %-7s %21s  %-9s %s"

func (a *app) runHWTests(ctx context.Context, c *configs.Config, r radio.Radio, o hwtest.Options) (results []hwtest.Result, err error) {
	a.text(hwtestRow, "test", "verdict", "measured", "limit", "detail")
	err = hwtest.Run(ctx, r, c, o, func(r hwtest.Result) {
		results = append(results, r)
		emit(a.output, resultEvent("hwtest", r))
		value, limit := figures(r)
		a.text(hwtestRow, r.Name, verdictText(r.Verdict), value, limit, r.Detail)
	})
	return results, err
}

func resultEvent(eventType string, r hwtest.Result) hwtestEvent {
	e := hwtestEvent{Type: eventType, Name: r.Name, Verdict: r.Verdict, Unit: r.Unit, Clause: r.Clause, Detail: r.Detail}
	if limit := new(roundTo(r.Limit, 4)); r.AtLeast {
		e.Value, e.Min = new(roundTo(r.Value, 4)), limit
	} else if r.Unit != "" {
		e.Value, e.Max = new(roundTo(r.Value, 4)), limit
	}
	return e
}

func verdictText(v hwtest.Verdict) string { return strings.Replace(string(v), "fail", "FAIL", 1) }

// figures writes a result's value and its limit.
func figures(r hwtest.Result) (value, limit string) {
	if r.Unit == "" {
		return "-", "-"
	}
	decimals := map[string]int{"ppm": 3, "dB": 2, "%": 2}[r.Unit]
	number := func(x float64) string { return strconv.FormatFloat(roundTo(x, max(decimals, 1)), 'f', -1, 64) }
	return number(r.Value) + " " + r.Unit, map[bool]string{true: "≥ ", false: "≤ "}[r.AtLeast] + number(r.Limit)
}

func (a *app) summariseHWTests(info radio.Info, results []hwtest.Result, planned int) error {
	count := map[hwtest.Verdict]int{}
	for _, r := range results {
		count[r.Verdict]++
	}
	s := hwtestSummary{"summary", calfile.KeyOf(info), count[hwtest.Pass], count[hwtest.Fail], count[hwtest.Skip], planned - len(results)}
	emit(a.output, s)
	text := fmt.Sprintf("\n%v: %d passed, %d failed, %d skipped", s.Key, s.Passed, s.Failed, s.Skipped)
	if s.NotRun > 0 {
		text += fmt.Sprintf(", %d not run", s.NotRun)
	}
	if a.text("%s", text); s.Failed > 0 || s.Passed == 0 {
		return errNothing
	}
	return nil
}

func junitSuite(uri string, info radio.Info, results []hwtest.Result, names []string, stopped error) junit.Suite {
	const class = "slphy.hwtest"
	s := junit.Suite{Name: class, Properties: []junit.Property{
		{Name: "radio", Value: uri}, {Name: "driver", Value: info.Driver}, {Name: "serial", Value: info.Serial},
		{Name: "rateHz", Value: fmt.Sprintf("%.0f", float64(info.Rate))}, {Name: "frequencyHz", Value: fmt.Sprintf("%.0f", float64(info.Centre))},
	}}
	for _, r := range results {
		c := junit.Case{Name: r.Name, Class: class, Output: r.Detail}
		if value, limit := figures(r); r.Unit != "" {
			c.Output = fmt.Sprintf("%s, limit %s: %s", value, strings.TrimSpace(limit+" "+r.Unit), r.Detail)
		}
		switch r.Verdict {
		case hwtest.Fail:
			c.Failure = &junit.Message{Text: c.Output}
		case hwtest.Skip:
			c.Skipped = &junit.Message{Text: c.Output}
		case hwtest.Pass:
		}
		s.Cases = append(s.Cases, c)
	}
	for _, name := range names[len(results):] {
		s.Cases = append(s.Cases, junit.Case{Name: name, Class: class, Error: &junit.Message{Text: fmt.Sprintf("not run: %v", stopped)}})
	}
	return s
}
