package ue

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"slices"
	"strconv"
)

func rounded[T ~float64](v T, decimals int) float64 {
	scale := math.Pow10(decimals)
	return math.Round(float64(v)*scale)/scale + 0 // adding zero turns −0 into 0
}

func appendWhole[T ~int | ~int64](dst []byte, v T) []byte {
	if v >= 0 && v < 10 {
		return append(dst, '0'+byte(v))
	}
	return strconv.AppendInt(dst, int64(v), 10)
}

// largestFixed leaves room for a few decimals in a whole number.
const largestFixed = 1e12

// appendFixed appends a value with a number of decimals, up to 3.
func appendFixed[T ~float64](dst []byte, v T, decimals int) []byte {
	if !(math.Abs(float64(v)) < largestFixed) {
		return strconv.AppendFloat(dst, float64(v), 'f', decimals, 64)
	}
	scale := [...]int64{1, 10, 100, 1000}[decimals]
	n := int64(math.Round(float64(v) * float64(scale)))
	if n < 0 {
		dst, n = append(dst, '-'), -n
	}
	if dst = appendWhole(dst, n/scale); decimals > 0 {
		point := len(dst)
		dst = appendWhole(dst, scale+n%scale)
		dst[point] = '.' // in place of the 1 that has kept the leading zeros
	}
	return dst
}

// appendHex is hex.AppendEncode, four bytes at a time.
func appendHex(dst, data []byte) []byte {
	const ones = 0x0101010101010101
	for dst = slices.Grow(dst, 2*len(data)); len(data) >= 4; data = data[4:] {
		v := uint64(binary.BigEndian.Uint32(data))
		v = (v | v<<16) & 0x0000ffff0000ffff
		v = (v | v<<8) & 0x00ff00ff00ff00ff
		v = (v | v<<4) & (0x0f * ones)
		dst = binary.BigEndian.AppendUint64(dst, v+'0'*ones+(v+6*ones)>>4&ones*('a'-'0'-10))
	}
	return hex.AppendEncode(dst, data)
}
