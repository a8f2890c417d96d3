// Package report writes a page that holds all that it needs, and asks the network for nothing.
package report

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"strings"

	"github.com/slphy/slphy/hwtest"
	"github.com/slphy/slphy/internal/analysis"
	"github.com/slphy/slphy/internal/sweep"
)

// Page is a report. Each part that is left out is not shown.
type Page struct {
	Command, Title, Description string
	Facts, Summary              []Fact
	Notes                       []string
	Rows                        []Row
	Signal                      *analysis.Result
	Curves                      []sweep.Curve
}

// Fact is a value with its name.
type Fact struct{ Name, Value string }

// Row is one check. Its verdict is one of hwtest's, or NotRun.
type Row struct{ Name, Clause, Value, Limit, Verdict, Detail string }

// NotRun is the verdict on a test that a run did not get to.
const NotRun = "not run"

//go:embed page
var files embed.FS

var layout = template.Must(template.New("page.html").Funcs(template.FuncMap{
	"percent": func(share float64) string { return fmt.Sprintf("%.3g", 100*share) },
}).ParseFS(files, "page/page.html"))

// join returns the embedded files that match some patterns, one after the other.
func join(patterns ...string) string {
	var all strings.Builder
	for _, pattern := range patterns {
		names, _ := fs.Glob(files, "page/"+pattern) // the patterns are constants
		for _, name := range names {
			text, _ := files.ReadFile(name)
			// A browser hashes the text with its line ends made alike.
			all.WriteString(strings.ReplaceAll(string(text), "\r\n", "\n"))
		}
	}
	return all.String()
}

func hash(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

type curve struct {
	Name        string      `json:"name"`
	Description string      `json:"description"`
	Limit       sweep.Limit `json:"limit"`
	Points      []point     `json:"points"`
}

type point struct {
	sweep.Point
	Rate, Low, High float64
}

// view is what the template reads.
type view struct {
	*Page
	Count  struct{ Pass, Fail, Skip, NotRun int }
	Policy string
	Style  template.CSS
	Script template.JS
	Data   struct {
		Signal *analysis.Plots `json:"signal"`
		Curves []curve         `json:"curves"`
	}
}

// Write writes the page.
func (p *Page) Write(w io.Writer) error {
	style, script := join("page.css"), join("plot.js", "signal.js", "slots.js", "burst.js", "curves.js", "main.js")
	v := view{Page: p, Style: template.CSS(style), Script: template.JS(script)}
	v.Policy = "default-src 'none'; img-src data:; base-uri 'none'; style-src " + hash(style) + "; script-src " + hash(script)
	counts := map[string]*int{string(hwtest.Pass): &v.Count.Pass, string(hwtest.Fail): &v.Count.Fail, string(hwtest.Skip): &v.Count.Skip, NotRun: &v.Count.NotRun}
	for _, r := range p.Rows {
		*counts[r.Verdict]++
	}
	if p.Signal != nil {
		v.Data.Signal = p.Signal.Plots
	}
	for _, c := range p.Curves {
		one := curve{c.Name, c.Description, c.Limit, []point{}}
		for _, measured := range c.Points {
			low, high := measured.Interval()
			one.Points = append(one.Points, point{measured, measured.Rate(), low, high})
		}
		v.Data.Curves = append(v.Data.Curves, one)
	}
	return layout.Execute(w, v)
}
