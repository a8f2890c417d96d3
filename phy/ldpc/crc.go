package ldpc

import "encoding/binary"

// crc is a check of TS 38.212 5.1, over whole bytes. The register is kept at the top of 32 bits.
type crc struct {
	bits   int
	tables [8][256]uint32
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
	for t := &c.tables; len(data) >= 8; data = data[8:] {
		r ^= binary.BigEndian.Uint32(data)
		later := t[3][data[4]] ^ t[2][data[5]] ^ t[1][data[6]] ^ t[0][data[7]]
		r = (later ^ t[7][r>>24]) ^ t[4][byte(r)] ^ (t[6][byte(r>>16)] ^ t[5][byte(r>>8)])
	}
	for _, b := range data {
		r = r<<8 ^ c.tables[0][byte(r>>24)^b]
	}
	return r
}

func (c *crc) attach(data []byte) []byte {
	return binary.BigEndian.AppendUint32(data, c.remainder(data))[:len(data)+c.bits/8]
}
