// Package recorder writes what a radio hears on a goroutine of its own, so that a slow disk costs
// samples in the recording and never a slot on the air.
package recorder

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/file"
)

const (
	pageSamples = 1 << 15
	pageLabels  = 256
	// backlog is how long a disk may pause on a live radio, as far as maxPages allows.
	backlog  = 250 * time.Millisecond
	maxPages = 512
)

// page is samples without a gap, and the bursts that became known meanwhile.
type page struct {
	antennas [][]complex64
	at       radio.Tick
	labels   []Label
}

// Label is a burst. Its text is made off the radio's goroutine, since that allocates.
type Label struct {
	file.Annotation
	DFN, Slot int
}

// Text completes a label, which until then holds only the channel's name.
func (l Label) Text() file.Annotation {
	l.Label = fmt.Sprintf("%s %d.%d", l.Label, l.DFN, l.Slot)
	return l.Annotation
}

// Recorder feeds a file.Writer. All its methods are for one goroutine.
type Recorder struct {
	// Lost counts the samples for which the disk was too slow.
	Lost int64

	writer     *file.Writer
	waits      bool
	page       *page
	full, free chan *page
	done       chan struct{}
	failure    atomic.Pointer[error]
	stopped    bool
}

// New starts recording. If waits is set, the radio waits for the disk and nothing is lost.
func New(w *file.Writer, waits bool) *Recorder {
	pages := min(int(backlog.Seconds()*float64(w.Rate))/pageSamples, maxPages)
	if waits {
		pages = 4
	}
	r := &Recorder{writer: w, waits: waits, full: make(chan *page, pages), free: make(chan *page, pages), done: make(chan struct{})}
	for range pages {
		p := &page{labels: make([]Label, 0, pageLabels)}
		for range w.Antennas {
			p.antennas = append(p.antennas, dsp.Make(pageSamples)[:0])
		}
		r.free <- p
	}
	r.page = <-r.free
	go r.write()
	return r
}

func (r *Recorder) write() {
	defer close(r.done)
	for p := range r.full {
		if r.failure.Load() == nil && len(p.antennas[0]) > 0 {
			err := r.writer.Resume(p.at)
			if err == nil {
				err = r.writer.Write(p.antennas, p.at)
			}
			if err != nil {
				r.failure.Store(new(err))
			}
		}
		for _, l := range p.labels {
			r.writer.Annotate(l.Text())
		}
		for a := range p.antennas {
			p.antennas[a] = p.antennas[a][:0]
		}
		p.labels = p.labels[:0]
		r.free <- p
	}
}

// Write adds samples. It neither allocates nor, unless told to, waits. An error means that the
// recording has ended.
func (r *Recorder) Write(antennas [][]complex64, at radio.Tick) error {
	for done := 0; done < len(antennas[0]); {
		p, now := r.page, at+radio.Tick(done)
		if held := len(p.antennas[0]); held == 0 {
			p.at = now
		} else if held == pageSamples || p.at+radio.Tick(held) != now {
			if !r.waits && len(r.free) == 0 {
				r.Lost += int64(len(antennas[0]) - done)
				break
			}
			r.full <- p
			r.page = <-r.free
			continue
		}
		n := min(len(antennas[0])-done, pageSamples-len(p.antennas[0]))
		for a := range p.antennas {
			p.antennas[a] = append(p.antennas[a], antennas[a][done:done+n]...)
		}
		done += n
	}
	if err := r.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// Label notes a burst.
func (r *Recorder) Label(l Label) {
	if len(r.page.labels) < pageLabels {
		r.page.labels = append(r.page.labels, l)
	}
}

// Stop writes what is left. After that the writer is the caller's again, to close or to salvage.
func (r *Recorder) Stop() error {
	if !r.stopped {
		r.stopped = true
		r.full <- r.page
		close(r.full)
		<-r.done
	}
	if err := r.failure.Load(); err != nil {
		return *err
	}
	return nil
}
