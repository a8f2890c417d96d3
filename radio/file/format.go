// Package file reads recordings (SigMF, WAV and raw samples), writes them (SigMF and raw samples),
// and offers them as a radio.
package file

import (
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unsafe"

	"github.com/slphy/slphy/internal/simd"
)

// Format is a complex SigMF datatype: I then Q.
type Format string

// The usual formats. ParseFormat gives the others.
const (
	CF32 Format = "cf32_le"
	CI16 Format = "ci16_le"
	CI8  Format = "ci8"
)

const (
	cu8  Format = "cu8"
	cf64 Format = "cf64_le"
	ci24 Format = "ci24_le" // only WAV has it
)

var (
	datatype = regexp.MustCompile(`^([cr])(?:([iu]8)|(f32|f64|[iu]16|[iu]32))(_le|_be)?$`)
	// What GNU Radio, UHD, SoapySDR and inspectrum call them.
	aliases = map[string]Format{
		"cfile": CF32, "fc32": CF32, "fc64": cf64, "cs32": "ci32_le", "sc32": "ci32_le",
		"cs16": CI16, "sc16": CI16, "c16": CI16, "cs8": CI8, "sc8": CI8, "c8": CI8, "uc8": cu8,
	}
)

// ParseFormat reads a SigMF datatype or one of its usual short names. A name that gives no byte order
// is little-endian.
func ParseFormat(name string) (Format, error) {
	plain := strings.ToLower(strings.TrimSpace(name))
	switch m := datatype.FindStringSubmatch(plain); {
	case aliases[plain] != "":
		return aliases[plain], nil
	case m == nil:
		return "", fmt.Errorf("sample format %q is not supported; it must be cf32_le, ci16_le, ci8, cu8, or any other complex SigMF datatype", name)
	case m[1] == "r":
		return "", fmt.Errorf("datatype %q is real-valued, as audio is; a radio recording has complex (I/Q) samples", name)
	case m[2] != "":
		return Format("c" + m[2]), nil
	case m[4] == "":
		return Format(plain + "_le"), nil
	}
	return Format(plain), nil
}

// pairedFormat returns the format that pairs the values of a real datatype, or "" for any other name.
func pairedFormat(name string) (f Format) {
	if rest, isReal := strings.CutPrefix(strings.ToLower(strings.TrimSpace(name)), "r"); isReal && datatype.MatchString("r"+rest) {
		f, _ = ParseFormat("c" + rest) // every real datatype has a complex one
	}
	return f
}

// layout is how one component of a sample is stored.
type layout struct {
	kind      byte // f, i or u
	bytes     int
	bigEndian bool
}

func (f Format) layout() layout {
	width, order, _ := strings.Cut(string(f[2:]), "_")
	bits, _ := strconv.Atoi(width) // a Format has been parsed
	return layout{f[1], bits / 8, order == "be"}
}

func (f Format) size() int { return 2 * f.layout().bytes }

// full is the integer that stands for 1.
func (l layout) full() float64 { return float64(uint64(1) << (8*l.bytes - 1)) }

// decode fills dst from every stride-th byte position of raw.
func (f Format) decode(dst []complex64, raw []byte, stride int) {
	le := binary.LittleEndian
	switch f {
	case CF32:
		if stride == 8 && binary.NativeEndian.Uint16([]byte{1, 0}) == 1 {
			copy(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(dst))), 8*len(dst)), raw)
			return
		}
		for i := range dst {
			v := le.Uint64(raw[i*stride:])
			dst[i] = complex(math.Float32frombits(uint32(v)), math.Float32frombits(uint32(v>>32)))
		}
	case CI16:
		if stride == 4 {
			simd.Active.FromInt16(dst, raw)
			return
		}
		for i := range dst {
			v := le.Uint32(raw[i*stride:])
			dst[i] = complex(float32(int16(v))/(1<<15), float32(int16(v>>16))/(1<<15))
		}
	case CI8, cu8:
		var sign uint16
		if f == cu8 {
			sign = 0x8080
		}
		for i := range dst {
			v := le.Uint16(raw[i*stride:]) ^ sign
			dst[i] = complex(float32(int8(v))/(1<<7), float32(int8(v>>8))/(1<<7))
		}
	default:
		l := f.layout()
		for i := range dst {
			dst[i] = complex(l.value(raw[i*stride:]), l.value(raw[i*stride+l.bytes:]))
		}
	}
}

func (l layout) value(raw []byte) float32 {
	var v uint64 // with the component in its top bits
	for i := range l.bytes {
		if l.bigEndian {
			i = l.bytes - 1 - i
		}
		v = v>>8 | uint64(raw[i])<<56
	}
	switch {
	case l.kind == 'u':
		v ^= 1 << 63
	case l.kind == 'f' && l.bytes == 4:
		return math.Float32frombits(uint32(v >> 32))
	case l.kind == 'f':
		return float32(math.Float64frombits(v))
	}
	return float32(int64(v)) / (1 << 63)
}

// encode puts x at every stride-th byte position of raw, and counts the samples that it has to clip.
func (f Format) encode(raw []byte, x []complex64, stride int) (clipped int64) {
	l, le := f.layout(), binary.LittleEndian
	full := l.full()
	for i, v := range x {
		if f == CF32 {
			le.PutUint64(raw[i*stride:], uint64(math.Float32bits(real(v)))|uint64(math.Float32bits(imag(v)))<<32)
			continue
		}
		re, im := float64(real(v)), float64(imag(v))
		if l.kind != 'f' {
			re, im = math.RoundToEven(re*full), math.RoundToEven(im*full)
			if re < -full || re >= full || im < -full || im >= full {
				re, im = min(max(re, -full), full-1), min(max(im, -full), full-1)
				clipped++
			}
		}
		switch f {
		case CI16:
			le.PutUint32(raw[i*stride:], uint32(uint16(int16(re)))|uint32(int16(im))<<16)
		case CI8:
			le.PutUint16(raw[i*stride:], uint16(uint8(int8(re)))|uint16(int8(im))<<8)
		default:
			l.put(raw[i*stride:], re)
			l.put(raw[i*stride+l.bytes:], im)
		}
	}
	return clipped
}

// put stores a component that, for an integer format, has been scaled.
func (l layout) put(raw []byte, level float64) {
	v := uint64(int64(level))
	switch {
	case l.kind == 'u':
		v += 1 << (8*l.bytes - 1)
	case l.kind == 'f' && l.bytes == 4:
		v = uint64(math.Float32bits(float32(level)))
	case l.kind == 'f':
		v = math.Float64bits(level)
	}
	for i := range l.bytes {
		raw[i] = byte(v >> (8 * i))
	}
	if l.bigEndian {
		slices.Reverse(raw[:l.bytes])
	}
}
