package ue_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/slphy/slphy/ue"
)

func TestLossyQueueDoesNotAllocateFromTheStart(t *testing.T) {
	q, e := ue.NewQueue(4096, true), ue.Event{PSSCH: ue.PSSCH{Data: make([]byte, 9000)}}
	require.Zero(t, testing.AllocsPerRun(100, func() { q.Put(e) }))
	require.Zero(t, q.Lost())
}

func TestQueueNeverOverwritesABlockInUse(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const size = 16
		lossy := rapid.Bool().Draw(t, "lossy")
		q, held, put, taken := ue.NewQueue(size, lossy), ue.Event{}, 0, 0
		for range 80 {
			switch waiting := len(q.Events()); {
			case waiting == size || waiting > 0 && rapid.IntRange(0, 2).Draw(t, "step") == 0:
				held = <-q.Events()
				taken++
			default:
				put++
				n := 40001 * rapid.IntRange(0, 4).Draw(t, "length")
				q.Put(ue.Event{Carrier: n, When: ue.When{DFN: put}, PSSCH: ue.PSSCH{Data: bytes.Repeat([]byte{byte(put)}, n)}})
				require.True(t, waiting > 0 || len(q.Events()) == 1, "an empty queue has room")
			}
			require.Equal(t, held.Carrier, bytes.Count(held.PSSCH.Data, []byte{byte(held.DFN)}))
		}
		require.Equal(t, put, taken+len(q.Events())+int(q.Lost()))
		require.True(t, lossy || q.Lost() == 0)
	})
}
