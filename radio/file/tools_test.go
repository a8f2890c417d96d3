package file

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
)

func openPair(t *testing.T, global, captures, data string, given Description) (*Reader, error) {
	t.Helper()
	dir := t.TempDir()
	write(t, dir, "a.sigmf-data", data)
	return Open(t.Context(), write(t, dir, "a.sigmf-meta", `{"global": {`+global+`, "core:sample_rate": 2e6}, "captures": [`+captures+`]}`), given)
}

// A radio whose clock is set to UTC counts past what a float64 holds exactly.
func TestSampleIndexes(t *testing.T) {
	for _, c := range []struct{ global, captures, want string }{
		{"", `{"core:sample_start": 0, "core:global_index": 52224000000000001}, {"core:sample_start": 2, "core:global_index": 52224000000000003},
			{"core:sample_start": 3, "core:global_index": 52224000000000007}`, "0:ab 2:c 6:d"},
		{`, "core:offset": 52224000000000001`, `{"core:sample_start": 52224000000000001}, {"core:sample_start": 52224000000000002}`, "0:a 1:bcd"},
		{"", `{"core:sample_start": 0.0, "core:global_index": 1e3}, {"core:sample_start": 1}, {"core:sample_start": 2, "core:global_index": 1003}`, "0:a 1:b 3:cd"},
		{`, "core:metadata_only": true, "core:dataset": "a.sigmf-data"`, "", "0:abcd"},
	} {
		r, err := openPair(t, `"core:datatype": "ci8"`+c.global, c.captures, "a.b.c.d.", Description{})
		require.NoError(t, err)
		require.Equal(t, "0 Hz "+c.want, strings.Join(readParts(t, r), " "))
	}
}

// GNU Radio's sink gives interleaved shorts one real channel, and SigMF's WAV converter gives I and Q two.
func TestRealDatatypeThatHoldsIQ(t *testing.T) {
	for _, channels := range []string{"1", "2"} {
		global := `"core:datatype": "ri16_le", "core:num_channels": ` + channels
		_, err := openPair(t, global, "", "", Description{})
		require.ErrorContains(t, err, "give the format ci16_le")
		r, err := openPair(t, global, "", halfIn(CI16)+halfIn(CI16), Description{Format: CI16})
		require.NoError(t, err)
		require.Equal(t, [2][]complex64{{0.5 - 1i, 0.5 - 1i}}, readAll(t, r))
	}
}

func TestContainersAreNotReadAsSamples(t *testing.T) {
	for content, want := range map[string]string{
		"\x09\x07\x02\x00\x04strt\x0b\x00\x00\x00\x00\x00\x00\x00\x96\x09\x07\x02\x00\x05bytes\x0b": "File Meta Sink",
		"\x07\x07\x02\x00\x04strt\x0b\x00\x00\x00\x00\x00\x00\x00\x96\x07\x07\x02\x00\x05bytes\x0b": "File Meta Sink",
		pack(t, ".sigmf.gz", "a", "b"):  "this is an archive",
		pack(t, ".sigmf.zip", "a", "b"): "this is an archive",
	} {
		_, err := Open(t.Context(), write(t, t.TempDir(), "a.cfile", content), Description{Rate: 2e6})
		require.ErrorContains(t, err, want)
	}
}

func TestConvertedGqrxFile(t *testing.T) {
	require.Equal(t, Description{CI16, 20e6, 5900e6, 0}, describeByName("gqrx_20240131_101500_5900000000_20000000_fc.cs16"))
}

func TestWAVWithMoreSamplesThanItSays(t *testing.T) {
	samples := strings.Repeat(halfIn(CI16), 100)
	head := riff + formatChunk(1, 2, 16, "") + chunkOf("data", 40, samples[:40])
	for tail, want := range map[string]int{
		samples[40:]:              100,
		strings.Repeat("~", 360):  100, // quiet unsigned samples, which are also letters
		strings.Repeat("\x00", 6): 10,
		"":                        10,
		chunkOf("LIST", 400, samples) + chunkOf("id3 ", 0, ""): 10,
		"TAG" + strings.Repeat("x", 125):                       10,
	} {
		r, err := Open(t.Context(), write(t, t.TempDir(), "a.wav", head+tail), Description{})
		require.NoError(t, err)
		require.EqualValues(t, want, r.Samples)
		require.Len(t, readAll(t, r)[0], want)
		require.Equal(t, want > 10, len(r.Warnings) > 0)

		pipe := source{bytes: bufio.NewReader(strings.NewReader(head + tail)), size: unknownSize}
		require.NoError(t, pipe.enterWAV(Stdin))
		raw, err := io.ReadAll(pipe.bytes)
		require.NoError(t, err)
		require.Len(t, raw, 4*want)
	}
}

func TestCompressedArchives(t *testing.T) {
	files := []string{"a.sigmf-meta", goodMeta, "a.sigmf-data", halfIn(CI16)}
	for _, extension := range archiveExtensions {
		r, err := Open(t.Context(), strings.TrimSuffix(write(t, t.TempDir(), "a"+extension, pack(t, extension, files...)), extension), Description{})
		require.NoError(t, err, "by its stem")
		require.NoError(t, r.Close())
	}
	open := func(name string, content []byte) error {
		r, err := Open(t.Context(), write(t, t.TempDir(), name, string(content)), Description{})
		if err != nil {
			return err
		}
		return r.Close()
	}
	gz := []byte(pack(t, ".sigmf.gz", files...))
	require.NoError(t, open("a.sigmf.gz", append(bytes.Clone(gz), make([]byte, 100)...)), "padded to a block")
	gz[len(gz)-8] ^= 1
	require.ErrorContains(t, open("a.sigmf.gz", gz), "invalid checksum")

	xz := []byte(pack(t, ".sigmf.xz", files...))
	block := xz[12:][:4*xz[12]]
	block[4] = 36 // a dictionary of 1 GiB
	binary.LittleEndian.PutUint32(xz[12+len(block):], crc32.ChecksumIEEE(block))
	require.ErrorContains(t, open("a.sigmf.xz", xz), "limit of 128 MiB")
}

func TestWhatIsWrittenCanBeRead(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"A.SIGMF-META", "b.SigMF-meta", "c.SigMF-data"} {
		w, err := Create(filepath.Join(dir, name), Description{Rate: 2e6}, "")
		require.NoError(t, err)
		require.NoError(t, w.Close())
		require.FileExists(t, filepath.Join(dir, name))
		r, err := Open(t.Context(), filepath.Join(dir, name), Description{})
		require.NoError(t, err)
		require.NoError(t, r.Close())
	}
	for _, name := range []string{"a.zip", "a.cf32.gz", "a.tar", "a.sigmf-collection"} {
		_, err := Create(filepath.Join(dir, name), Description{Rate: 2e6}, "")
		require.ErrorContains(t, err, "name it .sigmf-meta")
	}
	for want, d := range map[string]Description{"3 antennas": {Antennas: 3}, "-1 antennas": {Antennas: -1}, "centre frequency": {Centre: dsp.Hz(math.NaN())}} {
		d.Rate = 2e6
		_, err := Create(filepath.Join(dir, "a.sigmf-meta"), d, "")
		require.ErrorContains(t, err, want)
		_, err = Open(t.Context(), write(t, dir, "a.cs8", ""), d)
		require.ErrorContains(t, err, want)
	}
}

func TestGuessWithoutASpacing(t *testing.T) {
	require.Zero(t, specimen(strings.Repeat("abc", 1000)).guessRate(CI8, 0))
}

func TestRawFileDoesNotFillTheDiskWithAGap(t *testing.T) {
	w, err := Create(os.DevNull, Description{Format: CI8, Rate: 2e6}, "")
	require.NoError(t, err)
	defer w.Abort()
	require.NoError(t, w.Write(letters("a"), 0))
	require.ErrorContains(t, w.Resume(1+61*2e6), "a gap of 61 s")
	require.EqualValues(t, 1, w.Samples())
}
