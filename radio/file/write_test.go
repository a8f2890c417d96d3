package file

import (
	"os"
	"path/filepath"
	"slices"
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
		r, err := Open(path, Description{Rate: 2e6})
		require.NoError(t, err)
		require.Equal(t, want, strings.Join(readParts(t, r), " "))
		if name == "a.sigmf-meta" {
			text, err := textfile.Read(path, maxMetaBytes)
			require.NoError(t, err)
			require.Contains(t, strings.Join(strings.Fields(text), ""), `"annotations":[{"core:sample_start":0,"core:sample_count":2,"core:label":"ab"},{"core:sample_start":3,"core:sample_count":1,"core:label":"d"}]`)
		}
	}
}

func TestLoopFoldsItsFirstBurst(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.cs8")
	w, err := Create(path, Description{Rate: 2e6}, "")
	require.NoError(t, err)
	l := &Loop{Transmitter: Transmitter{Writer: w}, First: 10, Length: 8}
	for _, b := range []struct {
		text string
		at   radio.Tick
	}{{"no", 3}, {"yzab", 8}, {"d", 13}, {"nono", 16}} {
		require.NoError(t, l.Write(letters(b.text), b.at))
	}
	require.NoError(t, l.Pad())
	require.NoError(t, l.Close())
	raw, err := os.ReadFile(path)
	require.NoError(t, err)
	var got []byte
	for pair := range slices.Chunk(raw, 2) {
		got = append(got, pair[0])
	}
	require.Equal(t, "ab\x00d\x00\x00yz", string(got))
}
