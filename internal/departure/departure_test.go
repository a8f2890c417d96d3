package departure

import (
	"math/bits"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEachHasADescription(t *testing.T) {
	require.Len(t, descriptions, bits.OnesCount32(OAISL10))
}

func TestNDIIsTheSameForAllOfABlock(t *testing.T) {
	for i, rv := range []int{0, 2, 3, 1} {
		require.True(t, Set(OAISL10).NDI(i%2 == 0, rv))
		require.Equal(t, i%2 == 0, Set(0).NDI(i%2 == 0, rv))
	}
}
