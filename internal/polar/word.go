package polar

import "encoding/binary"

// word is u or d, with bit i in place i mod 64. A shorter one is padded with zeros.
type word [maxN / 64]uint64

func (w *word) bit(i uint16) byte { return byte(w[i%maxN/64] >> (i % 64) & 1) }

// set takes a bit that is still 0.
func (w *word) set(i uint16, bit byte) { w[i%maxN/64] |= uint64(bit) << (i % 64) }

func (w *word) keep(mask *word) {
	for i := range w {
		w[i] &= mask[i]
	}
}

// transform multiplies by G_N, which is its own inverse.
func (w *word) transform() {
	for i, v := range w {
		v ^= v >> 1 & 0x5555555555555555
		v ^= v >> 2 & 0x3333333333333333
		v ^= v >> 4 & 0x0f0f0f0f0f0f0f0f
		v ^= v >> 8 & 0x00ff00ff00ff00ff
		v ^= v >> 16 & 0x0000ffff0000ffff
		w[i] = v ^ v>>32
	}
	for half := 1; half < len(w); half *= 2 {
		for i := 0; i < len(w); i = (i + half + 1) &^ half {
			w[i] ^= w[i+half]
		}
	}
}

func pack(bits []byte) (w word) {
	for i := range len(bits) / 8 {
		w[i/8] |= binary.LittleEndian.Uint64(bits[8*i:]) * 0x0102040810204080 >> 56 << (i % 8 * 8)
	}
	return w
}

func (w *word) unpack(bits *[maxN]byte) {
	for i := range uint(maxN / 8) {
		binary.LittleEndian.PutUint64(bits[8*i:], spread[byte(w[i/8]>>(i%8*8))])
	}
}

// spread has each bit of its index in a byte.
var spread = func() (t [256]uint64) {
	for i := range t {
		for b := range 8 {
			t[i] |= uint64(i>>b&1) << (8 * b)
		}
	}
	return t
}()
