package main

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/hwtest"
	"github.com/slphy/slphy/internal/analysis"
	"github.com/slphy/slphy/internal/atomicfile"
	"github.com/slphy/slphy/internal/report"
	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

func htmlFlag(c *cobra.Command, path *string) {
	c.Flags().StringVar(path, "html", "", "also write a report to a `FILE`: one page, which opens offline")
}

// reportFlags adds what asks for a report on a run: a page and, for a recording, the verdicts.
func (a *app) reportFlags(c *cobra.Command) {
	var html string
	var check bool
	var sourceID int
	htmlFlag(c, &html)
	simulated := c.Name() == "sim"
	if !simulated {
		c.Flags().BoolVar(&check, "check", false, "judge the sender against the standard, and exit with 1 if it fails (see docs/report.md)")
		c.Flags().IntVar(&sourceID, "source-id", 0, "judge only the PSSCHs with this source `ID`, and the PSFCHs that answer unicasts to it")
	}
	a.starters = append(a.starters, func(w watched) (_ watcher, err error) {
		o := analysis.Options{Config: w.config, Info: w.info, Start: w.options.Start, Simulated: simulated, ChecksOnly: html == ""}
		if c.Flags().Changed("source-id") {
			if o.SourceID, err = &sourceID, inRange("source-id", sourceID, 0, 255); html == "" && !check {
				err = errors.New("--source-id needs --check or --html")
			}
		}
		if html == "" && !check || err != nil {
			return nil, err
		}
		if o.Standard, err = a.standardReading(w.config, simulated, c.Flags().Arg(0)); err != nil {
			return nil, err
		}
		r := &reporter{app: a, watched: w, command: c.Name(), check: check, sourceID: o.SourceID}
		if simulated {
			r.name = c.Flags().Arg(0)
			r.listener, err = analysis.NewListener(o)
		} else {
			r.analyser = analysis.New(o)
		}
		if err == nil {
			r.page, err = createPage(html)
		}
		return r, err
	})
}

// standardReading reads a configuration that is in a dialect once more, as the standard means it. The
// dialect says how to decode, and not what is right.
func (a *app) standardReading(c *configs.Config, simulated bool, scenario string) (standard *configs.Config, err error) {
	if c == nil || c.Carrier.Dialect == dialect.Standard {
		return nil, nil
	}
	sets := append(slices.Clone(a.sets), "dialect="+dialect.Standard.String(), "writtenFor="+c.Carrier.Dialect.String())
	var s *configs.Scenario
	if !simulated {
		standard, err = configs.Load(a.config, sets...)
	} else if s, err = configs.LoadScenario(scenario, a.config, sets...); err == nil {
		standard = s.UEs[0].Config
	}
	if err != nil {
		return nil, fmt.Errorf("the verdicts need the configuration to be valid without its dialect too:\n%w", err)
	}
	return standard, nil
}

// pageFile is a page that is still to be written. It is nil if none was asked for.
type pageFile struct{ file *atomicfile.File }

func createPage(path string) (*pageFile, error) {
	if path == "" {
		return nil, nil
	}
	if strings.HasPrefix(filepath.Ext(path), ".sigmf") {
		return nil, fmt.Errorf("--html %s would replace a recording, or pass for one; give it a name such as report.html", path)
	}
	file, err := atomicfile.Create(path)
	if err != nil {
		return nil, err
	}
	return &pageFile{file}, nil
}

func (f *pageFile) commit(p *report.Page) error {
	if err := p.Write(f.file); err != nil {
		return err
	}
	return atomicfile.Commit(f.file)
}

func (f *pageFile) abort() {
	if f != nil {
		f.file.Abort()
	}
}

// reporter analyses a run. A recording has a listener whose events will do. The UEs of a scenario each
// have their own clock, so there it brings one.
type reporter struct {
	app *app
	watched
	command  string
	check    bool
	sourceID *int
	page     *pageFile
	analyser *analysis.Analyser
	listener *analysis.Listener
}

func (r *reporter) samples(antennas [][]complex64, at radio.Tick) error {
	if r.listener != nil {
		return r.listener.Samples(antennas, at)
	}
	r.analyser.Samples(antennas, at)
	return nil
}

func (r *reporter) event(e ue.Event) {
	if r.analyser != nil {
		r.analyser.Event(e)
	}
}

func (r *reporter) release() { r.page.abort() }

func (r *reporter) finish(summary summaryEvent) (err error) {
	var result *analysis.Result
	if r.listener == nil {
		result = r.analyser.Finish()
	} else if result, err = r.listener.Finish(); err != nil {
		return err
	}
	var verdict error
	if r.check {
		verdict = r.printChecks(result.Checks)
	}
	if r.page != nil {
		err = r.page.commit(r.describe(result, summary))
	}
	return cmp.Or(err, verdict)
}

func (r *reporter) printChecks(checks []hwtest.Result) error {
	const row = "%-16s %-7s %12s  %-7s %-21s %s"
	count := map[hwtest.Verdict]int{}
	r.app.text("\n"+row, "check", "verdict", "measured", "limit", "clause", "detail")
	for _, c := range checks {
		count[c.Verdict]++
		value, limit := figures(c)
		emit(r.app.output, resultEvent("check", c))
		r.app.text(row, c.Name, verdictText(c.Verdict), value, limit, c.Clause, c.Detail)
	}
	r.app.text("\n%d passed, %d failed, %d skipped", count[hwtest.Pass], count[hwtest.Fail], count[hwtest.Skip])
	if count[hwtest.Fail] > 0 || count[hwtest.Pass] == 0 {
		return errNothing
	}
	return nil
}

func (r *reporter) describe(result *analysis.Result, summary summaryEvent) *report.Page {
	p := &report.Page{Command: r.command, Title: r.name, Description: r.description, Rows: rows(result.Checks), Signal: result}
	p.Facts = append(streamFacts(r.info, r.config), report.Fact{Name: "Length", Value: time.Duration(result.Seconds * 1e9).Round(time.Microsecond).String()})
	if r.sourceID != nil {
		p.Facts = append(p.Facts, report.Fact{Name: "Under test", Value: fmt.Sprint("source ", *r.sourceID)})
	}
	ues := summary.UEs
	if ues == nil {
		ues = []ue.Summary{summary.Summary}
	}
	for _, s := range ues {
		if lines := summaryLines(s); len(lines) > 0 {
			p.Summary = append(p.Summary, report.Fact{Name: cmp.Or(s.UE, "Receiver"), Value: strings.Join(lines, "; ")})
		}
	}
	if r.config != nil && r.config.Carrier.Dialect != dialect.Standard {
		p.Facts = append(p.Facts, report.Fact{Name: "Decoded as", Value: r.config.Carrier.Dialect.String()})
	}
	if r.listener != nil {
		p.Notes = append(p.Notes, "This is the air as one more receiver hears it, with a perfect clock, through the scenario's channel and noise. Fading, delays and interferers count against the senders.")
	}
	return p
}

func streamFacts(info radio.Info, c *configs.Config) []report.Fact {
	facts := []report.Fact{{Name: "Sample rate", Value: info.Rate.String()}}
	if info.Centre > 0 {
		facts = append(facts, report.Fact{Name: "Centre", Value: info.Centre.String()})
	}
	if c != nil {
		for _, one := range c.All() {
			facts = append(facts, report.Fact{Name: "Carrier", Value: fmt.Sprintf("%s at %v, %d PRBs of %v", one.Band, one.Carrier.Centre, one.Carrier.PRBs, one.Carrier.Numerology)})
		}
	}
	return facts
}

func rows(results []hwtest.Result) (all []report.Row) {
	for _, r := range results {
		row := report.Row{Name: r.Name, Clause: r.Clause, Verdict: string(r.Verdict), Detail: r.Detail}
		if r.Unit != "" {
			row.Value, row.Limit = figures(r)
			row.Limit += " " + r.Unit
		}
		all = append(all, row)
	}
	return all
}
