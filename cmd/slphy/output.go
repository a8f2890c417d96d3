package main

import (
	"encoding/json"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/slphy/slphy/internal/monitor"
	"github.com/slphy/slphy/internal/status"
	"github.com/slphy/slphy/ue"
)

// output sends results to standard output, and all else to standard error.
type output struct {
	stdout, stderr io.Writer
	json           bool
	err            error  // the first failure to write a result
	stop           func() // ends the work once results cannot be written

	// These are set before a run starts.
	monitor   *monitor.Monitor // behind its page or its status display, if it has either
	hasStatus bool

	mutex       sync.Mutex
	bar         *progressbar.ProgressBar
	statusDrawn bool
}

// Write prints results.
func (o *output) Write(p []byte) (int, error) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.clearProgress()
	o.write(p)
	return len(p), nil
}

func (o *output) write(p []byte) {
	if o.err == nil {
		if _, o.err = o.stdout.Write(p); o.err != nil {
			o.stop()
		}
	}
}

// failure is err, for while other goroutines may still write.
func (o *output) failure() error {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return o.err
}

// text prints a line of results that has no place in JSON.
func (o *output) text(format string, args ...any) {
	if !o.json {
		fmt.Fprintf(o, format+"\n", args...)
	}
}

// emit prints a result as JSON, if that was asked for.
func emit[T any](o *output, result T) {
	if !o.json {
		return
	}
	e := json.NewEncoder(o)
	e.SetEscapeHTML(false)
	if err := e.Encode(result); err != nil {
		o.note("warning: a result could not be written as JSON: %v", err)
	}
}

func (o *output) event(e ue.Event) {
	if line := o.appendLine(nil, &e); len(line) > 0 {
		_, _ = o.Write(line) // it keeps its error
	}
}

// appendLine appends what is printed for an event, if anything.
func (o *output) appendLine(dst []byte, e *ue.Event) []byte {
	switch {
	case o.json:
		line, err := e.AppendJSON(dst)
		if err != nil {
			o.note("warning: a result could not be written as JSON: %v", err)
			return dst
		}
		return append(line, '\n')
	case o.hasStatus:
		return dst
	}
	return append(e.AppendString(dst), '\n')
}

func (o *output) note(format string, args ...any) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.clearProgress()
	fmt.Fprintf(o.stderr, format+"\n", args...)
}

func (o *output) warn(warnings ...string) {
	for _, w := range warnings {
		o.note("warning: %s", w)
	}
}

// progress returns a function to call with the share of the work that is done. On a terminal, a
// bar appears once the work turns out to be long.
func (o *output) progress(label string) func(done float64) {
	const steps = 1000
	if o.hasStatus || !isTerminal(o.stderr) {
		return func(float64) {}
	}
	next := time.Now().Add(500 * time.Millisecond)
	return func(done float64) {
		if time.Now().Before(next) {
			return
		}
		next = time.Now().Add(100 * time.Millisecond)
		o.mutex.Lock()
		defer o.mutex.Unlock()
		if o.bar == nil {
			o.bar = progressbar.NewOptions(steps, progressbar.OptionSetWriter(o.stderr), progressbar.OptionSetDescription(label), progressbar.OptionSetWidth(30))
		}
		_ = o.bar.Set(min(int(done*steps), steps-1)) // a bar that cannot be drawn harms nothing
	}
}

// clearProgress removes a bar or a status display, until it is next drawn.
func (o *output) clearProgress() {
	if o.statusDrawn {
		o.statusDrawn = false
		o.write([]byte(status.Erase))
	}
	if o.bar != nil {
		_ = o.bar.Clear()
	}
}

func (o *output) endProgress() {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.clearProgress()
	o.bar = nil
}
