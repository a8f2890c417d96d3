package file

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/slphy/slphy/dsp"
)

const (
	maxWAVChunks = 1000 // before the samples
	// A size of 32 bits says this where ds64 has the true one, or where a stream's is not known.
	sizeElsewhere = math.MaxUint32
	wrap          = 1 << 32
	// More bytes than this after the samples are either a chunk or more samples.
	trailerBytes = 256
)

var errWAVCut = errors.New("the WAV file ends before its samples begin")

func isWAV(head []byte) bool {
	return len(head) >= 12 && slices.Contains([]string{"RIFF", "RF64", "BW64"}, string(head[:4])) && string(head[8:12]) == "WAVE"
}

// enterWAV reads the chunks up to the samples. It never seeks, so a pipe will do.
func (s *source) enterWAV(path string) error {
	le := binary.LittleEndian
	position, skip, long := int64(0), int64(12), int64(unknownSize)
	s.Format = ""
	for range maxWAVChunks {
		var header [8]byte
		if _, err := io.CopyN(io.Discard, s.bytes, skip); err != nil {
			return errWAVCut
		}
		if _, err := io.ReadFull(s.bytes, header[:]); err != nil {
			return errWAVCut
		}
		size := int64(le.Uint32(header[4:]))
		position, skip = position+skip+int64(len(header)), size+size&1
		body, _ := s.bytes.Peek(int(min(size, 64))) // each case checks its length
		switch id := string(header[:4]); {
		case id == "fmt ":
			if err := s.readWAVFormat(body); err != nil {
				return err
			}
		case id == "ds64" && len(body) >= 16:
			long = int64(le.Uint64(body[8:]) & (1<<62 - 1))
		case id == "auxi" && len(body) >= 36 && s.Centre == 0:
			s.readAuxi(path, body)
		case id == "data" && s.Format == "":
			return errors.New("the WAV file has no fmt chunk before its samples")
		case id == "data":
			if size == sizeElsewhere {
				size = long
			}
			s.boundWAV(path, size, position)
			return nil
		}
	}
	return fmt.Errorf("the WAV file has more than the limit of %d chunks before its samples", maxWAVChunks)
}

func (s *source) readWAVFormat(body []byte) error {
	const pcm, float, extensible = 1, 3, 0xfffe
	le := binary.LittleEndian
	if len(body) < 16 {
		return errWAVCut
	}
	tag, channels, bits := le.Uint16(body), le.Uint16(body[2:]), le.Uint16(body[14:])
	if tag == extensible && len(body) >= 26 {
		tag = le.Uint16(body[24:])
	}
	s.Rate = dsp.Hz(le.Uint32(body[4:]))
	s.Format = map[[2]uint16]Format{{pcm, 8}: cu8, {pcm, 16}: CI16, {pcm, 24}: ci24, {pcm, 32}: "ci32_le", {float, 32}: CF32, {float, 64}: cf64}[[2]uint16{tag, bits}]
	switch {
	case channels != 2:
		return fmt.Errorf("the WAV file has %d channel(s); a radio recording has two, I and Q", channels)
	case s.Format == "":
		return fmt.Errorf("the WAV file has %d-bit samples of format %#x; PCM of 8, 16, 24 or 32 bits and floats of 32 or 64 can be read", bits, tag)
	}
	return nil
}

// readAuxi takes the centre frequency from SpectraVue's chunk. Other programs put XML under that name.
func (s *source) readAuxi(path string, body []byte) {
	le := binary.LittleEndian
	if month := le.Uint16(body[2:]); month > 12 {
		return
	}
	if s.Centre = dsp.Hz(le.Uint32(body[32:])); s.Centre != 0 {
		s.warn("%s gives its centre frequency as %v, in a field that cannot hold more than 4295 MHz; give the true one if it is higher", path, s.Centre)
	}
}

// boundWAV ends the samples where their chunk does, unless its size cannot be right.
func (s *source) boundWAV(path string, stated, position int64) {
	const placeholder = 0x7ff00000 // and above: what programs write into a pipe
	if s.size == unknownSize {
		if stated > 0 && (stated < placeholder || stated >= wrap) {
			s.bytes = bufio.NewReader(&pipedWAV{s.bytes, stated})
		}
		return
	}
	switch left := s.size - position; {
	case stated <= 0: // the recorder never came back to fill it in
		s.size = left
	case stated > left:
		s.warn("%s should hold %d bytes of samples, but ends after %d", path, stated, left)
		s.size = left
	default:
		size, after := stated+(left-stated)/wrap*wrap, make([]byte, trailerBytes)
		if n, _ := cmp.Or(s.file, os.Stdin).ReadAt(after, position+size); moreSamples(after[:n]) { // a failure comes again
			s.warn("%s should hold %d bytes of samples, but has %d; reading all of them", path, stated, left)
			size = left
		}
		s.limit(size)
	}
}

// moreSamples reports whether the bytes after a data chunk go on with its samples, as they do when the
// recorder was killed between two updates of the size. Otherwise they are a chunk, a tag or padding.
func moreSamples(after []byte) bool {
	const largestChunk = 16 << 20
	if len(after) < trailerBytes || bytes.HasPrefix(after, []byte("ID3")) {
		return false
	}
	return slices.ContainsFunc(after[:4], func(b byte) bool { return b < ' ' || b > '~' }) || binary.LittleEndian.Uint32(after[4:]) > largestChunk
}

// pipedWAV is the samples of a WAV file whose length is not known. Their size may have wrapped.
type pipedWAV struct {
	in   *bufio.Reader
	left int64
}

func (w *pipedWAV) Read(p []byte) (int, error) {
	if w.left == 0 {
		if after, _ := w.in.Peek(trailerBytes); !moreSamples(after) { // the stated samples are all there
			return 0, io.EOF
		}
		w.left = wrap
	}
	n, err := w.in.Read(p[:min(int64(len(p)), w.left)])
	w.left -= int64(n)
	return n, err
}
