package file

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/textfile"
	"github.com/slphy/slphy/radio"
)

// The sample rates that a recording may have.
const (
	MinRate = 1.92 * dsp.MHz
	MaxRate = 500 * dsp.MHz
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

// CheckRate refuses a rate outside the limits.
func CheckRate(rate dsp.Hz) error {
	if rate < MinRate || rate > MaxRate {
		return fmt.Errorf("the sample rate %v is outside the limits of %v to %v", rate, MinRate, MaxRate)
	}
	return nil
}

// Reader is a recording as a radio. What is written to it goes nowhere.
type Reader struct {
	Description
	Samples  int64    // in the file, or 0 for a pipe
	Warnings []string // about the file, found on opening it

	file *os.File
	raw  []byte
	next radio.Tick
}

// Open opens a SigMF recording, by either of its files or their stem, or else a raw file. Fields of
// given that are set take the place of what the file says.
func Open(path string, given Description) (*Reader, error) {
	r, data := &Reader{Description: given}, path
	if stem, ok := findPair(path); ok {
		data = stem + dataExtension
		err := r.readMetadata(stem + metaExtension)
		if errors.Is(err, fs.ErrNotExist) && path == data && given.Format != "" {
			err = nil // the samples alone, described by the caller
		}
		if err != nil {
			return nil, err
		}
	}
	f, err := os.Open(data)
	if err != nil {
		return nil, err
	}
	r.file, r.Format, r.Antennas = f, cmp.Or(r.Format, formatByExtension(path)), max(r.Antennas, 1)
	if err := r.measure(); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), f.Close())
	}
	r.raw = make([]byte, chunk*r.stride())
	return r, nil
}

func (r *Reader) stride() int { return r.Format.size() * r.Antennas }

func (r *Reader) readMetadata(path string) error {
	text, err := textfile.Read(path, maxMetaBytes)
	if err != nil {
		return err
	}
	m, err := parseMetadata(text)
	if err == nil && r.Format == "" {
		r.Format, err = ParseFormat(m.Global.Datatype)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	prefer := func(name string, given *dsp.Hz, stated float64) {
		if *given != 0 && stated != 0 && *given != dsp.Hz(stated) {
			r.Warnings = append(r.Warnings, fmt.Sprintf("%s gives the %s as %v; using %v as told", path, name, dsp.Hz(stated), *given))
		}
		*given = cmp.Or(*given, dsp.Hz(stated))
	}
	prefer("sample rate", &r.Rate, m.Global.Rate)
	if len(m.Captures) > 0 {
		prefer("centre frequency", &r.Centre, m.Captures[0].Frequency)
	}
	r.Antennas = int(m.Global.Channels)
	if m.hasGaps() {
		r.Warnings = append(r.Warnings, path+" marks lost samples with core:global_index; the samples are read as if they had no gaps")
	}
	return nil
}

func (r *Reader) measure() error {
	info, err := r.file.Stat()
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return errors.New("this is a folder, not a recording")
	case r.Format == "" && r.Rate == 0:
		return fmt.Errorf("%w, and %w", ErrNoFormat, ErrNoRate)
	case r.Format == "":
		return ErrNoFormat
	case r.Rate == 0:
		return ErrNoRate
	case r.Centre < 0 || r.Centre > 1e12:
		return fmt.Errorf("the centre frequency %g Hz is outside the limits of 0 to 1000 GHz", float64(r.Centre))
	}
	r.Samples = info.Size() / int64(r.stride())
	if extra := info.Size() % int64(r.stride()); extra != 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%s ends %d bytes into a sample, which is left out", r.file.Name(), extra))
	}
	return CheckRate(r.Rate)
}

// Info implements radio.Radio.
func (r *Reader) Info() radio.Info {
	return radio.Info{Rate: r.Rate, Centre: r.Centre, Antennas: r.Antennas, TxAntennas: radio.MaxAntennas, Chunk: chunk}
}

// Read implements radio.Radio.
func (r *Reader) Read(antennas [][]complex64) (int, radio.Tick, error) {
	got, err := io.ReadFull(r.file, r.raw[:min(len(antennas[0]), chunk)*r.stride()])
	n, at := got/r.stride(), r.next
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = io.EOF
	}
	if n == 0 {
		return 0, at, err
	}
	for i, x := range antennas[:r.Antennas] {
		r.Format.decode(x[:n], r.raw[i*r.Format.size():], r.stride())
	}
	r.next += radio.Tick(n)
	return n, at, nil
}

// Write implements radio.Radio.
func (r *Reader) Write([][]complex64, radio.Tick) error { return nil }

// Close implements radio.Radio.
func (r *Reader) Close() error { return r.file.Close() }
