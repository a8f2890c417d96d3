package tunnel

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// No socket is opened.
func TestUDPTargets(t *testing.T) {
	for pair, want := range map[[2]string]string{
		{"5000", "6000"}:                     "",
		{"*:5000", "192.0.2.1:5000"}:         "",
		{"*:5000", "[::1]:6000"}:             "",
		{"192.0.2.2:5000", "192.0.2.1:5000"}: "",
		{"5000", "192.0.2.1:6000"}:           "cannot be reached from",
		{"5000", "[::1]:6000"}:               "cannot be reached from",
		{"[::1]:5000", "6000"}:               "cannot be reached from",
		{"5000", "*:6000"}:                   "names no host",
		{"*:5000", "5000"}:                   "sent back over the air",
	} {
		local, err := resolve(pair[0])
		require.NoError(t, err)
		target, err := resolve(pair[1])
		require.NoError(t, err)
		if err = checkTarget(local, target); want == "" {
			require.NoError(t, err, pair)
		} else {
			require.ErrorContains(t, err, want, pair)
		}
	}
}
