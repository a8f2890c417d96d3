package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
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

	"phy/dialect": {"dsp"},
}

// innards are the parts of internal/ that belong to a layer. They import, and are imported, as it is.
var innards = map[string]string{"internal/departure": "phy/dialect", "internal/polar": "phy", "internal/seq": "phy", "internal/sched": "sched"}

func within(path, folder string) bool { return strings.HasPrefix(path+"/", folder+"/") }

// layerMayImport reports whether a layer may import one of the module's packages.
func layerMayImport(layer, imported string) bool {
	for folder, owner := range innards {
		if within(imported, folder) {
			imported = owner
		}
	}
	return slices.ContainsFunc(append([]string{layer, "internal"}, mayImport[layer]...), func(folder string) bool { return within(imported, folder) })
}

func TestFoldersImportOnlyWhatLiesBelowThem(t *testing.T) {
	layers := maps.Clone(innards)
	for layer := range mayImport {
		layers[layer] = layer
	}
	for folder, layer := range layers {
		require.NoError(t, fs.WalkDir(os.DirFS("../.."), folder, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			file, err := parser.ParseFile(token.NewFileSet(), "../../"+path, nil, parser.ImportsOnly)
			require.NoError(t, err)
			for _, i := range file.Imports {
				imported, ours := strings.CutPrefix(strings.Trim(i.Path.Value, `"`), "github.com/slphy/slphy/")
				assert.True(t, !ours || layerMayImport(layer, imported), "%s imports %s", path, imported)
			}
			return nil
		}))
	}
}
