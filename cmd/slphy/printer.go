package main

import (
	"bufio"

	"github.com/slphy/slphy/ue"
)

// printer prints a queue's events beside the run, in few writes.
type printer struct {
	events *ue.Queue
	done   chan struct{}
}

func (o *output) startPrinter(events *ue.Queue) *printer {
	p := &printer{events, make(chan struct{})}
	go func() {
		defer close(p.done)
		w := bufio.NewWriterSize(o, 64<<10) // its errors stay with o, which stops the work
		for e := range p.events.Events() {
			if line := o.line(&e); line != nil {
				_, _ = w.Write(append(line, '\n'))
			}
			if len(p.events.Events()) == 0 {
				_ = w.Flush()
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
