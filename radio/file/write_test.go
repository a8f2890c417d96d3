package file

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/textfile"
	"github.com/slphy/slphy/radio"
)

func letters(text string) [][]complex64 {
	var x []complex64
	for _, c := range text {
		x = append(x, complex(float32(c)/128, 0))
	}
	return [][]complex64{x}
}

func TestGapsAreMarkedOrPadded(t *testing.T) {
	for name, want := range map[string]string{"a.sigmf-meta": "0 Hz 0:ab 5:cd 0 Hz 7:e", "a.cs8": "0 Hz 0:ab\x00\x00\x00cde"} {
		path := filepath.Join(t.TempDir(), name)
		w, err := Create(path, Description{Format: CI8, Rate: 2e6}, "")
		require.NoError(t, err)
		for i, at := range []radio.Tick{1000, 1005, 3} {
			require.NoError(t, w.Resume(at))
			require.NoError(t, w.Write(letters([]string{"ab", "cd", "e"}[i]), at))
			if i == 1 {
				w.Annotate(Annotation{Start: 1006, Count: 1, Label: "d"})
				w.Annotate(Annotation{Start: 998, Count: 7, Label: "ab"})
				w.Annotate(Annotation{Start: 2000, Count: 7, Label: "past the end"})
			}
		}
		require.NoError(t, w.Close())
		r, err := Open(t.Context(), path, Description{Rate: 2e6})
		require.NoError(t, err)
		require.Equal(t, want, strings.Join(readParts(t, r), " "))
		if name == "a.sigmf-meta" {
			text, err := textfile.Read(path, maxMetaBytes)
			require.NoError(t, err)
			require.Contains(t, strings.Join(strings.Fields(text), ""), `"annotations":[{"core:sample_start":0,"core:sample_count":2,"core:label":"ab"},{"core:sample_start":3,"core:sample_count":1,"core:label":"d"}]`)
		}
	}
}
