package hackrf

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
)

func TestASlowReaderLosesCountedBlocks(t *testing.T) {
	r, bytes := newReceiver(&board{timer: time.NewTimer(time.Hour)}), make([]int8, 512)
	for range heldBlocks + 3 {
		r.accept(bytes)
	}
	for range heldBlocks {
		lost, err := r.next()
		require.NoError(t, err)
		require.Zero(t, lost)
	}
	r.accept(bytes)
	lost, err := r.next()
	require.NoError(t, err)
	require.Equal(t, 3*256, lost)
}

// A block lasts 8.5 ms at 15.36 Msps.
func BenchmarkBlock(b *testing.B) {
	x, bytes := dsp.Make(blockLength), make([]int8, 2*blockLength)
	b.Run("receive", func(b *testing.B) {
		r := newReceiver(&board{timer: time.NewTimer(time.Hour)})
		for b.Loop() {
			r.accept(bytes)
			_, _ = r.next()
			r.read(x)
		}
	})
	b.Run("quantise", func(b *testing.B) {
		dsp.NewNoise(1, 1).Add(x, 0.03)
		for b.Loop() {
			quantiseAll(bytes, x)
		}
	})
}
