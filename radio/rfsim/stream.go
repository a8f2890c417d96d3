package rfsim

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/lockstep"
)

const (
	serverMagic = 0xb5b5b5b5b5b5b5b5
	clientMagic = 0xa5a5a5a5a5a5a5a5
	magicBytes  = 8
	headerBytes = 24 // after any magic
	sampleBytes = 4

	// OpenAirInterface's fixed-point receiver is scaled for a 12-bit converter.
	fullScale = 1 << 11

	maxSamples  = 6144000 // in a block: all of OpenAirInterface's buffer
	maxAntennas = 64
	sentSamples = 1 << 15
)

var le = binary.LittleEndian

// stream is the connection. Its times are on the clock that both sides share.
type stream struct {
	conn       *lockstep.Conn
	header     Header
	serves     bool
	origin     radio.Tick // the radio's time 0
	longestGap radio.Tick

	block   block      // what is left of the one being read
	dropped bool       // it is not used
	blocks  int        // so far
	known   radio.Tick // the end of the last one that is used
	given   radio.Tick // samples, from the origin
}

type block struct {
	count, antennas int
	at              radio.Tick
}

func (s *stream) magics() (own, peer uint64) {
	if s.serves {
		return serverMagic, clientMagic
	}
	return clientMagic, serverMagic
}

// readHeader consumes nothing unless it succeeds.
func (s *stream) readHeader() (block, error) {
	raw, err := s.conn.In.Peek(magicBytes)
	if err != nil {
		return block{}, err
	}
	_, want := s.magics()
	size, first := headerBytes, le.Uint64(raw)
	switch {
	case s.header == Develop && first == want:
		return block{}, fmt.Errorf("the peer uses the header of sl-1.0, not that of develop: set header=%s", Release)
	case s.header == Release && first != want:
		return block{}, fmt.Errorf("a block starts with %x, not with the magic number %x: the peer is not an rfsimulator, or needs header=%s", raw, want, Develop)
	case s.header == Release:
		size += magicBytes
	}
	if raw, err = s.conn.In.Peek(size); err != nil {
		return block{}, err
	}
	raw = raw[size-headerBytes:]
	count, antennas, at := le.Uint32(raw), le.Uint32(raw[4:]), le.Uint64(raw[8:])
	if count < 1 || count > maxSamples || antennas < 1 || antennas > maxAntennas || int64(at) > math.MaxInt64/2 || int64(at) < -maxSamples {
		return block{}, fmt.Errorf("the peer is not an rfsimulator, or is out of step: a block claims %d samples on %d antennas at time %d, and the limits are %d and %d",
			count, antennas, at, maxSamples, maxAntennas)
	}
	_, err = s.conn.In.Discard(size)
	return block{int(count), int(antennas), radio.Tick(at)}, err
}

// hearGreeting takes the header and the time from a server's first block.
func (s *stream) hearGreeting() error {
	raw, err := s.conn.In.Peek(magicBytes)
	if err != nil {
		return err
	}
	if s.header == "" {
		if s.header = Develop; le.Uint64(raw) == serverMagic {
			s.header = Release
		}
	}
	if s.block, err = s.readHeader(); err != nil {
		return err
	}
	s.origin, s.dropped, s.blocks = s.block.at, true, 1
	if s.origin == 0 {
		err = s.awaitStart()
	} else if s.header == Release {
		s.origin++
	}
	if err == nil && s.header == Develop {
		return s.greet(max(s.origin-1, 0)) // the server discards a client's first block
	}
	return err
}

// awaitStart takes the time from the block after a greeting stamped 0, which only says that the server
// has sent nothing yet. A server that sends none is waiting for us, and is taken to start at 0.
func (s *stream) awaitStart() error {
	const patience = 500 * time.Millisecond
	if _, err := s.conn.In.Discard(s.block.count * s.block.antennas * sampleBytes); err != nil {
		return err
	}
	if err := s.conn.SetReadDeadline(lockstep.Deadline(patience)); err != nil {
		return err
	}
	b, err := s.readHeader()
	if s.block, s.dropped = b, false; errors.Is(err, os.ErrDeadlineExceeded) {
		return nil
	}
	s.origin, s.known = max(b.at, 0), b.at+radio.Tick(b.count)
	return err
}

// nextBlock starts on the peer's next block. As in OpenAirInterface, one that overlaps the last is
// dropped whole.
func (s *stream) nextBlock() (err error) {
	if s.block, err = s.readHeader(); err != nil {
		return err
	}
	b := s.block
	if gap := b.at - max(s.known, s.origin); gap > s.longestGap {
		return fmt.Errorf("the peer's timestamps jump ahead by %d samples; the limit is %d", gap, s.longestGap)
	}
	greeting := s.blocks == 0 && s.header == Develop && b.count == 1
	if s.blocks, s.dropped = s.blocks+1, greeting || s.known != 0 && b.at < s.known; !s.dropped {
		s.known = b.at + radio.Tick(b.count)
	}
	return nil
}

// Receive implements lockstep.Receiver.
func (s *stream) Receive(antennas [][]complex64, deadline time.Time) (int, error) {
	if err := s.conn.SetReadDeadline(deadline); err != nil {
		return 0, err
	}
	for b := &s.block; ; {
		if b.count == 0 {
			if err := s.nextBlock(); err != nil {
				return 0, err
			}
		}
		ahead := b.at - s.origin - s.given
		if ahead > 0 && !s.dropped { // a gap is silence
			n := int(min(ahead, radio.Tick(len(antennas[0]))))
			decode(antennas, nil, n, 0)
			s.given += radio.Tick(n)
			return n, nil
		}
		stride := sampleBytes * b.antennas
		if _, err := s.conn.In.Peek(stride); err != nil {
			return 0, err
		}
		raw, _ := s.conn.In.Peek(s.conn.In.Buffered()) // that much is there
		n, used := min(b.count, len(raw)/stride), ahead == 0 && !s.dropped
		if used {
			n = min(n, len(antennas[0]))
			decode(antennas, raw, n, b.antennas)
			s.given += radio.Tick(n)
		} else if !s.dropped {
			n = min(n, int(-ahead)) // from before the origin
		}
		b.count, b.at = b.count-n, b.at+radio.Tick(n)
		if _, err := s.conn.In.Discard(n * stride); err != nil || used {
			return n, err
		}
	}
}

// decode gives each antenna n samples from the peer's antenna of the same number, or else silence.
func decode(antennas [][]complex64, raw []byte, n, sent int) {
	for a, x := range antennas {
		if a >= sent {
			clear(x[:n])
			continue
		}
		for i := range x[:n] {
			v := le.Uint32(raw[(i*sent+a)*sampleBytes:])
			x[i] = complex(float32(int16(v))/fullScale, float32(int16(v>>16))/fullScale)
		}
	}
}

// Ready implements lockstep.Receiver.
func (s *stream) Ready() bool {
	return s.block.count > 0 && !s.dropped && s.block.at >= s.origin+s.given && s.conn.In.Buffered() >= sampleBytes*s.block.antennas
}

// Known implements lockstep.Receiver.
func (s *stream) Known() radio.Tick { return s.known - s.origin }

// Stop implements lockstep.Receiver.
func (s *stream) Stop() { s.conn.Drain() }

func (s *stream) appendBlock(raw []byte, antennas [][]complex64, at radio.Tick) []byte {
	if own, _ := s.magics(); s.header == Release {
		raw = le.AppendUint64(raw, own)
	}
	raw = le.AppendUint32(le.AppendUint32(raw, uint32(len(antennas[0]))), uint32(len(antennas)))
	raw = le.AppendUint64(le.AppendUint64(raw, uint64(at)), 0)
	for i := range antennas[0] {
		for _, x := range antennas {
			var v uint32
			if x[i] != 0 {
				v = level(real(x[i])) | level(imag(x[i]))<<16
			}
			raw = le.AppendUint32(raw, v)
		}
	}
	return raw
}

func level(v float32) uint32 {
	return uint32(uint16(int16(min(max(int(math.RoundToEven(float64(v)*fullScale)), math.MinInt16), math.MaxInt16))))
}

func (s *stream) greet(at radio.Tick) error {
	_, err := s.conn.Write(s.appendBlock(nil, [][]complex64{{0}}, at))
	return err
}

func (s *stream) send(out *lockstep.Outbox) error {
	defer s.conn.EndWriting()
	raw := make([]byte, 0, magicBytes+headerBytes+sentSamples*sampleBytes*radio.MaxAntennas)
	for {
		x, at := out.Next(sentSamples)
		if x == nil {
			return nil
		}
		if _, err := s.conn.Write(s.appendBlock(raw, x, s.origin+at)); err != nil {
			return err
		}
	}
}
