package main

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"
)

// For cmd/slphy. It panics without estimator.patch.
func TestAPSCCHWithSilenceAfterIt(t *testing.T) {
	t.Chdir(t.TempDir())
	slphy(t, 0, "gen pssch --set layers=2 --at 0.1 --out a.sigmf-meta")
	data, err := os.ReadFile("a.sigmf-data")
	require.NoError(t, err)
	clear(data[16*(15360+1112+2*1096):]) // from symbol 3 on
	require.NoError(t, os.WriteFile("a.sigmf-data", data, 0o600))
	found := events(t, 0, "decode a.sigmf-meta --start 0.0")
	requireFields(t, found[len(found)-1], "pscch=1 pssch=0")
}
