package zmq

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/lockstep"
)

const sampleBytes = 8

var (
	le = binary.LittleEndian
	// request is srsRAN's one byte, after REQ's empty frame. GNU Radio takes it for "any number".
	request = []byte{more, 0, 0, 1, 0xff}
	// tagHeader starts each message of a GNU Radio sink that passes tags.
	tagHeader = []byte{0xf0, 0x5f, 1}
)

// receiver reads samples from the last frame of each message.
type receiver struct {
	socket
	asks  bool
	left  int // samples in the frame
	given radio.Tick
}

func connect(ctx context.Context, own side, key string, o *lockstep.Options) (*receiver, error) {
	c, err := lockstep.Dial(ctx, own.address, o.Wait)
	if err != nil {
		return nil, err
	}
	r := &receiver{socket: socket{c}, asks: own.kind == req}
	if err = r.handshake(own, o.Timeout); err == nil && own.kind == sub {
		_, err = r.Write(appendFrame(nil, 0, append([]byte{1}, key...)))
	}
	r.ask()
	return r, err
}

// ask requests the next message, which can then be on its way while this one is worked on.
func (r *receiver) ask() {
	if r.asks {
		_, _ = r.Write(request) // if the peer has gone, reading says so after its last samples
	}
}

func (r *receiver) nextFrame() error {
	f, err := r.header()
	if err != nil {
		return err
	}
	if f.flags != 0 { // a command, a key or REQ's empty frame
		_, err := r.body(f)
		return err
	}
	r.ask()
	if r.left = f.size / sampleBytes; r.given == 0 && f.size > len(tagHeader) {
		if head, _ := r.In.Peek(len(tagHeader)); bytes.Equal(head, tagHeader) { // a failure comes again
			return errors.New("the peer sends GNU Radio's stream tags with its samples: turn Pass Tags off")
		}
	}
	if f.size%sampleBytes != 0 {
		return fmt.Errorf("the peer sent a message of %d bytes, which is not whole samples of complex float32", f.size)
	}
	return nil
}

// Receive implements lockstep.Receiver.
func (r *receiver) Receive(antennas [][]complex64, deadline time.Time) (int, error) {
	err := r.SetReadDeadline(deadline)
	for err == nil && r.left == 0 {
		err = r.nextFrame()
	}
	if err == nil {
		_, err = r.In.Peek(sampleBytes)
	}
	if err != nil {
		return 0, err
	}
	x := antennas[0][:min(len(antennas[0]), r.left, r.In.Buffered()/sampleBytes)]
	raw, _ := r.In.Peek(len(x) * sampleBytes) // that much is there
	for i := range x {
		v := le.Uint64(raw[i*sampleBytes:])
		x[i] = complex(math.Float32frombits(uint32(v)), math.Float32frombits(uint32(v>>32)))
	}
	r.left, r.given = r.left-len(x), r.given+radio.Tick(len(x))
	_, err = r.In.Discard(len(raw))
	return len(x), err
}

// Ready implements lockstep.Receiver.
func (r *receiver) Ready() bool { return r.left > 0 && r.In.Buffered() >= sampleBytes }

// Known implements lockstep.Receiver.
func (r *receiver) Known() radio.Tick { return r.given + radio.Tick(r.left) }

// Stop implements lockstep.Receiver.
func (r *receiver) Stop() { _ = r.Close() } // nothing that was written matters any more
