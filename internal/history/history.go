// Package history keeps the recent past of a stream of samples.
package history

import "github.com/slphy/slphy/internal/simd"

// Ring holds the latest samples of a stream, addressed by their index in it.
//
// A ring stays in the cache and moves few samples. The lap before lies behind the
// present one, and the start of the present one is copied after it only for a span that has both.
type Ring struct {
	buf        []complex64 // the present lap
	start      int64       // of buf
	keep, ring int
	before     int // the length of the lap before
	copied     int // from buf to the end of that lap
	given      int // how far Room has given out the present lap
}

// New keeps at least keep samples from before each Extend, which adds at most chunk.
// It starts at index 0, with silence before that.
func New(keep, chunk int) *Ring {
	ring := keep + 2*chunk
	h := &Ring{buf: simd.Aligned(2 * ring), keep: keep, ring: ring}
	h.Restart(0)
	return h
}

// Restart forgets everything and continues at index at, with silence before it.
func (h *Ring) Restart(at int64) {
	h.buf, h.start, h.before = h.buf[:h.keep], at-int64(h.keep), 0
	clear(h.buf)
}

// End is the index after the latest sample.
func (h *Ring) End() int64 { return h.start + int64(len(h.buf)) }

// Room returns the place of the next n samples, so that they can be written before it is known how many
// Extend will add.
func (h *Ring) Room(n int) []complex64 {
	switch held := len(h.buf); {
	case held+n <= h.ring:
	case 8*h.keep < h.ring: // moving so few costs less than a span across the laps would
		h.buf, h.start = h.buf[:copy(h.buf, h.buf[held-h.keep:])], h.End()-int64(h.keep)
	default:
		h.buf, h.start, h.before, h.copied, h.given = h.buf[:0], h.End(), held, 0, 0
	}
	h.given = max(h.given, len(h.buf)+n)
	return h.buf[len(h.buf) : len(h.buf)+n]
}

// Extend adds n samples and returns them for the caller to fill.
func (h *Ring) Extend(n int) []complex64 {
	x := h.Room(n)
	h.buf = h.buf[:len(h.buf)+n]
	return x
}

// Span returns n samples from index from, valid until the next Room or Extend, or nil if any is not held.
func (h *Ring) Span(from int64, n int) []complex64 {
	if from < h.start-int64(max(h.before-h.given, 0)) || from+int64(n) > h.End() {
		return nil
	}
	at := int(from - h.start)
	if at >= 0 {
		return h.buf[at:][:n]
	}
	if end := at + n; end > h.copied {
		h.copied += copy(h.buf[h.before+h.copied:h.before+end], h.buf[h.copied:])
	}
	return h.buf[h.before+at : h.before+at+n]
}
