// Package loop sends prepared bursts on a radio, and records what it receives meanwhile.
//
// Nothing is computed while a radio streams, so a slow computer measures as well as a fast one.
package loop

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

// Burst is samples to send, at a time counted from the start of a take.
type Burst struct {
	At      int
	Samples []complex64
}

// Troubles counts the faults of a take by their kind.
type Troubles map[radio.FaultKind]int

func (t Troubles) String() string {
	var parts []string
	for _, kind := range slices.Sorted(maps.Keys(t)) {
		parts = append(parts, fmt.Sprintf("%d× %s", t[kind], kind))
	}
	return strings.Join(parts, ", ")
}

// Failure says that a measurement cannot be made, although the radio still streams. Any other error
// of this package is the radio's own, or the context's.
type Failure struct{ error }

// Failf returns a Failure.
func Failf(format string, args ...any) error { return Failure{fmt.Errorf(format, args...)} }

// Session is the use of one radio.
type Session struct {
	radio.Info
	radio    radio.Radio
	buffers  [][]complex64
	now      radio.Tick // after the last sample read
	elapsed  int64
	restarts int // of the clock, after a loss of unknown length
}

// New starts a session on a radio, which it does not close.
func New(r radio.Radio) *Session {
	s := &Session{Info: r.Info(), radio: r}
	for range max(s.Antennas, 1) {
		s.buffers = append(s.buffers, dsp.Make(s.Chunk))
	}
	return s
}

// Elapsed is how many samples have been read.
func (s *Session) Elapsed() int64 { return s.elapsed }

// Samples converts a time.
func (s *Session) Samples(d time.Duration) int { return int(math.Round(d.Seconds() * float64(s.Rate))) }

// Micros converts a number of samples to microseconds.
func (s *Session) Micros(samples float64) float64 { return 1e6 * samples / float64(s.Rate) }

// Gains is that of radio.Amplifier. A radio that is none has fixed gains.
func (s *Session) Gains() (rx, tx radio.Gain) {
	if a, ok := s.radio.(radio.Amplifier); ok {
		return a.Gains()
	}
	return rx, tx
}

// SetGains sets those of the gains that differ.
func (s *Session) SetGains(rx, tx dsp.DB) (err error) {
	a, ok := s.radio.(radio.Amplifier)
	oldRx, oldTx := s.Gains()
	if ok && tx != oldTx.Value {
		err = a.SetTxGain(tx)
	}
	if ok && err == nil && rx != oldRx.Value {
		err = a.SetRxGain(rx)
	}
	return err
}

// read takes up to most samples, and counts what has gone wrong.
func (s *Session) read(ctx context.Context, most int, troubles Troubles) (x []complex64, err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	for a, b := range s.buffers {
		s.buffers[a] = b[:min(most, s.Chunk)]
	}
	n, at, err := s.radio.Read(s.buffers)
	if err != nil {
		return nil, fmt.Errorf("the radio stopped: %w", err)
	}
	jumped := s.elapsed > 0 && at != s.now
	if s.elapsed > 0 && at < s.now {
		s.restarts++
	}
	s.now, s.elapsed = at+radio.Tick(n), s.elapsed+int64(n)
	for m, ok := s.radio.(radio.Monitor); ok; {
		var f radio.Fault
		if f, ok = m.Fault(); ok {
			troubles[f.Kind]++
			jumped = jumped && f.Kind != radio.Overflow
		}
	}
	if jumped {
		troubles[radio.Overflow]++
	}
	return s.buffers[0][:n], nil
}

// CatchUp reads and drops what a radio has buffered while nobody was reading. Each further attempt
// drops four times as much.
func (s *Session) CatchUp(ctx context.Context, attempt int) error {
	backlog := time.Millisecond
	if s.Radiates {
		backlog = 50 * time.Millisecond
	}
	for left, ignored := s.Samples(backlog<<(2*attempt)), (Troubles{}); left > 0; {
		x, err := s.read(ctx, left, ignored)
		if err != nil {
			return err
		}
		left -= len(x)
	}
	return nil
}

const runUp = 2 * time.Millisecond

// SafeLead is a lead at which no burst should be late.
func (s *Session) SafeLead() int { return 2*int(s.Lead) + s.Chunk + s.Samples(2*time.Millisecond) }

// Play starts a take as soon as it can, and hands each burst to the radio lead samples before its
// time. It fills heard, which may be nil, from the start of the take, and ends when all is out,
// or when the radio's clock starts anew.
func (s *Session) Play(ctx context.Context, bursts []Burst, lead int, heard []complex64) (Troubles, error) {
	// The run-up lets the reading catch up with the device, so that the first burst has its whole lead too.
	ahead := lead + s.Samples(runUp)
	troubles, start, length := Troubles{}, s.now+radio.Tick(ahead), len(heard)
	for _, b := range bursts {
		length = max(length, b.At+len(b.Samples))
	}
	for now, restarts := -ahead, s.restarts; now < length && s.restarts == restarts; now = int(s.now - start) {
		next := length
		for ; len(bursts) > 0 && bursts[0].At-lead <= now; bursts = bursts[1:] {
			if err := s.radio.Write([][]complex64{bursts[0].Samples}, start+radio.Tick(bursts[0].At)); errors.Is(err, radio.ErrLate) {
				troubles[radio.Late]++
			} else if err != nil {
				return nil, fmt.Errorf("the radio cannot send: %w", err)
			}
		}
		if len(bursts) > 0 {
			next = bursts[0].At - lead
		}
		x, err := s.read(ctx, next-now, troubles)
		if err != nil {
			return nil, err
		}
		if at := int(s.now-start) - len(x); at < len(heard) && at+len(x) > 0 {
			copy(heard[max(at, 0):], x[max(-at, 0):])
		}
	}
	return troubles, nil
}

// Record plays bursts at a safe lead, and returns length samples from their time 0. A take that a
// fault spoils is repeated.
func (s *Session) Record(ctx context.Context, bursts []Burst, length int) ([]complex64, error) {
	const attempts = 3
	heard := dsp.Make(length)
	for attempt := 0; ; attempt++ {
		if err := s.CatchUp(ctx, attempt); err != nil {
			return nil, err
		}
		troubles, err := s.Play(ctx, bursts, s.SafeLead()<<attempt, heard)
		switch {
		case err != nil:
			return nil, err
		case len(troubles) > 0 && attempt == attempts-1:
			return nil, Failf("%d attempts were all spoilt, the last by %v", attempts, troubles)
		case len(troubles) > 0:
			continue
		case math.IsNaN(dsp.Energy(heard)) || math.IsInf(dsp.Energy(heard), 0):
			return nil, errors.New("the radio gives samples that are not finite numbers")
		}
		return heard, nil
	}
}

// Settings lists a gain's settings from its own towards another, at least 1 dB apart.
func Settings(g radio.Gain, last dsp.DB) []dsp.DB {
	const rounding, most = 1e-9, 200
	settings := []dsp.DB{g.Value}
	if g.Step > 0 {
		stride := float64(g.Step) * math.Ceil(1/float64(g.Step)-rounding)
		for i := 1.0; i*stride <= math.Abs(float64(last-g.Value))+rounding && i < most; i++ {
			settings = append(settings, g.Value+dsp.DB(math.Copysign(i*stride, float64(last-g.Value))))
		}
	}
	return settings
}
