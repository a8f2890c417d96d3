package macpdu

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/sched/mac"
)

func TestPDUWorkedFromTheText(t *testing.T) {
	block := bytes.Repeat([]byte{0xee}, 11)
	Pack(block, 0x123456, 0xabcdef, []byte("hi"))
	require.Equal(t, []byte("\x00\x12\x34\xab\x04\x02hi\x3f\x00\x00"), block)

	for _, n := range []int{0, 255, 256, 3000} {
		sdu, block := bytes.Repeat([]byte{7}, n), make([]byte, Size(n))
		Pack(block, 0x123456, 0xabcdef, sdu)
		p, ok := Open(block, mac.ID(0x123456).AsSource(), mac.ID(0xabcdef).AsDestination())
		require.True(t, ok)
		require.Equal(t, []mac.ID{0x123456, 0xabcdef}, []mac.ID{p.Source, p.Destination})
		got, _ := p.Next()
		require.Equal(t, sdu, got)
		_, more := p.Next()
		require.False(t, more)
	}
}

func TestSignallingIsPassedOver(t *testing.T) {
	p, _ := Open([]byte("\x00\x00\x00\x00"+"\x01\x01s"+"\x05\x01a"+"\x53\x00\x01b"+"\x3e\x11"), 0, 0)
	var all []byte
	for sdu, ok := p.Next(); ok; sdu, ok = p.Next() {
		all = append(all, sdu...)
	}
	require.Equal(t, "ab", string(all))
}

func FuzzPDU(f *testing.F) {
	f.Add([]byte("\x00\x12\x34\xab\x44\x00\x02hi\x04"))
	f.Add([]byte("\x00\x00\x00\x00\x44\xff"))
	f.Fuzz(func(t *testing.T, block []byte) {
		p, _ := Open(block, 0, 0)
		total := 0
		for sdu, ok := p.Next(); ok; sdu, ok = p.Next() {
			total += Size(len(sdu)) - headerBytes
		}
		require.LessOrEqual(t, total, len(block))
	})
}
