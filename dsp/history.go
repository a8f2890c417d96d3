package dsp

// History holds the latest samples of a stream, addressed by their index in it.
type History struct {
	buf   []complex64
	start int64
	keep  int
}

// NewHistory keeps at least keep samples from before each Extend, which adds at most chunk.
// It starts at index 0, with silence before that.
func NewHistory(keep, chunk int) *History {
	h := &History{buf: Make(3 * (keep + chunk)), keep: keep}
	h.Restart(0)
	return h
}

// Restart forgets everything and continues at index at, with silence before it.
func (h *History) Restart(at int64) {
	h.buf, h.start = h.buf[:h.keep], at-int64(h.keep)
	clear(h.buf)
}

// End is the index after the latest sample.
func (h *History) End() int64 { return h.start + int64(len(h.buf)) }

// Extend adds n samples and returns them for the caller to fill.
func (h *History) Extend(n int) []complex64 {
	if len(h.buf)+n > cap(h.buf) {
		drop := len(h.buf) - h.keep
		h.buf, h.start = h.buf[:copy(h.buf, h.buf[drop:])], h.start+int64(drop)
	}
	h.buf = h.buf[:len(h.buf)+n]
	return h.buf[len(h.buf)-n:]
}

// Span returns n samples from index from, valid until the next Extend, or nil if any is not held.
func (h *History) Span(from int64, n int) []complex64 {
	if from < h.start || from+int64(n) > h.End() {
		return nil
	}
	return h.buf[from-h.start:][:n]
}
