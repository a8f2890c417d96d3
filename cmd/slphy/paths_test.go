package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestNoOutputReplacesAnotherFileOfItsCommand(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	slphy(t, 0, "gen ssb --out a.sigmf-meta")
	require.NoError(t, os.WriteFile("c.yaml", []byte("mcs: 9\n"), 0o600))
	contents := func() map[string]string {
		names, err := filepath.Glob("*")
		require.NoError(t, err)
		all := map[string]string{}
		for _, name := range names {
			text, err := os.ReadFile(name)
			require.NoError(t, err)
			all[name] = string(text)
		}
		return all
	}
	before := contents()
	for _, line := range []string{
		"run --role listen --duration 1ms --radio file:a.sigmf-meta --record a.sigmf-meta",
		"run --role listen --duration 1ms --radio file:a.sigmf-data --record ./a.sigmf-meta",
		"run --role listen --duration 1ms --radio file:a --record a.sigmf-meta",
		"run --role syncref --duration 1ms --radio file:tx=c.yaml --config c.yaml",
		"gen ssb --config c.yaml --out c.yaml",
		"hwtest --radio sim --config c.yaml --html c.yaml",
		"hwtest --radio sim --config c.yaml --junit c.yaml",
		"sim c.yaml --record c.yaml",
		"sweep --csv x.png --plot x.png",
		"sweep --csv x --html " + filepath.Join(dir, "x"),
	} {
		_, errs := slphy(t, 2, line)
		require.Contains(t, errs, "would replace", line)
	}
	require.Equal(t, before, contents())
	// A preset is no file, and a command may replace its own earlier output.
	slphy(t, 0, "gen ssb --config n47-10mhz --out n47-10mhz")
	slphy(t, 0, "gen ssb --out a.sigmf-meta")
}
