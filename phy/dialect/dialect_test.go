package dialect

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/departure"
)

func TestNames(t *testing.T) {
	for _, name := range Names() {
		d, err := Parse(strings.ToUpper(name))
		require.NoError(t, err)
		require.Equal(t, name, d.String())
	}
	_, err := Parse("oai")
	require.ErrorContains(t, err, "3gpp, oai-develop, oai-sl-1.0")
	require.Equal(t, "P4 data seed, F5 fixed timetable", Dialect(departure.DataSeed|departure.Timetable).String())
}
