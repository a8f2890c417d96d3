package recorder

import (
	"io"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/file"
)

// The samples go to a pipe that nobody reads yet, as to a disk that has stopped.
func TestStalledDiskCostsOnlySamples(t *testing.T) {
	const chunk, chunks = 4096, 500
	stem := filepath.Join(t.TempDir(), "a")
	require.NoError(t, syscall.Mkfifo(stem+".sigmf-data", 0o600))
	disk, err := os.OpenFile(stem+".sigmf-data", os.O_RDONLY|syscall.O_NONBLOCK, 0)
	require.NoError(t, err)
	defer disk.Close()
	w, err := file.Create(stem+".sigmf-meta", file.Description{Rate: 2e6}, "")
	require.NoError(t, err)
	r, x, at := New(w, false), [][]complex64{make([]complex64, chunk)}, radio.Tick(0)
	var failure error
	write := func() {
		r.Label(Label{Annotation: file.Annotation{Start: at, Count: 1, Label: "ssb"}})
		if err := r.Write(x, at); err != nil {
			failure = err
		}
		at += chunk
	}
	for r.Lost == 0 {
		write()
	}
	require.Zero(t, testing.AllocsPerRun(chunks, write))

	stored := make(chan int64)
	go func() {
		n, _ := io.Copy(io.Discard, disk)
		stored <- n
	}()
	for before := int64(-1); r.Lost != before; write() {
		before = r.Lost
	}
	require.NoError(t, failure)
	require.NoError(t, r.Stop())
	require.NoError(t, w.Close())
	require.Equal(t, 8*(int64(at)-r.Lost), <-stored)
	meta, err := os.ReadFile(stem + ".sigmf-meta")
	require.NoError(t, err)
	require.Contains(t, string(meta), "core:global_index")
}
