package main

import (
	"io"
	"os"
	"slices"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/slphy/slphy/internal/monitor"
	"github.com/slphy/slphy/internal/status"
)

const redrawEvery = 250 * time.Millisecond

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// canRedraw reports whether w is a terminal that can move its cursor.
func canRedraw(w io.Writer) bool {
	return isTerminal(w) && os.Getenv("TERM") != "dumb" && os.Getenv("TERM") != ""
}

// showStatus puts a status display in place of the events' lines, until end is called. Other output
// appears above it.
func (o *output) showStatus(m *monitor.Monitor, url string) (end func()) {
	o.hasStatus = true
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for tick := time.Tick(redrawEvery); ; {
			select {
			case <-stop:
				return
			case <-tick:
				o.drawStatus(new(m.State()), url)
			}
		}
	}()
	return sync.OnceFunc(func() {
		close(stop)
		<-stopped
		o.endProgress()
		o.listTrouble(m.State().Notices)
	})
}

func (o *output) drawStatus(s *monitor.State, url string) {
	screen := status.Screen{Width: 80, Height: 24, Colour: os.Getenv("NO_COLOR") == ""}
	if width, height, err := term.GetSize(int(o.stdout.(*os.File).Fd())); err == nil && width > 0 && height > 0 {
		screen.Width, screen.Height = width, height
	}
	frame := status.Frame(s, url, screen)
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.write([]byte(frame))
	o.statusDrawn = true
}

// listTrouble leaves the last faults and drops on the screen, since the summary only counts them.
func (o *output) listTrouble(notices []monitor.Line) {
	const most = 5
	if notices = slices.DeleteFunc(notices, func(l monitor.Line) bool { return !l.Bad }); len(notices) > 0 {
		o.text("\nThe latest trouble (--plain prints every event)")
	}
	for _, l := range notices[max(len(notices)-most, 0):] {
		o.text("%s", l.Text)
	}
}
