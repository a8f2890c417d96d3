package uplink

// MaxBits is the most that a codebook holds.
const MaxBits = 576

// Bits is a HARQ-ACK codebook. The zero value is empty.
type Bits struct {
	words [MaxBits / 64]uint64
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

// Set sets bit i, which is below MaxBits. Any bits that are added before it are NACKs.
func (b *Bits) Set(i int, ack bool) {
	b.n = max(b.n, i+1)
	b.words[i/64] &^= 1 << (i % 64)
	if ack {
		b.words[i/64] |= 1 << (i % 64)
	}
}
