package main

import (
	"slices"

	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/file"
)

// looper is a file.Transmitter whose recording is one period, to be played over and over. What a burst has
// before the period's start goes to its end.
type looper struct {
	file.Transmitter
	// first is the time at which the period starts, and length how long it is.
	first, length radio.Tick

	head [][]complex64
}

// Write implements radio.Radio. Bursts outside the period are left out, and so is one that runs on into
// the next, where the head of the first takes its place.
func (l *looper) Write(burst [][]complex64, at radio.Tick) error {
	at -= l.first
	if end := at + radio.Tick(len(burst[0])); end <= 0 || end > l.length {
		return nil
	}
	if at < 0 {
		burst = slices.Clone(burst)
		for a, x := range burst {
			l.head, burst[a] = append(l.head, slices.Clone(x[:-at])), x[-at:]
		}
	}
	return l.Transmitter.Write(burst, max(at, 0))
}

// Pad fills the recording up to the period's end.
func (l *looper) Pad() error {
	if l.head == nil {
		return l.SilenceUntil(l.length)
	}
	n := min(radio.Tick(len(l.head[0])), l.length-radio.Tick(l.Samples()))
	for a, x := range l.head {
		l.head[a] = x[radio.Tick(len(x))-n:]
	}
	return l.Transmitter.Write(l.head, l.length-n)
}
