package zmq

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"time"

	"github.com/slphy/slphy/radio/internal/lockstep"
)

// sentSamples is the most in one message, well within srsRAN's buffers.
const sentSamples = 1 << 15

// sender serves one peer, and loses nothing: even as PUB it waits for its subscriber.
type sender struct {
	socket
	own     side
	key     string
	timeout time.Duration
	joined  chan struct{}
	failure error // once joined is closed
}

func startSender(ctx context.Context, l net.Listener, own side, key string, timeout time.Duration) *sender {
	s := &sender{own: own, key: key, timeout: timeout, joined: make(chan struct{})}
	go func() {
		defer close(s.joined)
		if s.Conn, s.failure = lockstep.Accept(ctx, l, 0); s.failure == nil {
			s.failure = s.handshake(own, timeout)
		}
	}()
	return s
}

// refusal returns why a peer could not join, if one has tried by now. s may be nil.
func (s *sender) refusal() error {
	if s == nil {
		return nil
	}
	select {
	case <-s.joined:
		return lockstep.Explain(s.failure, s.timeout)
	default:
		return nil
	}
}

func (s *sender) send(out *lockstep.Outbox) error {
	<-s.joined
	err := s.failure
	if err == nil {
		err = s.serve(out)
	}
	if err != nil {
		return fmt.Errorf("tx: %w", lockstep.Explain(err, s.timeout))
	}
	s.EndWriting()
	s.Drain()
	return nil
}

func (s *sender) serve(out *lockstep.Outbox) (err error) {
	// Each message starts with the same frames, but for REP's, which repeat those of the request.
	raw, most := make([]byte, 0, 3*maxControl+sentSamples*sampleBytes), sentSamples
	if s.own.kind == pub {
		if _, _, err := s.control(); err != nil { // the subscription
			return err
		}
		if s.key != "" {
			raw = appendFrame(raw, more, []byte(s.key))
		}
	}
	for {
		if out.Release(); s.own.kind == rep && !out.Ended() {
			if raw, most, err = s.hearRequest(raw[:0]); err != nil {
				return err
			}
		}
		x, _ := out.Next(most)
		if x == nil {
			return nil
		}
		message := appendHeader(raw, 0, len(x[0])*sampleBytes)
		for _, v := range x[0] {
			message = le.AppendUint64(message, uint64(math.Float32bits(real(v)))|uint64(math.Float32bits(imag(v)))<<32)
		}
		if _, err := s.Write(message); err != nil {
			return err
		}
	}
}

// hearRequest returns the frames that route the reply, and how many samples it may have. GNU Radio
// asks for a number; srsRAN sends one byte.
func (s *sender) hearRequest(envelope []byte) (_ []byte, most int, err error) {
	for {
		f, body, err := s.control()
		switch {
		case err != nil:
			return nil, 0, err
		case f.flags&command != 0:
		case len(envelope) > maxControl:
			return nil, 0, errors.New("the peer's request has no end")
		case f.flags&more != 0:
			envelope = appendFrame(envelope, more, body)
		case len(body) == 4:
			return envelope, int(min(max(le.Uint32(body), 1), sentSamples)), nil
		default:
			return envelope, sentSamples, nil
		}
	}
}
