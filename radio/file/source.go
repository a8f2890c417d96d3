package file

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/slphy/slphy/internal/pipe"
	"github.com/slphy/slphy/internal/textfile"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

const unknownSize = -1

// source is the bytes of a recording's samples, and what its container says of them.
type source struct {
	Description
	stream   func(*os.File) io.Reader // for what is not a regular file
	bytes    *bufio.Reader
	size     int64
	file     *os.File // nil for standard input
	regular  bool     // it is a named file, not a pipe
	captures []capture
	offset   int64 // the index of the first sample, as captures count
	warnings []string
	comment  string
}

func (s *source) close() error {
	if s.file == nil {
		return nil
	}
	return s.file.Close()
}

func (s *source) warn(format string, args ...any) {
	s.warnings = append(s.warnings, fmt.Sprintf(format, args...))
}

func (s *source) open(path string) (err error) {
	f := os.Stdin
	if path != Stdin {
		if f, err = pipe.Open(path); err != nil {
			return err
		}
		s.file = f
	}
	info, err := f.Stat()
	switch s.bytes, s.size = bufio.NewReader(f), unknownSize; {
	case err != nil:
		return err
	case info.IsDir():
		return fmt.Errorf("%s: this is a folder, not a recording", path)
	case info.Mode().IsRegular():
		s.size, s.regular = info.Size(), path != Stdin
	default:
		s.bytes.Reset(s.stream(f))
	}
	return nil
}

// locate finds a recording's samples. A format, if given, takes the place of the metadata's.
func (s *source) locate(path string, format Format) error {
	if archive, member, ok := splitArchive(path); ok {
		if err := s.open(archive); err != nil {
			return err
		}
		return named(archive, s.enterArchive(archive, member, format))
	}
	if meta, data, ok := findPair(path); ok {
		err := s.openPair(meta, data, format)
		if !errors.Is(err, errNoMetadata) || path != data || format == "" {
			return err
		}
	}
	if err := s.open(path); err != nil {
		return err
	}
	s.Description = describeByName(path)
	head, _ := s.bytes.Peek(512) // a short file is all head, and a failure comes again
	switch {
	case isWAV(head):
		return named(path, s.enterWAV(path))
	case hasSuffix(path, ".wav") && format == "":
		return fmt.Errorf("%s does not start as a WAV file does; if it holds raw samples, give their format", path)
	case isMetaSink(head):
		return named(path, errors.New("this is from GNU Radio's File Meta Sink, with headers among the samples; copy it from a File Meta Source to a File Sink, or record with Detached on"))
	case isPacked(head), hasSuffix(path, packedExtensions...):
		return named(path, errors.New("this is an archive, and only a file named .sigmf, .sigmf.gz, .sigmf.xz or .sigmf.zip is read as one; unpack it, or rename it"))
	case hasSuffix(path, collectionExtension):
		return named(path, errors.New("a collection only links recordings; name one of them"))
	}
	return nil
}

// isMetaSink looks for a serialised PMT dictionary whose first key is strt. Its first byte depends on
// GNU Radio's version.
func isMetaSink(head []byte) bool {
	return len(head) > 0 && bytes.HasPrefix(head[1:], []byte("\x07\x02\x00\x04strt"))
}

// named puts a recording's name before an error.
func named(path string, err error) error {
	if err == nil {
		return nil
	}
	if path == Stdin {
		path = "standard input"
	}
	return fmt.Errorf("%s: %w", path, err)
}

// findPair returns a SigMF pair's files, from the name of either or from their stem.
func findPair(path string) (meta, data string, ok bool) {
	if meta, data, ok := pairOf(path); ok {
		return meta, data, true
	}
	// Completion in a shell stops at the last letter that the two names share.
	stem := strings.TrimSuffix(strings.TrimSuffix(path, "-"), ".sigmf")
	_, errMeta := os.Stat(stem + metaExtension)
	return stem + metaExtension, stem + dataExtension, path != Stdin && !isFile(path) && errMeta == nil
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

var errNoMetadata = errors.New("a SigMF recording needs this file beside its samples")

func (s *source) openPair(meta, data string, format Format) error {
	text, err := textfile.Read(meta, maxMetaBytes)
	if errors.Is(err, fs.ErrNotExist) && isFile(data) {
		return fmt.Errorf("%w; %w", err, errNoMetadata)
	} else if err != nil {
		return err
	}
	m, err := parseMetadata(text)
	if err != nil {
		return named(meta, err)
	}
	if m.Global.Dataset != "" {
		data = filepath.Join(filepath.Dir(meta), m.Global.Dataset)
	}
	if err := s.open(data); err != nil {
		return err
	}
	return named(meta, s.adopt(&m, format))
}

// adopt takes over what metadata says of the samples, which are open.
func (s *source) adopt(m *metadata, format Format) (err error) {
	g := &m.Global
	s.comment = g.Description
	s.Rate, s.Antennas, s.captures, s.offset = g.Rate, int(g.Channels), m.Captures, whole(g.Offset)
	s.Format, err = ParseFormat(g.Datatype)
	// Some tools describe I and Q as real values: as two channels, or in turn on one.
	if paired := pairedFormat(g.Datatype); paired != "" {
		s.Antennas, err = 1, fmt.Errorf("%w. If its values are I and Q in turn, give the format %s", err, paired)
	}
	if err != nil && format == "" {
		return err
	}
	for _, c := range m.Captures {
		s.Centre = cmp.Or(s.Centre, c.Frequency)
	}
	if trailing := whole(g.Trailing); trailing > 0 && s.size != unknownSize {
		s.limit(max(s.size-trailing, 0))
	}
	return nil
}

// limit ends the samples after some more bytes.
func (s *source) limit(size int64) {
	s.bytes, s.size = bufio.NewReader(io.LimitReader(s.bytes, size)), size
}
