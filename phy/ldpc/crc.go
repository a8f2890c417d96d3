package ldpc

import "encoding/binary"

// crc is a check of TS 38.212 5.1, over whole bytes. The register is kept at the top of 32 bits.
type crc struct {
	bits   int
	tables [4][256]uint32
}

var crc24A, crc24B, crc16 = newCRC(24, 0x864cfb), newCRC(24, 0x800063), newCRC(16, 0x1021)

func newCRC(bits int, polynomial uint32) *crc {
	c := &crc{bits: bits}
	for i := range uint32(256) {
		r := i << 24
		for t := range c.tables {
			for range 8 {
				r = r<<1 ^ r>>31*polynomial<<(32-bits)
			}
			c.tables[t][i] = r
		}
	}
	return c
}

// remainder is 0 for data that ends in its own check.
func (c *crc) remainder(data []byte) (r uint32) {
	for ; len(data) >= 4; data = data[4:] {
		r ^= binary.BigEndian.Uint32(data)
		r = c.tables[3][r>>24] ^ c.tables[2][byte(r>>16)] ^ c.tables[1][byte(r>>8)] ^ c.tables[0][byte(r)]
	}
	for _, b := range data {
		r = r<<8 ^ c.tables[0][byte(r>>24)^b]
	}
	return r
}

func (c *crc) attach(data []byte) []byte {
	return binary.BigEndian.AppendUint32(data, c.remainder(data))[:len(data)+c.bits/8]
}
