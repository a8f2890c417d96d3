// Package untimed gives timestamps to a device that has none. Both of its streams run without a
// break, so counting samples keeps time, and hearing its own burst ties one count to the other.
package untimed

import (
	"errors"
	"hash/crc32"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/stream"
)

const (
	probeTries = 4
	probeWait  = 400 * time.Millisecond
)

var errUnheard = errors.New("the receiver does not hear the transmitter, so a radio without timestamps cannot time its bursts: " +
	"couple the two through attenuators or antennas, and raise tx_gain or rx_gain")

// Slip is what went wrong before some samples.
type Slip struct {
	Lost   int  // received samples that are missing, counted
	RX, TX bool // that stream has been broken for an unknown time
}

// Device is a pair of unbroken streams. The one that sends takes its samples from a Queue.
type Device interface {
	Start() error
	Receive(x []complex64) (n int, s Slip, err error)
}

// Config describes a device.
type Config struct {
	Info          radio.Info
	Queue         *Queue // nil for a listener
	Offset, Width dsp.Hz // of the band that may be sent in, from Info.Centre
	// InFlight is how many samples from before a break may still arrive after it is reported.
	InFlight int
	// Ahead is, for a deaf device, the place in the Queue of tick 0.
	Ahead int64
}

// Stream is the Info, Read, Write and Fault of a radio.
type Stream struct {
	stream.Faults
	config  Config
	device  Device
	prober  *prober // nil unless the device both sends and hears
	scratch []complex64

	started  bool
	received int64 // samples counted so far
	// A tick is a count of received samples plus rxBase. Adding txBase gives its place in the Queue.
	rxBase, txBase int64
	next           radio.Tick
	rxVoid, txVoid bool // that count has lost its tie to the ticks
}

// New returns a stream that starts the device when it is first used.
func New(d Device, c Config) *Stream {
	s := &Stream{Faults: stream.NewFaults(), config: c, device: d, scratch: dsp.Make(c.Info.Chunk), txBase: c.Ahead}
	if c.Queue != nil && !c.Info.Deaf {
		const inner = 0.9 // of the band
		s.prober = newProber(float64(c.Offset/c.Info.Rate), inner*float64(c.Width/c.Info.Rate), uint64(crc32.ChecksumIEEE([]byte(c.Info.Serial))))
	}
	return s
}

// Info implements radio.Radio.
func (s *Stream) Info() radio.Info { return s.config.Info }

// Next is the tick after the last one read.
func (s *Stream) Next() radio.Tick { return s.next }

// ready starts the device, and ties its counts to the ticks.
func (s *Stream) ready() error {
	if !s.started {
		if err := s.device.Start(); err != nil {
			return err
		}
		s.started, s.rxVoid, s.txVoid = true, s.prober != nil, s.prober != nil
	}
	switch {
	case s.prober != nil && (s.rxVoid || s.txVoid):
		return s.align()
	case s.rxVoid:
		for end := s.received + int64(s.config.InFlight); s.received < end; {
			if _, broken, err := s.receive(s.scratch); err != nil {
				return err
			} else if broken {
				end = s.received + int64(s.config.InFlight)
			}
		}
		s.restart()
	}
	return nil
}

// restart steps the ticks back, which tells the reader that its timing is void.
func (s *Stream) restart() {
	s.rxBase, s.rxVoid = max(int64(s.next)-int64(s.config.Info.Chunk), 0)-s.received, false
}

// receive counts samples and reports faults. broken says that a count has just lost its tie.
func (s *Stream) receive(x []complex64) (n int, broken bool, err error) {
	n, slip, err := s.device.Receive(x)
	s.received += int64(slip.Lost + n)
	if slip.Lost > 0 || slip.RX {
		s.Report(radio.Overflow, s.next)
	}
	if slip.TX {
		s.Report(radio.Underflow, s.next)
	}
	// A deaf device is its own time, and only stands still for a moment.
	if slip.TX = slip.TX && s.prober != nil; slip.TX {
		s.config.Queue.discard() // these would all be late
	}
	s.rxVoid, s.txVoid = s.rxVoid || slip.RX, s.txVoid || slip.TX
	return n, slip.RX || slip.TX, err
}

// align measures the offset between the counts. The one that is sound then gives the other its
// ticks, so that timing lasts through a break in either.
func (s *Stream) align() error {
	for range probeTries {
		offset, ok, err := s.measure()
		if err != nil {
			return err
		} else if !ok {
			continue
		}
		if s.rxVoid && s.txVoid {
			s.restart()
		}
		if s.rxVoid {
			s.rxBase = -offset - s.txBase
		}
		s.txBase, s.rxVoid, s.txVoid = -offset-s.rxBase, false, false
		return nil
	}
	return errUnheard
}

// measure sends a probe, and returns how far the received count is ahead of the sent one.
func (s *Stream) measure() (offset int64, ok bool, err error) {
	burst, place := s.prober.next(), int64(0)
	for err = radio.ErrLate; errors.Is(err, radio.ErrLate); {
		taken, end := s.config.Queue.Span()
		place = max(taken, end) + probeLength
		err = s.config.Queue.put(burst, place)
	}
	for end := s.received + int64(stream.Ticks(probeWait, s.config.Info.Rate)+s.config.Info.Lead); err == nil && s.received < end; {
		n, broken, err := s.receive(s.scratch)
		if broken || err != nil {
			return 0, false, err
		}
		if start, found := s.prober.find(s.scratch[:n], s.received-int64(n)); found {
			return start - place, true, nil
		}
	}
	return 0, false, err
}

// Read implements radio.Radio. Samples that arrive while the counts are untied are left out.
func (s *Stream) Read(antennas [][]complex64) (int, radio.Tick, error) {
	for {
		if err := s.ready(); err != nil {
			return 0, 0, err
		}
		n, broken, err := s.receive(antennas[0][:min(len(antennas[0]), s.config.Info.Chunk)])
		if err != nil {
			return 0, 0, err
		}
		if !broken {
			s.next = radio.Tick(s.received + s.rxBase)
			return n, s.next - radio.Tick(n), nil
		}
	}
}

// Write implements radio.Radio.
func (s *Stream) Write(burst [][]complex64, at radio.Tick) error {
	if s.config.Queue == nil {
		return stream.ErrListener
	}
	if err := stream.CheckBurst(burst, 1); err != nil {
		return err
	}
	if err := s.ready(); err != nil {
		return err
	}
	if at < s.next {
		return radio.ErrLate
	}
	return s.config.Queue.put(burst[0], int64(at)+s.txBase)
}
