package file

import (
	"slices"

	"github.com/slphy/slphy/radio"
)

// Loop is a Transmitter whose recording is one period, to be played over and over. What a burst has
// before the period's start goes to its end.
type Loop struct {
	Transmitter
	// First is the time at which the period starts, and Length how long it is.
	First, Length radio.Tick

	head [][]complex64
}

// Write implements radio.Radio. Bursts outside the period are left out, and so is one that runs on into
// the next, where the head of the first takes its place.
func (l *Loop) Write(burst [][]complex64, at radio.Tick) error {
	at -= l.First
	if end := at + radio.Tick(len(burst[0])); end <= 0 || end > l.Length {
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
func (l *Loop) Pad() error {
	if l.head == nil {
		return l.SilenceUntil(l.Length)
	}
	n := min(radio.Tick(len(l.head[0])), l.Length-l.next)
	for a, x := range l.head {
		l.head[a] = x[radio.Tick(len(x))-n:]
	}
	return l.Transmitter.Write(l.head, l.Length-n)
}
