//go:build long && !race

package main

import (
	"archive/tar"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestLongListsAreRefusedUnderACap(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"a.sigmf-meta": captures(5 << 20), "a.sigmf.zip": zipOf(t, 1500000), "a.sigmf.gz": tarOf(t, make([]tar.Header, 10001)...),
	} {
		require.NoError(t, os.WriteFile(name, []byte(text), 0o600))
		requireRefused(t, exitBadInput, "decode "+name, "limit of 10000")
	}
}
