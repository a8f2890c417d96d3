package uplink

import "math/bits"

// maxBits holds any codebook: each DCI adds at most four bits, and an uplink grant and a configured
// grant five between them.
const maxBits = 4*capacity + 64

// Bits is a HARQ-ACK codebook. The zero value is empty.
type Bits struct {
	words [maxBits / 64]uint64
	n     int
}

// Len is O_ACK.
func (b Bits) Len() int { return b.n }

// ACK reports whether there is a bit i, and it is an ACK.
func (b Bits) ACK(i int) bool { return i >= 0 && i < b.n && b.words[i/64]>>(i%64)&1 == 1 }

// String writes 1 for ACK and 0 for NACK, with bit 0 leftmost.
func (b Bits) String() string {
	text := make([]byte, b.n)
	for i := range text {
		text[i] = '0' + byte(b.words[i/64]>>(i%64)&1)
	}
	return string(text)
}

// grow fills b with NACKs up to a length.
func (b *Bits) grow(n int) { b.n = max(b.n, n) }

func (b *Bits) set(i int, ack bool) {
	b.grow(i + 1)
	b.words[i/64] &^= 1 << (i % 64)
	if ack {
		b.words[i/64] |= 1 << (i % 64)
	}
}

func (b *Bits) allACK() bool {
	acks := 0
	for _, w := range b.words {
		acks += bits.OnesCount64(w)
	}
	return acks > 0 && acks == b.n
}
