package history

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestHistoryGivesAnySpanThatItPromises(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, size := range [][2]int{{10, 7}, {300, 20}, {5, 100}, {0, 9}} {
		keep, h := size[0], New(size[0], size[1])
		require.Equal(t, make([]complex64, keep), h.Span(int64(-keep), keep))
		for range 500 {
			piece := h.Extend(1 + rng.IntN(size[1]))
			for j := range piece {
				piece[j] = complex(float32(int(h.End())-len(piece)+j), 0)
			}
			var spans [3][]complex64
			var from [3]int64
			for i := range spans {
				back := 1 + rng.IntN(keep+len(piece))
				from[i] = h.End() - int64(back)
				spans[i] = h.Span(from[i], 1+rng.IntN(back))
			}
			for i, span := range spans {
				require.NotEmpty(t, span)
				for j, v := range span {
					if v != complex(float32(max(from[i]+int64(j), 0)), 0) {
						t.Fatalf("%v: sample %d is %v", size, from[i]+int64(j), v)
					}
				}
			}
		}
		require.Nil(t, h.Span(0, 1))
		require.Nil(t, h.Span(h.End(), 1))
	}
}

func TestWritingInTheRoomSpoilsNoSpan(t *testing.T) {
	h := New(30, 10)
	for range 40 {
		room, end := h.Room(10), h.End()
		for i := range room {
			room[i] = complex(float32(end)+float32(i), 0)
		}
		for from := max(end-50, 0); from < end; from++ {
			if x := h.Span(from, 1); x != nil || from >= end-30 {
				require.Equal(t, []complex64{complex(float32(from), 0)}, x)
			}
		}
		h.Extend(7)
	}
}
