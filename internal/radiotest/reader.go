package radiotest

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

// Reader reads a radio for a test, and keeps its time.
type Reader struct {
	radio.Radio
	Next radio.Tick

	t       *testing.T
	buffers [][]complex64
}

// NewReader wraps a radio that has not been read yet.
func NewReader(t *testing.T, r radio.Radio) *Reader {
	t.Helper()
	reader := &Reader{Radio: r, t: t}
	for range r.Info().Antennas {
		reader.buffers = append(reader.buffers, dsp.Make(r.Info().Chunk))
	}
	return reader
}

// Step reads once.
func (r *Reader) Step() (n int, jump radio.Tick, err error) {
	n, at, err := r.Read(r.buffers)
	if err == nil {
		jump, r.Next = at-r.Next, at+radio.Tick(n)
	}
	return n, jump, err
}

// Skip reads at least n samples.
func (r *Reader) Skip(n int) {
	r.t.Helper()
	for n > 0 {
		got, _, err := r.Step()
		require.NoError(r.t, err)
		n -= got
	}
}

// Take returns at least n samples of each antenna, which must follow on without a gap.
func (r *Reader) Take(n int) [][]complex64 {
	r.t.Helper()
	all := make([][]complex64, len(r.buffers))
	for len(all[0]) < n {
		got, jump, err := r.Step()
		require.NoError(r.t, err)
		require.Zero(r.t, jump)
		for i, x := range r.buffers {
			all[i] = append(all[i], x[:got]...)
		}
	}
	return all
}

// Jump reads until the time jumps, and returns by how much.
func (r *Reader) Jump() radio.Tick {
	r.t.Helper()
	for end := r.Next + radio.Tick(r.Info().Rate); r.Next < end; {
		_, jump, err := r.Step()
		if require.NoError(r.t, err); jump != 0 {
			return jump
		}
	}
	r.t.Fatal("the time has not jumped within a second")
	return 0
}

// Failure reads until that fails.
func (r *Reader) Failure() error {
	for end := r.Next + radio.Tick(r.Info().Rate); r.Next < end; {
		if _, _, err := r.Step(); err != nil {
			return err
		}
	}
	return nil
}

// Faults returns the faults that are waiting.
func (r *Reader) Faults() (kinds []radio.FaultKind) {
	for m, ok := r.Radio.(radio.Monitor); ok; {
		var f radio.Fault
		if f, ok = m.Fault(); ok {
			kinds = append(kinds, f.Kind)
		}
	}
	return kinds
}
