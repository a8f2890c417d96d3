package file

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/atomicfile"
	"github.com/slphy/slphy/radio"
)

// maxAnnotations keeps the metadata well within what Open reads.
const maxAnnotations = 100000

// Writer makes a recording. Nothing appears under its name before Close succeeds.
type Writer struct {
	Description
	Clipped int64 // samples that exceeded an integer format

	peak float64 // the largest power

	files       []*atomicfile.File // the samples, then any metadata
	comment     string
	annotations []Annotation
	raw         []byte
	next        radio.Tick
}

// Create starts a SigMF pair if path ends in .sigmf-meta or .sigmf-data, and else a raw file. The
// format, if not given, is the one that the name shows, or CF32.
func Create(path string, d Description, comment string) (*Writer, error) {
	named := formatByExtension(path)
	if named != "" && d.Format != "" && named != d.Format {
		return nil, fmt.Errorf("%s would be read as %s, but the format is %s; change one of them", path, named, d.Format)
	}
	if err := CheckRate(d.Rate); err != nil {
		return nil, err
	}
	d.Format, d.Antennas = cmp.Or(d.Format, named, CF32), max(d.Antennas, 1)
	paths := []string{path}
	if stem, ok := sigmfStem(path); ok {
		paths = []string{stem + dataExtension, stem + metaExtension}
	}
	w := &Writer{Description: d, comment: comment, annotations: []Annotation{}}
	if d.Antennas > 1 && len(paths) == 1 {
		return nil, fmt.Errorf("%s: a raw file cannot say that it has two antennas; name it .sigmf-meta", path)
	}
	for _, path := range paths {
		f, err := atomicfile.Create(path)
		if err != nil {
			w.Abort()
			return nil, err
		}
		w.files = append(w.files, f)
	}
	return w, nil
}

// Coarse reports whether the signal is too weak for an integer format: under 8 steps at its peak.
func (w *Writer) Coarse() bool {
	return w.Format != CF32 && w.peak > 0 && math.Sqrt(w.peak)*float64(int(1)<<(4*w.Format.size()-1)) < 8
}

// Write adds samples at a time, with silence up to it and on antennas that are left out.
func (w *Writer) Write(antennas [][]complex64, at radio.Tick) error {
	if at < w.next {
		return radio.ErrLate
	}
	if err := w.SilenceUntil(at); err != nil {
		return err
	}
	w.raw = w.raw[:0]
	for i := range antennas[0] {
		for a := range w.Antennas {
			var x complex64
			if a < len(antennas) {
				x = antennas[a][i]
			}
			w.peak = max(w.peak, dsp.Abs2(x))
			var clipped bool
			if w.raw, clipped = w.Format.append(w.raw, x); clipped {
				w.Clipped++
			}
		}
	}
	w.next += radio.Tick(len(antennas[0]))
	_, err := w.files[0].Write(w.raw)
	return err
}

var zeros [1 << 16]byte

// SilenceUntil pads the recording up to a time.
func (w *Writer) SilenceUntil(at radio.Tick) error {
	for stride := w.Format.size() * w.Antennas; w.next < at; {
		n := min(at-w.next, radio.Tick(len(zeros)/stride))
		if _, err := w.files[0].Write(zeros[:int(n)*stride]); err != nil {
			return err
		}
		w.next += n
	}
	return nil
}

// Annotate labels a burst. Bursts come in order; those after the first 100000 get no label.
func (w *Writer) Annotate(a Annotation) {
	if len(w.annotations) < maxAnnotations {
		w.annotations = append(w.annotations, a)
	}
}

// Close finishes the recording.
func (w *Writer) Close() error {
	if len(w.files) > 1 {
		m := struct {
			metadata
			Annotations []Annotation `json:"annotations"`
		}{metadata{Captures: []capture{{Frequency: float64(w.Centre)}}}, w.annotations}
		g := &m.Global
		g.Datatype, g.Rate, g.Channels = string(w.Format), float64(w.Rate), float64(w.Antennas)
		g.Version, g.Recorder, g.Description = sigmfVersion, "slphy", w.comment
		e := json.NewEncoder(w.files[1])
		e.SetIndent("", "  ")
		if err := e.Encode(m); err != nil {
			w.Abort()
			return err
		}
	}
	return atomicfile.Commit(w.files...)
}

// Abort gives the recording up, and leaves any earlier one as it was.
func (w *Writer) Abort() {
	for _, f := range w.files {
		f.Abort()
	}
}

// Transmitter is a radio that hears silence and records what it is given to send.
type Transmitter struct {
	*Writer
	now radio.Tick
}

// Info implements radio.Radio.
func (t *Transmitter) Info() radio.Info {
	return radio.Info{Rate: t.Rate, Centre: t.Centre, Antennas: 1, TxAntennas: t.Antennas, Chunk: chunk}
}

// Read implements radio.Radio.
func (t *Transmitter) Read(antennas [][]complex64) (int, radio.Tick, error) {
	n := min(len(antennas[0]), chunk)
	clear(antennas[0][:n])
	t.now += radio.Tick(n)
	return n, t.now - radio.Tick(n), nil
}

// Pad fills the recording up to the time that has passed.
func (t *Transmitter) Pad() error { return t.SilenceUntil(t.now) }
