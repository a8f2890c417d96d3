package sci

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func overwrite(b *Bits, raw []byte) {
	for i := range min(b.Len, 8*len(raw)) {
		b.Bit[i] = raw[i/8] >> (7 - i%8) & 1
	}
}

// FuzzSCI reads any bits as both stages. What is accepted must lie within the pool and the receiver's buffers.
func FuzzSCI(f *testing.F) {
	f.Add(uint8(4), uint8(0), []byte{}, []byte{})
	f.Add(uint8(26), uint8(7), []byte("\x40\x52\x59\x00\x10"), []byte("\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff"))
	f.Add(uint8(9), uint8(1), []byte("\xff\xff\xff\xff\xff\xff"), []byte("\x12\x34\x56\x78\x9a"))
	f.Fuzz(func(t *testing.T, subchannels, options uint8, first, second []byte) {
		p := testPool()
		p.Subchannels, p.MaxPerReserve, p.IndicationUEB = 1+int(subchannels)%27, 2+int(options&1), options&2 != 0
		p.DMRSPatterns, p.ExtraTables, p.ReservePeriods = []int{2, 3, 4}, []Table{QAM256, QAM64LowSE}, []int{0, 20, 100}
		b := p.Pack1(Format1A{})
		overwrite(&b, first)
		sent := Transmission{SCI1: p.Unpack1(&b), HasPSFCH: options&4 != 0, Subchannel: int(options>>3) % p.Subchannels}
		require.Equal(t, b, p.Pack1(sent.SCI1))
		require.Contains(t, p.ReservePeriods, p.PeriodMS(sent.SCI1.Period))
		require.Less(t, p.Reservation(&sent.SCI1).Count, p.MaxPerReserve)
		if p.Check(&sent) != nil {
			return
		}
		size, err := p.Size(&sent.SCI1)
		require.NoError(t, err)
		require.Less(t, size.Bits, p.MaxBlockBits())
		require.True(t, p.Contains(p.Place(&sent)))

		b = p.Pack2(&sent.SCI1, Format2{})
		overwrite(&b, second)
		fields := p.Unpack2(&sent.SCI1, &b)
		b = p.Pack2(&sent.SCI1, fields) // without any padding that was set
		require.Equal(t, p.Len2(&sent.SCI1), b.Len)
		require.Equal(t, fields, p.Unpack2(&sent.SCI1, &b))
	})
}
