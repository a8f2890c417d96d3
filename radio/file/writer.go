package file

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/atomicfile"
	"github.com/slphy/slphy/radio"
)

const (
	// maxAnnotations keeps the metadata well within what Open reads.
	maxAnnotations = 100000
	// maxPadding keeps a jump of the radio's clock from filling the disk with silence.
	maxPadding = time.Minute
)

// Writer makes a recording. Nothing appears under its name before Close succeeds.
type Writer struct {
	Description
	Clipped int64 // samples that exceeded an integer format
	// Unlabelled counts the bursts that were past the limit of 100000 annotations.
	Unlabelled int

	peak float64 // the largest power

	files       []*atomicfile.File // the samples, then any metadata
	comment     string
	annotations []Annotation
	stretches   []stretch
	raw         []byte
	silence     []byte
	stride      int
	written     int64 // samples
	next        radio.Tick
	flushed     bool // metadata has been written, and must be replaced
}

// stretch is samples without a gap.
type stretch struct {
	start  int64 // in the file
	at     radio.Tick
	breaks int // new parts that a reader has met by then
}

func (s stretch) capture() capture {
	return capture{Start: number(s.start), GlobalIndex: number(int64(max(s.at, 0)))}
}

// Create starts a SigMF pair if path ends in .sigmf-meta or .sigmf-data, and else a raw file. The
// format, if not given, is the one that the name shows, or CF32.
func Create(path string, d Description, comment string) (_ *Writer, err error) {
	named := formatByExtension(path)
	if d.Format, err = ParseFormat(string(cmp.Or(d.Format, named, CF32))); err != nil {
		return nil, err
	}
	d.Antennas = cmp.Or(d.Antennas, 1)
	meta, data, isPair := pairOf(path)
	switch {
	case named != "" && named != d.Format:
		return nil, fmt.Errorf("%s would be read as %s, but the format is %s; change one of them", path, named, d.Format)
	case hasSuffix(path, ".wav", collectionExtension) || hasSuffix(path, archiveExtensions...) || hasSuffix(path, packedExtensions...):
		return nil, fmt.Errorf("%s: WAV files and archives are only read, not written; name it .sigmf-meta, or .cf32, .cs16 or .cs8 for raw samples", path)
	case path == Stdin:
		return nil, errors.New("standard output carries the results, so it cannot take the samples; name a file or a named pipe")
	case d.Antennas > 1 && !isPair:
		return nil, fmt.Errorf("%s: a raw file cannot say that it has two antennas; name it .sigmf-meta", path)
	}
	if err := d.check(); err != nil {
		return nil, err
	}
	w := &Writer{Description: d, comment: comment, stretches: []stretch{{}}, stride: d.Format.size() * d.Antennas}
	w.raw, w.silence = make([]byte, chunk*w.stride), make([]byte, chunk*w.stride)
	d.Format.encode(w.silence, make([]complex64, chunk*d.Antennas), d.Format.size())
	paths := []string{path}
	if isPair {
		paths = []string{data, meta}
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
	l := w.Format.layout()
	return l.kind != 'f' && w.peak > 0 && math.Sqrt(w.peak)*l.full() < 8
}

// Samples is how many the recording holds so far.
func (w *Writer) Samples() int64 { return w.written }

// Write adds samples at a time, with silence up to it and on antennas that are left out.
func (w *Writer) Write(antennas [][]complex64, at radio.Tick) error {
	if at < w.next {
		return radio.ErrLate
	}
	err := w.SilenceUntil(at)
	for from := 0; err == nil && from < len(antennas[0]); from += chunk {
		n := min(len(antennas[0])-from, chunk)
		if len(antennas) < w.Antennas {
			copy(w.raw, w.silence)
		}
		for a, x := range antennas[:min(len(antennas), w.Antennas)] {
			w.Clipped += w.Format.encode(w.raw[a*w.stride/w.Antennas:], x[from:from+n], w.stride)
			for i := 0; w.peak < 0.01 && i < n; i++ { // that much is enough for any format
				w.peak = max(w.peak, dsp.Abs2(x[from+i]))
			}
		}
		err = w.put(w.raw, n)
	}
	return err
}

func (w *Writer) put(raw []byte, samples int) error {
	w.written, w.next = w.written+int64(samples), w.next+radio.Tick(samples)
	_, err := w.files[0].Write(raw[:samples*w.stride])
	return err
}

// SilenceUntil pads the recording up to a time.
func (w *Writer) SilenceUntil(at radio.Tick) (err error) {
	for err == nil && w.next < at {
		err = w.put(w.silence, int(min(at-w.next, chunk)))
	}
	return err
}

// Resume says that the next samples are from a time, earlier or later than is due. A SigMF pair marks
// the gap with a new capture. A raw file cannot, and is padded so that it keeps its timing, for up to
// a minute. A jump that would give a pair more parts than Open reads is refused.
func (w *Writer) Resume(at radio.Tick) error {
	switch last := len(w.stretches) - 1; {
	case at == w.next:
	case w.stretches[last].start == w.written:
		return w.mark(last, at)
	case at > w.next && (len(w.files) == 1 || len(w.stretches) == maxCaptures):
		if gap := float64(at-w.next) / float64(w.Rate); gap > maxPadding.Seconds() {
			return fmt.Errorf("the recording cannot mark a gap of %.0f s, and the limit for filling one with silence is %.0f s", gap, maxPadding.Seconds())
		}
		return w.SilenceUntil(at)
	case len(w.stretches) < maxCaptures:
		return w.mark(last+1, at)
	}
	w.next = at
	return nil
}

// mark starts a stretch behind the first so many, which are kept.
func (w *Writer) mark(kept int, at radio.Tick) error {
	next := stretch{start: w.written, at: at}
	if kept > 0 && len(w.files) > 1 {
		last := w.stretches[kept-1]
		next.breaks = last.breaks
		if _, broken := join(last.capture(), next.capture(), w.Rate); broken {
			next.breaks++
		}
	}
	if next.breaks == maxParts {
		return fmt.Errorf("jumps of the radio's clock would break the recording into %d parts; the limit is %d", maxParts+1, maxParts)
	}
	w.stretches, w.next = append(w.stretches[:kept], next), at
	return nil
}

// Annotate labels a burst that starts at a time, as Write counts it.
func (w *Writer) Annotate(a Annotation) {
	if len(w.files) == 1 {
		return
	}
	if len(w.annotations) == maxAnnotations {
		w.Unlabelled++
		return
	}
	i := len(w.stretches) - 1
	for i > 0 && w.stretches[i].at > a.Start {
		i--
	}
	a.Start += radio.Tick(w.stretches[i].start) - w.stretches[i].at
	if i+1 < len(w.stretches) {
		a.Count = min(a.Count, int(w.stretches[i+1].start-int64(a.Start)))
	}
	w.annotations = append(w.annotations, a)
}

// metadata describes the samples written.
func (w *Writer) metadata() ([]byte, error) {
	m := struct {
		metadata
		Annotations []Annotation `json:"annotations"`
	}{Annotations: []Annotation{}}
	g := &m.Global
	g.Datatype, g.Rate, g.Channels = string(w.Format), w.Rate, float64(w.Antennas)
	g.Version, g.Recorder, g.Description = sigmfVersion, "slphy", w.comment
	for i, s := range w.stretches {
		c := s.capture()
		if c.Frequency = w.Centre; len(w.stretches) == 1 {
			c.GlobalIndex = ""
		}
		if i == 0 || s.start < w.written {
			m.Captures = append(m.Captures, c)
		}
	}
	for _, a := range w.annotations {
		end := min(a.Start+radio.Tick(a.Count), radio.Tick(w.written))
		if a.Start = max(a.Start, 0); end > a.Start {
			a.Count = int(end - a.Start)
			m.Annotations = append(m.Annotations, a)
		}
	}
	slices.SortStableFunc(m.Annotations, func(a, b Annotation) int { return cmp.Compare(a.Start, b.Start) })
	text, err := json.MarshalIndent(m, "", "  ")
	return append(text, '\n'), err
}

// Flush writes all that Close would, so that a failure can still be met with Salvage.
func (w *Writer) Flush() error {
	if err := w.files[0].Flush(); err != nil || len(w.files) == 1 {
		return err
	}
	text, err := w.metadata()
	if w.flushed {
		err = cmp.Or(err, w.files[1].Cut(func(int64) int64 { return 0 }))
	}
	if w.flushed = true; err == nil {
		_, err = w.files[1].Write(text)
	}
	return cmp.Or(err, w.files[1].Flush())
}

// Salvage prepares for Close after a failure to write, as on a full disk. It keeps the whole samples
// that reached the file, less room for the metadata.
func (w *Writer) Salvage() error {
	const spare = 64 << 10 // for the file system's own needs
	text, err := w.metadata()
	if err != nil {
		return err
	}
	return w.files[0].Cut(func(bytes int64) int64 {
		w.written = max(bytes-int64(len(text))-spare, 0) / int64(w.stride)
		return w.written * int64(w.stride)
	})
}

// Close finishes the recording.
func (w *Writer) Close() error {
	if err := w.Flush(); err != nil {
		w.Abort()
		return err
	}
	return atomicfile.Commit(w.files...)
}

// Abort gives the recording up, and leaves any earlier one as it was.
func (w *Writer) Abort() {
	for _, f := range w.files {
		f.Abort()
	}
}
