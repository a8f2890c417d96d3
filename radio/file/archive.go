package file

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"

	"github.com/slphy/slphy/internal/textfile"
)

const (
	maxMembers    = 10000
	maxName       = 1024 // bytes
	maxDirectory  = 8 << 20
	maxDictionary = 128 << 20 // of xz, which is twice that of xz -9
)

var errMembers = fmt.Errorf("the archive has more than the limit of %d files, or of %d MiB for their list", maxMembers, maxDirectory>>20)

var archiveExtensions = []string{".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"}

// packedExtensions are those of files that hold no bare samples.
var packedExtensions = []string{".tar", ".gz", ".xz", ".zip", ".zst", ".bz2"}

// isPacked knows tar, xz, zip and gzip by their first bytes.
func isPacked(head []byte) bool {
	starts := func(magic string) bool { return strings.HasPrefix(string(head), magic) }
	return len(head) >= 262 && string(head[257:262]) == "ustar" ||
		slices.ContainsFunc([]string{"\xfd7zXZ\x00", "PK\x03\x04", "\x1f\x8b\x08\x00", "\x1f\x8b\x08\x08"}, starts)
}

// splitArchive reads ARCHIVE, ARCHIVE#RECORDING, or the stem of an archive.
func splitArchive(name string) (archive, recording string, ok bool) {
	if i := strings.LastIndexByte(name, '#'); i >= 0 && !isFile(name) {
		name, recording = name[:i], name[i+1:]
	}
	if !isFile(name) && !isFile(name+metaExtension) && name != Stdin {
		found := slices.IndexFunc(archiveExtensions, func(e string) bool { return isFile(name + e) })
		name += archiveExtensions[max(found, 0)]
	}
	return name, recording, hasSuffix(name, archiveExtensions...) && isFile(name)
}

// member is a file in an archive. Nothing is ever unpacked to disk.
type member struct {
	name string
	size int64
	open func() (io.Reader, error)
}

// walk visits an archive's files from its start, until visit says to stop.
func (s *source) walk(archive string, visit func(member) (stop bool, err error)) (err error) {
	var next func() (member, error)
	if hasSuffix(archive, ".zip") {
		next, err = zipMembers(s.file, s.size)
	} else {
		next, err = tarMembers(io.NewSectionReader(s.file, 0, s.size), archive)
	}
	for count := 0; err == nil; count++ {
		var m member
		if m, err = next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			break
		}
		if count == maxMembers {
			return errMembers
		} else if len(m.name) > maxName {
			return fmt.Errorf("the archive has a name longer than the limit of %d bytes: %.40q", maxName, m.name)
		}
		// macOS adds a file of attributes beside each one.
		if m.name = path.Clean(m.name); !strings.HasPrefix(path.Base(m.name), "._") {
			if stop, err := visit(m); stop || err != nil {
				return err
			}
		}
	}
	if errors.Is(err, errMembers) {
		return err
	} else if errors.As(err, new(*lzma.ErrDictSize)) {
		return fmt.Errorf("the archive's xz dictionary is larger than the limit of %d MiB; unpack it", maxDictionary>>20)
	}
	return fmt.Errorf("the archive is damaged, cut short or not one at all: %w", err)
}

// rationed fails once it has given some bytes.
type rationed struct {
	io.ReaderAt
	left int64
}

func (r *rationed) ReadAt(p []byte, at int64) (int, error) {
	if r.left -= int64(len(p)); r.left < 0 {
		return 0, errMembers
	}
	return r.ReaderAt.ReadAt(p, at)
}

func zipMembers(r io.ReaderAt, size int64) (func() (member, error), error) {
	// The whole directory is read into memory before any file can be counted.
	directory := &rationed{r, maxDirectory}
	z, err := zip.NewReader(directory, size)
	directory.left = math.MaxInt64
	return func() (member, error) {
		if len(z.File) == 0 {
			return member{}, io.EOF
		}
		f := z.File[0]
		z.File = z.File[1:]
		return member{f.Name, int64(f.UncompressedSize64 & (1<<62 - 1)), func() (io.Reader, error) { return f.Open() }}, nil
	}, err
}

func tarMembers(r io.Reader, archive string) (_ func() (member, error), err error) {
	compressed := true
	switch {
	case hasSuffix(archive, ".gz"):
		r, err = gzip.NewReader(r)
	case hasSuffix(archive, ".xz"):
		r, err = xz.ReaderConfig{DictCap: maxDictionary}.NewReader(bufio.NewReader(r))
	default:
		compressed = false
	}
	t := tar.NewReader(r)
	return func() (member, error) {
		h, err := t.Next()
		if compressed && errors.Is(err, io.EOF) {
			// The checksum comes after tar's end. Padding may follow it, which gzip takes for a bad header.
			if _, failure := io.Copy(io.Discard, r); failure != nil && !errors.Is(failure, gzip.ErrHeader) {
				err = failure
			}
		}
		if err != nil {
			return member{}, err
		}
		// The name is part of its header, which may be far longer.
		return member{strings.Clone(h.Name), h.Size, func() (io.Reader, error) { return t, nil }}, nil
	}, err
}

// choose reads the metadata of the one recording that a name fits. An empty name fits all.
func (s *source) choose(archive, recording string) (stem, text string, err error) {
	const listed = 10
	var all, fitting []string
	err = s.walk(archive, func(m member) (bool, error) {
		if !hasSuffix(m.name, metaExtension) {
			return false, nil
		}
		one, _ := sigmfStem(m.name)
		if all = append(all, one); recording != "" && recording != one && recording != path.Base(one) {
			return false, nil
		}
		if fitting = append(fitting, one); len(fitting) > 1 {
			return false, nil
		}
		text, err = readText(m)
		return false, named(m.name, err)
	})
	switch {
	case err != nil:
		return "", "", err
	case len(all) == 0:
		return "", "", errors.New("the archive holds no " + metaExtension + " file")
	case len(fitting) != 1:
		return "", "", fmt.Errorf("the archive holds %d recording(s): %q; name one, as in %s#%s", len(all), all[:min(len(all), listed)], archive, all[0])
	}
	return fitting[0], text, nil
}

func readText(m member) (string, error) {
	if m.size > maxMetaBytes {
		return "", fmt.Errorf("it is larger than the limit of %d KiB", maxMetaBytes>>10)
	}
	r, err := m.open()
	if err != nil {
		return "", err
	}
	raw, err := io.ReadAll(io.LimitReader(r, maxMetaBytes))
	if err != nil {
		return "", err
	}
	return textfile.Decode(raw)
}

// enterArchive moves on from an open archive to the samples of one recording in it.
func (s *source) enterArchive(archive, recording string, format Format) error {
	stem, text, err := s.choose(archive, recording)
	if err != nil {
		return err
	}
	meta, err := parseMetadata(text)
	if err != nil {
		return named(stem+metaExtension, err)
	}
	data := path.Join(path.Dir(stem), cmp.Or(meta.Global.Dataset, path.Base(stem)+dataExtension))
	var samples io.Reader
	var size int64
	err = s.walk(archive, func(m member) (_ bool, err error) {
		if strings.EqualFold(m.name, data) {
			size = m.size
			samples, err = m.open()
		}
		return samples != nil, err
	})
	if err != nil {
		return err
	} else if samples == nil {
		return fmt.Errorf("the archive lacks %s", data)
	}
	s.bytes, s.size = bufio.NewReader(samples), size
	return named(stem+metaExtension, s.adopt(&meta, format))
}
