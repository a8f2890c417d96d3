package intake

import (
	"errors"
	"io"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

// Listener is a listening UE on a recording that may have I and Q swapped. Until it has found a signal,
// a second UE searches the mirror image, and takes its place if that is where the signal is. So one
// pass serves, and a pipe will do.
type Listener struct {
	*ue.UE
	// Swapped says that the signal was found in the mirror image.
	Swapped bool
	// Quiet keeps the mirror image's events back, for a caller that would start again.
	Quiet bool

	scout   *ue.UE // nil once it is decided
	cleaner *Cleaner
	shared  shared
	emit    func(ue.Event)
	found   bool
}

// shared is the last samples read, for the scout.
type shared struct {
	radio.Radio
	last    [][]complex64
	at      radio.Tick
	err     error
	sharing bool
}

// tee is the radio of the UE that reads the recording as it is.
type tee struct{ *shared }

func (t tee) Read(antennas [][]complex64) (n int, at radio.Tick, err error) {
	n, t.at, t.err = t.Radio.Read(antennas)
	for a := 0; t.sharing && a < len(t.last); a++ {
		t.last[a] = t.last[a][:n]
		conjugate(t.last[a], antennas[a][:n])
	}
	return n, t.at, t.err
}

// image is the scout's radio. The two UEs are alike, so each asks for as many samples as the other.
type image struct{ *shared }

func (m image) Read(antennas [][]complex64) (int, radio.Tick, error) {
	if !m.sharing {
		return m.Radio.Read(antennas)
	}
	for a, x := range m.last {
		copy(antennas[a], x)
	}
	return len(m.last[0]), m.at, m.err
}

// NewListener listens to r, which gives a cleaner's samples. Unless o.Role is to listen, or if the
// cleaner mirrors already, it is a plain UE.
func NewListener(c *configs.Config, r radio.Radio, cleaner *Cleaner, o ue.Options) (l *Listener, err error) {
	l = &Listener{cleaner: cleaner, emit: o.Emit, shared: shared{Radio: r, sharing: true}}
	if o.Role != configs.RoleListen || cleaner.Mirror {
		l.UE, err = ue.New(c, r, o)
		return l, err
	}
	for range r.Info().Antennas {
		l.shared.last = append(l.shared.last, dsp.Make(r.Info().Chunk))
	}
	o.Emit = func(e ue.Event) {
		l.found = l.found || isSignal(&e)
		l.emit(e)
	}
	if l.UE, err = ue.New(c, tee{&l.shared}, o); err != nil {
		return nil, err
	}
	o.Emit = func(e ue.Event) {
		if l.Swapped = l.Swapped || isSignal(&e); l.Swapped && !l.Quiet {
			l.emit(e)
		}
	}
	l.scout, err = ue.New(c, image{&l.shared}, o)
	return l, err
}

// isSignal reports whether an event leaves no doubt. A PSFCH has no CRC, so it must be strong.
func isSignal(e *ue.Event) bool {
	const strong = 10 // dB
	return e.Type == ue.EventSSB || e.Type == ue.EventPSCCH || e.Type == ue.EventPSFCH && e.Quality.SNR > strong
}

// Step is UE.Step.
func (l *Listener) Step() error {
	err := l.UE.Step()
	if l.scout == nil || err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if !l.found {
		if scouted := l.scout.Step(); l.Swapped {
			l.UE, l.cleaner.Mirror, err = l.scout, true, scouted
		}
	}
	if l.found || l.Swapped {
		l.scout, l.shared.sharing = nil, false
	}
	return err
}
