package tunnel

import (
	"encoding/hex"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/slphy/slphy/internal/seeded"
	"github.com/slphy/slphy/sched/mac"
)

func cut(packets [][]byte, size int) (blocks [][]byte) {
	s := segmenter{kind: IP}
	next := func() (packet []byte, ok bool) {
		if ok = len(packets) > 0; ok {
			packet, packets = packets[0], packets[1:]
		}
		return packet, ok
	}
	for len(packets) > 0 || s.busy() {
		blocks = append(blocks, s.fill(make([]byte, size), next))
	}
	return blocks
}

func join(r *reassembler, source mac.ID, blocks ...[]byte) (packets [][]byte) {
	for _, b := range blocks {
		r.push(source, b, func(p []byte) { packets = append(packets, append([]byte{}, p...)) })
	}
	return packets
}

// The CRC-32 of "123456789" is the standard check value, cbf43926.
func TestBytesOnTheAir(t *testing.T) {
	var got []string
	for _, b := range cut([][]byte{[]byte("123456789"), {}}, 22) {
		got = append(got, hex.EncodeToString(b))
	}
	require.Equal(t, []string{
		"5311" + "0001000d0000000c" + "313233343536373839cbf439",
		"5311" + "0001000d000c0001" + "26" + "0002000400000003" + "000000",
		"5311" + "0002000400030001" + "00",
	}, got)
}

func TestAnyOrderAndAnyLoss(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		packets := rapid.SliceOfN(rapid.SliceOfN(rapid.Byte(), 0, 300), 1, 20).Draw(t, "packets")
		for i := range packets {
			packets[i] = append([]byte{byte(i)}, packets[i]...)
		}
		blocks := rapid.Permutation(cut(packets, rapid.IntRange(minBlock, 400).Draw(t, "size"))).Draw(t, "order")
		r := &reassembler{kind: IP}
		var got [2][][]byte // from two senders whose numbers are the same, one of which loses a block
		for i, b := range blocks {
			if got[0] = append(got[0], join(r, 1, b)...); i > 0 {
				got[1] = append(got[1], join(r, 2, b)...)
			}
		}
		require.ElementsMatch(t, packets, got[0])
		require.Subset(t, packets, got[1])
		require.Less(t, len(got[1]), len(packets))
		require.Zero(t, r.foreign+r.broken)
	})
}

func TestLongestPacketAndRepeatedSegments(t *testing.T) {
	packet := slices.Repeat([]byte{1, 2, 3}, MaxPacket)[:MaxPacket]
	blocks, r := cut([][]byte{packet}, 1000), &reassembler{kind: IP}
	require.Empty(t, join(r, 1, slices.Repeat(blocks[1:], 2)...))
	require.Equal(t, [][]byte{packet}, join(r, 1, blocks[0]))
}

func TestWhatIsNotDelivered(t *testing.T) {
	a, b := cut([][]byte{[]byte("the first packet")}, 20), cut([][]byte{[]byte("a restarted peer")}, 20)
	r := &reassembler{kind: IP}
	require.Empty(t, join(r, 1, a[0], b[1]), "halves of two packets")
	require.EqualValues(t, 1, r.broken)
	require.Empty(t, join(&reassembler{kind: Datagrams}, 1, a...))

	for source := range mac.ID(1000) {
		join(r, source, a[0])
	}
	require.Len(t, r.partial, maxPartial)
	join(r, 5, slices.Repeat(cut([][]byte{{1}}, 20), maxAge+1)...)
	require.Empty(t, r.partial)
	require.EqualValues(t, 1001, r.broken)
}

func FuzzReassembly(f *testing.F) {
	blocks := cut([][]byte{[]byte("a packet in two blocks"), {7}}, 30)
	f.Add(blocks[0], blocks[1], uint16(30))
	f.Add([]byte("\x53\x11\x00\x01\xff\xff\xff\xfe\x00\x01x"), []byte{}, uint16(0))
	f.Fuzz(func(t *testing.T, a, b []byte, size uint16) {
		r := &reassembler{kind: IP}
		for _, p := range join(r, 1, b, a, b) {
			require.LessOrEqual(t, len(p), len(a)+len(b))
		}
		require.LessOrEqual(t, len(r.partial)+len(r.spare), maxPartial+1)
		// Whatever came before, another sender's packets get through.
		packets := [][]byte{append([]byte{}, a[:min(len(a), MaxPacket)]...), {1}}
		require.Equal(t, packets, join(r, 2, cut(packets, max(int(size), minBlock))...))
	})
}
