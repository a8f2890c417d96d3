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

func TestNoMorePartsAreWrittenThanAreRead(t *testing.T) {
	const rate = 2e6
	for name, step := range map[string]radio.Tick{"back": -5, "ahead by two hours": 2 * 3600 * rate} {
		path, at := filepath.Join(t.TempDir(), "a.sigmf-meta"), radio.Tick(1e6)
		w, err := Create(path, Description{Format: CI8, Rate: rate}, "")
		require.NoError(t, err)
		for range maxParts {
			at += step
			require.NoError(t, w.Resume(at-1), name) // no sample follows, so it does not count
			require.NoError(t, w.Resume(at), name)
			require.NoError(t, w.Write(letters("a"), at))
		}
		require.NoError(t, w.Resume(at+3), "a gap is no new part")
		require.NoError(t, w.Write(letters("z"), at+3))
		require.ErrorContains(t, w.Resume(at+step), "the limit is 1000", name)
		require.NoError(t, w.Close())
		r, err := Open(t.Context(), path, Description{})
		require.NoError(t, err, name)
		got := strings.Join(readParts(t, r), " ")
		require.Equal(t, []int{maxParts, maxParts, 1}, []int{strings.Count(got, "Hz"), strings.Count(got, ":a"), strings.Count(got, ":z")}, name)
	}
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
