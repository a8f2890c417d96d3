package main

import (
	"bufio"

	"github.com/slphy/slphy/ue"
)

// printer prints a recording's events beside the decoding, in few writes. It loses none.
type printer struct {
	events *ue.Queue
	done   chan struct{}
}

func (o *output) startPrinter() *printer {
	const waiting = 1024
	p := &printer{ue.NewQueue(waiting, false), make(chan struct{})}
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
