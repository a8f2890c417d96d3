package file

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/pipe"
	"github.com/slphy/slphy/radio"
)

// The sample rates that a recording may have.
const (
	minRate = 1.92 * dsp.MHz
	maxRate = 500 * dsp.MHz
)

const chunk = 8192

// Description is what must be known about a recording's samples. A zero field is unknown.
type Description struct {
	Format       Format
	Rate, Centre dsp.Hz
	Antennas     int
}

// What a recording may fail to say.
var (
	ErrNoFormat = errors.New("the sample format is unknown")
	ErrNoRate   = errors.New("the sample rate is unknown")
)

// UnknownError is ErrNoFormat, ErrNoRate or both, with the means to advise on them.
type UnknownError struct {
	error
	format   Format
	specimen specimen
}

func (e *UnknownError) Unwrap() error { return e.error }

// Guess says what the samples look like, if their subcarriers have some spacing, as Reader.Guess does.
func (e *UnknownError) Guess(spacing dsp.Hz) Description { return e.specimen.guess(e.format, spacing) }

// checkRate refuses a rate outside the limits.
func checkRate(rate dsp.Hz) error {
	if !(rate >= minRate && rate <= maxRate) {
		return fmt.Errorf("the sample rate %v is outside the limits of %v to %v", rate, minRate, maxRate)
	}
	return nil
}

func checkCentre(centre dsp.Hz) error {
	if !(centre >= 0 && centre <= 1e12) {
		return fmt.Errorf("the centre frequency %g Hz is outside the limits of 0 to 1000 GHz", float64(centre))
	}
	return nil
}

// check refuses a description outside the limits.
func (d Description) check() error {
	if d.Antennas < 1 || d.Antennas > radio.MaxAntennas {
		return fmt.Errorf("%d antennas are outside the limits of 1 to %d", d.Antennas, radio.MaxAntennas)
	}
	return cmp.Or(checkCentre(d.Centre), checkRate(d.Rate))
}

// Reader is a recording as a radio. What is written to it goes nowhere.
type Reader struct {
	Description
	Samples  int64    // in the file, or 0 for a pipe
	Comment  string   // SigMF's core:description
	Warnings []string // about the file; reading may add more

	path     string
	source   source
	segments []segment // that are still to come
	stride   int
	specimen specimen // without room, where the samples can be read again
	position int64    // in the file's samples
	next     radio.Tick
	ended    bool
}

// Open opens a recording: a SigMF pair by either file or their stem, a SigMF archive, a WAV file, raw
// samples, or Stdin. Fields of given that are set take the place of what the recording says. A pipe ends
// with ctx.
func Open(ctx context.Context, path string, given Description) (_ *Reader, err error) {
	r := &Reader{path: path}
	r.source.stream = func(f *os.File) io.Reader { return pipe.Reader(ctx, f) }
	if given.Format != "" {
		if given.Format, err = ParseFormat(string(given.Format)); err != nil {
			return nil, err
		}
	}
	if err = r.source.locate(path, given.Format); err == nil {
		err = named(path, r.describe(given))
	}
	if err != nil {
		_ = r.Close() // it was only read
		return nil, err
	}
	return r, nil
}

func (r *Reader) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, named(r.path, fmt.Errorf(format, args...)).Error())
}

func prefer[T Format | dsp.Hz](r *Reader, name string, given, stated T) T {
	var unknown T
	if given != unknown && stated != unknown && given != stated {
		r.warn("it gives the %s as %v; using %v as told", name, stated, given)
	}
	return cmp.Or(given, stated)
}

func (r *Reader) describe(given Description) (err error) {
	s := &r.source
	r.Warnings, r.Comment = s.warnings, s.comment
	r.Description = Description{
		prefer(r, "format", given.Format, s.Format), prefer(r, "sample rate", given.Rate, s.Rate),
		prefer(r, "centre frequency", given.Centre, s.Centre), cmp.Or(s.Antennas, given.Antennas, 1),
	}
	if r.Format == "" || r.Rate == 0 {
		return r.unknown()
	}
	if err := r.check(); err != nil {
		return err
	}
	if r.segments, err = s.segments(r.Rate, given.Centre); err != nil {
		return err
	}
	r.stride = r.Format.size() * r.Antennas
	const chunksPerCall = 4 // of the system
	if s.bytes = bufio.NewReaderSize(s.bytes, chunksPerCall*chunk*r.stride); !s.regular {
		r.specimen = newSpecimen()
	}
	size, gaps, lost := s.size, 0, radio.Tick(0)
	for _, one := range r.segments {
		if size = max(size-one.header, 0); one.lost > 0 {
			gaps, lost = gaps+1, lost+one.lost
		}
	}
	if r.Samples = max(size, 0) / int64(r.stride); gaps > 0 {
		r.warn("%d samples were lost, in %d gap(s); times count them", lost, gaps)
	}
	return nil
}

func (r *Reader) unknown() error {
	e := &UnknownError{error: fmt.Errorf("%w, and %w", ErrNoFormat, ErrNoRate), format: r.Format, specimen: newSpecimen()}
	if r.Format != "" {
		e.error = ErrNoRate
	} else if r.Rate != 0 {
		e.error = ErrNoFormat
	}
	raw := make([]byte, 1<<16)
	for read := 0; read < searchedBytes && len(e.specimen) < specimenBytes; read += len(raw) {
		n, err := io.ReadFull(r.source.bytes, raw)
		if e.specimen.add(raw[:n]); err != nil {
			break
		}
	}
	return e
}

// Info implements radio.Radio. Only NextPart changes it.
func (r *Reader) Info() radio.Info {
	return radio.Info{Rate: r.Rate, Centre: r.Centre, Antennas: r.Antennas, TxAntennas: radio.MaxAntennas, Chunk: chunk}
}

// enter starts the segments that are due, and returns how many samples follow on from here.
func (r *Reader) enter() (int64, error) {
	for ; len(r.segments) > 0; r.segments = r.segments[1:] {
		s := r.segments[0]
		if s.start > r.position || s.isPart {
			return s.start - r.position, nil
		}
		if _, err := io.CopyN(io.Discard, r.source.bytes, s.header); err != nil {
			return 0, err
		}
		r.next += s.lost
	}
	return math.MaxInt64, nil
}

// Read implements radio.Radio. It returns io.EOF at the end of each part: see NextPart.
func (r *Reader) Read(antennas [][]complex64) (int, radio.Tick, error) {
	left, err := r.enter()
	if err == nil && (left <= 0 || r.ended) {
		return 0, r.next, io.EOF
	}
	var raw []byte
	if err == nil {
		raw, err = r.source.bytes.Peek(int(min(int64(len(antennas[0])), chunk, left)) * r.stride)
		_, _ = r.source.bytes.Discard(len(raw)) // they are in the buffer, and stay there until the next read
	}
	n, at := len(raw)/r.stride, r.next
	r.position, r.next = r.position+int64(n), r.next+radio.Tick(n)
	if r.ended = err != nil; r.ended {
		if err := r.end(err, len(raw)%r.stride); err != nil || n == 0 {
			return 0, at, cmp.Or(err, io.EOF)
		}
	}
	for i, x := range antennas[:r.Antennas] {
		r.Format.decode(x[:n], raw[min(i*r.stride/r.Antennas, len(raw)):], r.stride)
	}
	if r.Antennas == 1 && r.position*int64(r.stride) <= searchedBytes {
		r.specimen.add(raw)
	}
	return n, at, nil
}

// end tells the end of the samples from a failure to read them.
func (r *Reader) end(cause error, extra int) error {
	switch {
	case !errors.Is(cause, io.EOF) && !errors.Is(cause, io.ErrUnexpectedEOF):
		return named(r.path, cause)
	case extra > 0:
		r.warn("it ends %d bytes into a sample, which is left out", extra)
	}
	if n := len(r.segments); n > 0 && r.segments[n-1].start > r.position {
		r.warn("it ends after %d samples, before a capture that starts at %d", r.position, r.segments[n-1].start)
	}
	r.segments = nil
	return nil
}

// NextPart moves past the rest of this part, and reports whether there is another. A recording has
// several if its radio was retuned, or stopped for a time that is not known to the sample.
func (r *Reader) NextPart() (bool, error) {
	if !slices.ContainsFunc(r.segments, func(s segment) bool { return s.isPart }) {
		return false, nil
	}
	rest := [][]complex64{dsp.Make(chunk), dsp.Make(chunk)}
	for {
		if _, _, err := r.Read(rest); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return false, err
		}
	}
	if r.ended {
		return false, nil
	}
	r.Centre, r.segments[0].isPart = r.segments[0].centre, false
	return true, nil
}

// Repeatable reports whether opening the recording again gives the same samples, as a pipe does not.
func (r *Reader) Repeatable() bool { return r.source.regular }

// Write implements radio.Radio.
func (r *Reader) Write([][]complex64, radio.Tick) error { return nil }

// Close implements radio.Radio.
func (r *Reader) Close() error { return r.source.close() }
