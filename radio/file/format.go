// Package file reads and writes recordings, as SigMF pairs or as raw samples, and offers them as a
// radio.
package file

import (
	"encoding/binary"
	"fmt"
	"math"
	"path/filepath"
	"strings"
)

// Format is a SigMF datatype: I then Q, little-endian.
type Format string

// The formats.
const (
	CF32 Format = "cf32_le"
	CI16 Format = "ci16_le"
	CI8  Format = "ci8"
)

var formatNames = map[string]Format{
	"cf32_le": CF32, "cf32": CF32, "fc32": CF32, "cfile": CF32,
	"ci16_le": CI16, "ci16": CI16, "cs16": CI16, "sc16": CI16,
	"ci8": CI8, "cs8": CI8, "sc8": CI8,
}

// ParseFormat reads a SigMF datatype or one of its usual short names.
func ParseFormat(name string) (Format, error) {
	if f, ok := formatNames[strings.ToLower(strings.TrimSpace(name))]; ok {
		return f, nil
	}
	if strings.HasPrefix(name, "r") {
		return "", fmt.Errorf("datatype %q is real-valued, as audio is; a radio recording has complex (I/Q) samples", name)
	}
	return "", fmt.Errorf("sample format %q is not supported; cf32_le, ci16_le and ci8 are", name)
}

// formatByExtension returns the format that a raw file's name shows, if any.
func formatByExtension(path string) Format {
	return formatNames[strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))]
}

func (f Format) size() int {
	switch f {
	case CF32:
		return 8
	case CI16:
		return 4
	default:
		return 2
	}
}

// decode fills dst from every stride-th byte position of raw.
func (f Format) decode(dst []complex64, raw []byte, stride int) {
	le := binary.LittleEndian
	switch f {
	case CF32:
		for i := range dst {
			v := le.Uint64(raw[i*stride:])
			dst[i] = complex(math.Float32frombits(uint32(v)), math.Float32frombits(uint32(v>>32)))
		}
	case CI16:
		for i := range dst {
			v := le.Uint32(raw[i*stride:])
			dst[i] = complex(float32(int16(v))/(1<<15), float32(int16(v>>16))/(1<<15))
		}
	case CI8:
		for i := range dst {
			v := le.Uint16(raw[i*stride:])
			dst[i] = complex(float32(int8(v))/(1<<7), float32(int8(v>>8))/(1<<7))
		}
	}
}

// append adds a sample to raw, and reports whether it had to be clipped.
func (f Format) append(raw []byte, x complex64) (_ []byte, clipped bool) {
	le := binary.LittleEndian
	for _, v := range [2]float32{real(x), imag(x)} {
		if f == CF32 {
			raw = le.AppendUint32(raw, math.Float32bits(v))
			continue
		}
		full := float64(int(1) << (4*f.size() - 1))
		level := math.Round(float64(v) * full)
		clipped = clipped || level < -full || level >= full
		if level = min(max(level, -full), full-1); f == CI16 {
			raw = le.AppendUint16(raw, uint16(int16(level)))
		} else {
			raw = append(raw, byte(int8(level)))
		}
	}
	return raw, clipped
}
