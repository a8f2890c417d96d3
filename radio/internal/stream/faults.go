// Package stream holds what the hardware drivers share: faults, gains, and the bookkeeping of a
// device with timestamps.
package stream

import "github.com/slphy/slphy/radio"

// Faults is a radio.Monitor of bounded size. When it is full, newer faults are left out.
type Faults chan radio.Fault

// NewFaults returns an empty queue.
func NewFaults() Faults { return make(Faults, 256) }

// Report adds a fault. Any goroutine may call it.
func (q Faults) Report(kind radio.FaultKind, at radio.Tick) {
	select {
	case q <- radio.Fault{Kind: kind, At: at}:
	default:
	}
}

// Fault implements radio.Monitor.
func (q Faults) Fault() (f radio.Fault, ok bool) {
	select {
	case f = <-q:
		return f, true
	default:
		return f, false
	}
}
