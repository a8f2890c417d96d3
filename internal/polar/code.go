// Package polar is the CRC attachment, polar coding and rate matching of the sidelink's control
// and broadcast channels (TS 38.212 5.1, 5.3.1, 5.4.1).
//
// A bit is a byte that is 0 or 1. A soft bit is a log-likelihood ratio, positive for 0.
package polar

import (
	"bytes"
	"errors"
	"math/bits"
)

const (
	maxN    = 512 // n_max is 9 on every sidelink channel
	maxK    = 164 // K_IL^max
	crcBits = 24
)

// MaxCodedBits is the most that any sidelink channel has (TS 38.212 8.4.4).
const MaxCodedBits = 4096

// Channel picks the options that differ between the users of the code.
type Channel uint8

// The channels of TS 38.212 clause 8.
const (
	BCH  Channel = iota // 8.1
	SCI1                // 8.3: the CRC starts from 24 ones
	SCI2                // 8.4: that too, and the coded bits are interleaved
)

// Code maps A payload bits to E coded bits. It is not safe for concurrent use.
type Code struct {
	channel   Channel
	a, n      int
	frozen    [maxN]bool
	plain     []uint16 // source, before the interleaver of 5.4.1.3
	position  []uint16 // where each payload or CRC bit sits in u
	source    []uint16 // which bit of d each coded bit is
	shortened []uint16 // bits of d that are not sent because they are 0
	infoBelow []uint16 // how many bits of u below each index carry information
	free      word     // the bits of u that carry information
	carrier   []uint16 // for each position, a coded bit that is the bit of d with its index
	d         [maxN]byte
}

// New builds the code for a payload of a bits and e coded bits.
func New(channel Channel, a, e int) (*Code, error) {
	c := &Code{
		channel: channel, carrier: make([]uint16, maxK), infoBelow: make([]uint16, maxN+1), position: make([]uint16, maxK),
		source: make([]uint16, 0, MaxCodedBits), plain: make([]uint16, MaxCodedBits), shortened: make([]uint16, maxN),
	}
	return c, c.Resize(a, e)
}

// ErrSize is the answer to sizes that have no code.
var ErrSize = errors.New("no polar code has these sizes: the payload is 1 to 140 bits, and the output from 24 more up to 4096")

// Resize changes the sizes, without allocating.
func (c *Code) Resize(a, e int) error {
	k := a + crcBits
	if a < 1 || k > maxK || e < k || e > MaxCodedBits {
		return ErrSize
	}
	if a == c.a && e == len(c.source) {
		return nil
	}
	c.a, c.n = a, motherLength(k, e)
	c.matchRate(k, e)
	if c.source = append(c.source[:0], c.plain...); c.channel == SCI2 {
		interleaveCoded(c.source[:0], c.plain)
	}
	c.placeInformation(k)
	var sent [maxN]uint16
	for i, s := range c.source {
		sent[s] = uint16(i)
	}
	c.carrier, c.free = c.carrier[:k], word{}
	for i, p := range c.position {
		c.carrier[i] = sent[p]
		c.free.set(p, 1)
	}
	return nil
}

// motherLength is N of 5.3.1.
func motherLength(k, e int) int {
	n1 := bits.Len(uint(e - 1))
	if 8*e <= 9<<(n1-1) && 16*k < 9*e {
		n1--
	}
	return min(1<<max(min(n1, bits.Len(uint(8*k-1))), 5), maxN)
}

// matchRate applies 5.4.1.1 and 5.4.1.2, and marks the bits of u that they freeze.
func (c *Code) matchRate(k, e int) {
	n, first := c.n, 0
	block := bits.Len(uint(n/32)) - 1
	j := func(i int) uint16 { return uint16(int(subBlockInterleaver[i>>block])<<block + i&(1<<block-1)) }
	frozen := c.frozen[:]
	clear(frozen)
	c.shortened = c.shortened[:0]
	switch {
	case e >= n: // repetition
	case 16*k <= 7*e: // puncturing
		first = n - e
		low := (9*n - 4*e + 15) / 16
		if 4*e >= 3*n {
			low = (3*n - 2*e + 3) / 4
		}
		for i := range first {
			frozen[j(i)] = true
		}
		for i := range low {
			frozen[i] = true
		}
	default: // shortening
		for i := e; i < n; i++ {
			frozen[j(i)] = true
			c.shortened = append(c.shortened, j(i))
		}
	}
	c.plain = c.plain[:e]
	for i := range c.plain {
		c.plain[i] = j((first + i) & (n - 1))
	}
}

// interleaveCoded writes e into the rows of a triangle and appends its columns to f (5.4.1.3).
func interleaveCoded(f, e []uint16) {
	t := 0
	for t*(t+1)/2 < len(e) {
		t++
	}
	for column := range t {
		for row, i := 0, column; row < t-column && i < len(e); row, i = row+1, i+t-row {
			f = append(f, e[i])
		}
	}
}

// placeInformation picks the k most reliable free bits (5.3.1.2), in the order of 5.3.1.1.
func (c *Code) placeInformation(k int) {
	var info [maxN]bool
	for i, left := maxN-1, k; left > 0; i-- {
		if q := int(reliability[i]); q < c.n && !c.frozen[q] {
			info[q] = true
			left--
		}
	}
	order := make([]int, 0, maxK)
	for _, p := range inputInterleaver {
		if int(p) >= maxK-k {
			order = append(order, int(p)-(maxK-k))
		}
	}
	c.position = c.position[:k]
	for i, isInfo := range info[:c.n] {
		c.infoBelow[i+1] = c.infoBelow[i]
		if isInfo {
			c.position[order[c.infoBelow[i]]] = uint16(i)
			c.infoBelow[i+1]++
		}
	}
}

// CRC returns the 24 parity bits of a payload, the first one highest.
func (c *Code) CRC(payload []byte) (crc uint32) {
	if c.channel != BCH {
		crc = afterOnes
	}
	return extendCRC(crc, payload)
}

// afterOnes is the register after the 24 ones that an SCI's CRC starts from.
var afterOnes = extendCRC(0, bytes.Repeat([]byte{1}, crcBits))

func extendCRC(crc uint32, payload []byte) uint32 {
	const crc24C = 0xb2b117
	for _, bit := range payload {
		crc = crc<<1 ^ crc24C&-(crc>>23&1^uint32(bit))
	}
	return crc & (1<<crcBits - 1)
}

// Encode writes the E coded bits of a payload to dst.
func (c *Code) Encode(dst, payload []byte) {
	c.d = [maxN]byte{}
	for i, bit := range payload[:c.a] {
		c.d[c.position[i]%maxN] = bit
	}
	crc := c.CRC(payload[:c.a])
	for i, p := range c.position[c.a:] {
		c.d[p%maxN] = byte(crc >> ((crcBits - 1 - i) & 31) & 1)
	}
	w := pack(c.d[:c.n])
	w.transform()
	w.unpack(&c.d)
	// Without an interleaver, the output runs through whole sub-blocks.
	if dst = dst[:len(c.source)]; c.channel != SCI2 {
		for i, block := 0, c.n/32; i < len(dst); {
			s := int(c.source[i])
			i += copy(dst[i:], c.d[s:s|(block-1)+1])
		}
		return
	}
	for i, s := range c.source {
		dst[i] = c.d[s%maxN]
	}
}

// read takes the payload out of u, and reports whether its CRC passes.
func (c *Code) read(payload []byte, u *word) bool {
	for i, p := range c.position[:c.a] {
		payload[i] = u.bit(p)
	}
	var crc uint32
	for _, p := range c.position[c.a:] {
		crc = crc<<1 | uint32(u.bit(p))
	}
	return crc == c.CRC(payload[:c.a])
}
