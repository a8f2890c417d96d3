package polar

import (
	"encoding/binary"
	"math"

	"github.com/slphy/slphy/internal/simd"
)

// single is successive cancellation without a list. It decodes the 2^v bits of u from first into their
// codeword, and takes in one step each node whose best codeword is plain to see.
func (d *Decoder) single(word []byte, v, first int) {
	size, below, llr := len(word), d.code.infoBelow[first:], d.llr[v][0]
	switch information := int(below[size] - below[0]); {
	case information == 0:
		clear(word)
	case information == size:
		harden(word, llr)
	case below[size-1] == below[0]: // a repetition
		var sum float32
		for _, x := range llr {
			sum += x
		}
		for i := range word {
			word[i] = byte(math.Float32bits(sum) >> 31)
		}
	case information == size-1 && below[1] == below[0]: // a single parity check
		if harden(word, llr) == 1 {
			word[weakest(llr)] ^= 1
		}
	default:
		half, child := size/2, d.llr[v-1][0]
		left, right := word[:half], word[half:]
		if below[half] != below[0] {
			simd.Active.CheckNode(child, llr, llr[half:])
		}
		d.single(left, v-1, first)
		simd.Active.BitNode(child, llr, llr[half:], left)
		d.single(right, v-1, first+half)
		xor(left, right)
	}
}

// harden takes each soft bit's sign, and returns their parity.
func harden(word []byte, llr []float32) (parity byte) {
	for i, x := range llr[:len(word)] {
		word[i] = byte(math.Float32bits(x) >> 31)
		parity ^= word[i]
	}
	return parity
}

func weakest(llr []float32) (at int) {
	for i, x := range llr {
		if abs(x) < abs(llr[at]) {
			at = i
		}
	}
	return at
}

func xor(dst, x []byte) {
	le := binary.LittleEndian
	for ; len(dst) >= 8; dst, x = dst[8:], x[8:] {
		le.PutUint64(dst, le.Uint64(dst)^le.Uint64(x))
	}
	for i := range dst {
		dst[i] ^= x[i]
	}
}
