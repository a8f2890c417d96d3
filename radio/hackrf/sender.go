package hackrf

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio/internal/stream"
	"github.com/slphy/slphy/radio/internal/untimed"
)

// sender is a board that sends.
type sender struct {
	*board
	rate          dsp.Hz
	queue         *untimed.Queue
	scratch       []complex64
	running       bool
	ending, ended atomic.Bool // the stream is to end; the library has been told
	flushed       atomic.Bool
	supplied      chan struct{} // holds a token if a block has been taken since it was last emptied

	paced int64 // the place in the queue up to which silence has been read
	left  int   // of the block before that
}

func newSender(b *board, rate dsp.Hz) *sender {
	b.gain = txGains
	return &sender{board: b, rate: rate, queue: untimed.NewQueue(), scratch: dsp.Make(blockLength), supplied: make(chan struct{}, 1), paced: blocksOnUSB * blockLength}
}

func (s *sender) amplify(want dsp.DB) error {
	g := stream.Nearest(s.gain, want)
	err := s.api.check(s.api.setTxVGA(s.handle, uint32(g)), "set the gain")
	if err == nil {
		s.gain.Value = g
	}
	return err
}

func (s *sender) start() error {
	a, h := s.api, s.handle
	// With a limit, here half a second's bytes, the firmware stops by itself if the program is killed.
	if err := errors.Join(a.check(a.setTxLimit(h, uint32(s.rate)), "count shortfalls"), a.check(a.enableFlush(h, a.onFlush, h), "prepare the flush")); err != nil {
		return err
	}
	streams.Store(h, s)
	err := a.check(a.startTX(h, a.onSend, h), "start to send")
	s.running = err == nil
	return err
}

// supply fills a transfer, and reports whether the stream goes on.
func (s *sender) supply(bytes []int8) bool {
	x := s.scratch[:len(bytes)/2]
	pending := s.queue.Take(x)
	if pending {
		quantiseAll(bytes, x)
	} else {
		clear(bytes)
	}
	select {
	case s.supplied <- struct{}{}:
	default:
	}
	s.ended.Store(!pending && s.ending.Load())
	return !s.ended.Load()
}

func quantiseAll(bytes []int8, x []complex64) {
	for i, v := range x {
		bytes[2*i], bytes[2*i+1] = quantise(real(v)), quantise(imag(v))
	}
}

// quantise rounds, and clips where a cast would wrap around.
func quantise(v float32) int8 {
	switch v *= 128; {
	case v >= 127:
		return 127
	case v > -128:
		return int8(int32(v+128.5) - 128)
	}
	return -128
}

// next waits until the board has taken another block.
func (s *sender) next() error {
	for taken, _ := s.queue.Span(); taken < s.paced+blockLength; taken, _ = s.queue.Span() {
		if _, err := await(s.board, s.supplied); err != nil {
			return err
		}
	}
	s.paced, s.left = s.paced+blockLength, blockLength
	return nil
}

// read gives silence at the pace of the board's clock.
func (s *sender) read(dst []complex64) int {
	n := min(len(dst), s.left)
	clear(dst[:n])
	s.left -= n
	return n
}

// stop lets the queued bursts out first, since stopping would cut off what the board still holds.
func (s *sender) stop() (err error) {
	a := s.api
	if s.running {
		s.ending.Store(true)
		err = stream.Await(context.Background(), stream.Patience, "the HackRF has not sent its last samples", func() (bool, error) {
			_, gone := s.hasClock()
			err := cmp.Or(gone, s.readState())
			return s.flushed.Load() || s.state.mode == 0, err
		})
		err = errors.Join(err, a.check(a.stopTX(s.handle), "stop sending"), a.check(a.setTxLimit(s.handle, 0), "restore its limit"))
		// Stopping does not wait for a flush that it cancels, and closing would free that in flight.
		_ = stream.Await(context.Background(), time.Second, "", func() (bool, error) { return s.flushed.Load() || !s.ended.Load(), nil })
	}
	return errors.Join(err, s.close())
}
