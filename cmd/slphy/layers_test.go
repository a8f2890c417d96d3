package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// mayImport is the table in docs/architecture.md. Every folder may also import itself.
var mayImport = map[string][]string{
	"dsp":     {},
	"phy":     {"dsp"},
	"sched":   {"phy/nr", "phy/sci", "phy/dialect"},
	"radio":   {"dsp"},
	"calib":   {"dsp", "phy", "radio"},
	"configs": {"dsp", "phy", "sched"},
	"ue":      {"dsp", "phy", "sched", "radio", "calib", "configs"},
	"hwtest":  {"dsp", "phy", "sched", "radio", "calib", "configs", "ue"},
}

func TestFoldersImportOnlyWhatLiesBelowThem(t *testing.T) {
	root := os.DirFS("../..")
	for folder, allowed := range mayImport {
		require.NoError(t, fs.WalkDir(root, folder, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			file, err := parser.ParseFile(token.NewFileSet(), "../../"+path, nil, parser.ImportsOnly)
			require.NoError(t, err)
			for _, i := range file.Imports {
				imported, ours := strings.CutPrefix(strings.Trim(i.Path.Value, `"`), "github.com/slphy/slphy/")
				ok := !ours
				for _, prefix := range append([]string{folder, "internal"}, allowed...) {
					ok = ok || strings.HasPrefix(imported+"/", prefix+"/")
				}
				if imported == "internal/polar" || imported == "internal/seq" {
					ok = folder == "phy" || slices.Contains(allowed, "phy")
				}
				assert.True(t, ok, "%s imports %s", path, imported)
			}
			return nil
		}))
	}
}
