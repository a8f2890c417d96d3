package analysis

import (
	"errors"
	"io"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

// Listener is an Analyser with a receiver of its own, for samples that no listener reads.
type Listener struct {
	analyser *Analyser
	receiver *ue.UE
	feed     *feed
}

// feed is a radio that gives what it was last handed.
type feed struct {
	info     radio.Info
	channels [][]complex64
	read     int
	at       radio.Tick
}

func (f *feed) Info() radio.Info { return f.info }

func (f *feed) Read(antennas [][]complex64) (n int, at radio.Tick, err error) {
	if f.channels == nil {
		return 0, 0, io.EOF
	}
	for i, x := range antennas {
		n = copy(x, f.channels[i][f.read:])
	}
	at, f.read = f.at+radio.Tick(f.read), f.read+n
	return n, at, nil
}

func (*feed) Write([][]complex64, radio.Tick) error { return errors.ErrUnsupported }

func (*feed) Close() error { return nil }

// NewListener returns a listener.
func NewListener(o Options) (l *Listener, err error) {
	l = &Listener{analyser: New(o), feed: &feed{info: o.Info}}
	// The search is wide, since the recorder may be at one end of what the senders allow for.
	l.receiver, err = ue.New(o.Config, l.feed, ue.Options{Role: configs.RoleListen, Start: o.Start, MaxPPM: 2 * ue.DefaultMaxCFO, Emit: l.analyser.Event})
	return l, err
}

// Samples takes the next of each channel, up to Info.Chunk.
func (l *Listener) Samples(channels [][]complex64, at radio.Tick) (err error) {
	l.analyser.Samples(channels, at)
	for l.feed.channels, l.feed.read, l.feed.at = channels, 0, at; err == nil && l.feed.read < len(channels[0]); {
		err = l.receiver.Step()
	}
	return err
}

// Finish is that of an Analyser.
func (l *Listener) Finish() (*Result, error) {
	l.feed.channels = nil
	if err := l.receiver.Step(); !errors.Is(err, io.EOF) {
		return nil, err
	}
	return l.analyser.Finish(), nil
}

// Clips analyses short recordings of known bursts, as if each followed the last.
type Clips struct {
	Info     radio.Info
	analyser *Analyser
	at       radio.Tick
}

// Add takes samples, and the events that were sent in them. Their Sample counts from the first.
func (c *Clips) Add(config *configs.Config, heard []complex64, sent []ue.Event) {
	if c.analyser == nil {
		info := c.Info
		info.Antennas, info.Chunk = 1, 2*len(heard)
		c.analyser = New(Options{Config: config, Info: info})
		c.analyser.clips = true
	}
	c.analyser.Samples([][]complex64{heard}, c.at)
	for _, e := range sent {
		e.Sample += c.at
		c.analyser.Event(e)
	}
	c.at += radio.Tick(len(heard))
}

// Finish returns the plots, or nil if there was no clip.
func (c *Clips) Finish() *Result {
	if c.analyser == nil {
		return nil
	}
	return c.analyser.Finish()
}
