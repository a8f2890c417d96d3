package dialect

import (
	"math/bits"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestNames(t *testing.T) {
	for name := range strings.SplitSeq(Names(), ", ") {
		d, err := Parse(strings.ToUpper(name))
		require.NoError(t, err)
		require.Equal(t, name, d.String())
	}
	_, err := Parse("oai")
	require.ErrorContains(t, err, "3gpp, oai-develop, oai-sl-1.0")
	require.Len(t, descriptions, bits.OnesCount32(uint32(OAISL10)))
	require.Equal(t, "P4 data seed, F5 fixed timetable", (DataSeed | Timetable).String())
}

func TestNDIIsTheSameForAllOfABlock(t *testing.T) {
	for i, rv := range []int{0, 2, 3, 1} {
		require.True(t, OAISL10.NDI(i%2 == 0, rv))
		require.Equal(t, i%2 == 0, Standard.NDI(i%2 == 0, rv))
	}
}
