package main

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// TS 38.101-4 11.1.2.1.2 has the common interlace among the PSFCH's own PRBs.
func TestCommonPRBsAreNoPSFCHs(t *testing.T) {
	t.Chdir(t.TempDir())
	config := unlicensedFlags("bandwidth=20MHz psfch=commonInterlace sl-PSFCH-RB-Set=0-49")
	sent := events(t, 0, "gen psfch --pssch-at 0.10 --subchannel 2 --out a.sigmf-meta"+config)
	found := events(t, 0, "decode a.sigmf-meta --start 0.11"+config)
	require.Len(t, found, 2)
	requireFields(t, found[0], "prbs="+string(sent[0]["prbs"]))
}
