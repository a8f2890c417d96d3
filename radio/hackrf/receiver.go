package hackrf

import (
	"errors"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio/internal/stream"
)

// heldBlocks lets the reader fall a quarter of a second behind.
const heldBlocks = 32

// block is one transfer's samples, I then Q.
type block struct {
	bytes []int8
	lost  int // samples before it for which there was no room
}

// receiver is a board that receives.
type receiver struct {
	*board
	running    bool
	free, full chan *block
	lost       int // the callback's

	current *block
	left    []int8
	dc      complex64
	settled bool
}

func newReceiver(b *board) *receiver {
	r := &receiver{board: b, free: make(chan *block, heldBlocks), full: make(chan *block, heldBlocks)}
	r.gain = rxGains
	for range heldBlocks {
		r.free <- &block{bytes: make([]int8, 2*blockLength)}
	}
	return r
}

// amplify shares a gain between the two stages, the first taking half until it has no more.
func (r *receiver) amplify(want dsp.DB) error {
	a, g := r.api, stream.Nearest(r.gain, want)
	lna := min((uint32(g)/2+4)&^7, 40)
	if err := errors.Join(a.check(a.setLNA(r.handle, lna), "set the LNA's gain"), a.check(a.setVGA(r.handle, uint32(g)-lna), "set the VGA's gain")); err != nil {
		return err
	}
	r.gain.Value, r.settled = g, false
	return nil
}

func (r *receiver) start() error {
	a := r.api
	// Another program may have left a limit, at which an overflow would end the stream.
	if err := a.check(a.setRxLimit(r.handle, 0), "count shortfalls"); err != nil {
		return err
	}
	streams.Store(r.handle, r)
	err := a.check(a.startRX(r.handle, a.onReceive, r.handle), "start to receive")
	r.running = err == nil
	return err
}

func (r *receiver) accept(bytes []int8) {
	select {
	case b := <-r.free:
		b.bytes, b.lost, r.lost = append(b.bytes[:0], bytes...), r.lost, 0
		r.full <- b // it has room for every block
	default:
		r.lost += len(bytes) / 2
	}
}

// next waits for a block, and returns how many samples were lost before it.
func (r *receiver) next() (lost int, err error) {
	if r.current != nil {
		r.free <- r.current
	}
	if r.current, err = await(r.board, r.full); err != nil {
		return 0, err
	}
	r.left = r.current.bytes
	r.trackDC()
	return r.current.lost, nil
}

// trackDC follows the spike at the centre. Its average spans hundreds of symbols, so that the
// subcarrier there loses next to nothing.
func (r *receiver) trackDC() {
	var i, q int32
	for x := r.left; len(x) > 1; x = x[2:] {
		i, q = i+int32(x[0]), q+int32(x[1])
	}
	n := float32(max(len(r.left)/2, 1))
	mean := complex(float32(i)/n, float32(q)/n)
	if r.settled {
		mean = r.dc + (mean-r.dc)*0.25
	}
	r.dc, r.settled = mean, true
}

// read converts what is left of the block.
func (r *receiver) read(dst []complex64) int {
	const scale = 1.0 / 128
	n, i, q := min(len(dst), len(r.left)/2), real(r.dc), imag(r.dc)
	for k, x := 0, r.left; k < n; k, x = k+1, x[2:] {
		dst[k] = complex((float32(x[0])-i)*scale, (float32(x[1])-q)*scale)
	}
	r.left = r.left[2*n:]
	return n
}

func (r *receiver) stop() (err error) {
	if r.running {
		err = r.api.check(r.api.stopRX(r.handle), "stop receiving")
	}
	return errors.Join(err, r.close())
}
