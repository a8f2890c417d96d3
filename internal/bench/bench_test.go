package bench

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestNoCaseAllocates(t *testing.T) {
	for _, c := range Cases() {
		call, err := c.Setup()
		require.NoError(t, err)
		require.Zero(t, testing.AllocsPerRun(1, call), c.Name)
	}
}

func BenchmarkCases(b *testing.B) {
	for _, c := range Cases() {
		b.Run(c.Name, func(b *testing.B) {
			call, err := c.Setup()
			require.NoError(b, err)
			for b.Loop() {
				call()
			}
		})
	}
}
