package main

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/file"
)

func TestLoopFoldsItsFirstBurst(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.cs8")
	w, err := file.Create(path, file.Description{Rate: 2e6}, "")
	require.NoError(t, err)
	l := &looper{Transmitter: file.Transmitter{Writer: w}, first: 10, length: 8}
	for _, b := range []struct {
		text string
		at   radio.Tick
	}{{"no", 3}, {"yzab", 8}, {"d", 13}, {"nono", 16}} {
		var x []complex64
		for _, letter := range b.text {
			x = append(x, complex(float32(letter)/128, 0))
		}
		require.NoError(t, l.Write([][]complex64{x}, b.at))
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
