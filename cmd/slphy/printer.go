package main

import "github.com/slphy/slphy/ue"

// lines gathers events, to print them in few writes.
type lines struct {
	out  *output
	text []byte
}

func (l *lines) add(e ue.Event) {
	const enough = 32 << 10
	if l.text = l.out.appendLine(l.text, &e); len(l.text) >= enough {
		l.flush()
	}
}

func (l *lines) flush() {
	if len(l.text) > 0 {
		_, _ = l.out.Write(l.text) // its errors stay with out, which stops the work
		l.text = l.text[:0]
	}
}

// printer prints a queue's events beside the run.
type printer struct {
	events *ue.Queue
	done   chan struct{}
}

func (o *output) startPrinter(events *ue.Queue) *printer {
	p := &printer{events, make(chan struct{})}
	go func() {
		defer close(p.done)
		l := lines{out: o}
		for e := range p.events.Events() {
			if l.add(e); len(p.events.Events()) == 0 {
				l.flush()
			}
		}
	}()
	return p
}

// finish waits until all has been printed.
func (p *printer) finish() {
	p.events.Close()
	<-p.done
}
