package file

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/vectors"
	"github.com/slphy/slphy/radio"
)

func readAll(t *testing.T, r *Reader) (all [2][]complex64) {
	t.Helper()
	buf := [][]complex64{make([]complex64, 3), make([]complex64, 3)}
	for {
		n, at, err := r.Read(buf)
		if err != nil {
			require.ErrorIs(t, err, io.EOF)
			require.NoError(t, r.Close())
			return all
		}
		require.Len(t, all[0], int(at))
		for i := range r.Antennas {
			all[i] = append(all[i], buf[i][:n]...)
		}
	}
}

func write(t *testing.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestBytesOfEachFormat(t *testing.T) {
	for name, raw := range map[string]string{"a.cf32": "\x00\x00\x00\x3f\x00\x00\x80\xbf", "a.cs16": "\x00\x40\x00\x80", "a.CS8": "\x40\x80"} {
		path := write(t, t.TempDir(), name, raw+"\x01")
		r, err := Open(t.Context(), path, Description{Rate: 2e6})
		require.NoError(t, err)
		require.Equal(t, []complex64{0.5 - 1i}, readAll(t, r)[0])
		require.Contains(t, r.Warnings[0], "1 bytes into a sample")

		w, err := Create(path, Description{Rate: 2e6}, "")
		require.NoError(t, err)
		require.NoError(t, w.Write([][]complex64{{0.5 - 1i}}, 0))
		require.NoError(t, w.Close())
		got, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Equal(t, raw, string(got))
	}
}

func TestSigMFPair(t *testing.T) {
	stem := filepath.Join(t.TempDir(), "take.1")
	d := Description{Format: CI8, Rate: 30.72e6, Centre: 5.9e9, Antennas: 2}
	w, err := Create(stem+metaExtension, d, `"quoted" <text>`)
	require.NoError(t, err)
	require.NoError(t, w.Write([][]complex64{{0.5, 2}, {0.25i, 0}}, 2))
	require.ErrorIs(t, w.Write([][]complex64{{1}}, 3), radio.ErrLate)
	require.NoFileExists(t, stem+dataExtension)
	require.NoError(t, w.Close())
	require.EqualValues(t, 1, w.Clipped)
	for _, path := range []string{stem, stem + metaExtension, stem + dataExtension} {
		r, err := Open(t.Context(), path, Description{})
		require.NoError(t, err)
		require.Equal(t, d, r.Description)
		require.Equal(t, [2][]complex64{{0, 0, 0.5, 127.0 / 128}, {0, 0, 0.25i, 0}}, readAll(t, r))
	}
}

func TestAbortKeepsTheEarlierFile(t *testing.T) {
	dir := t.TempDir()
	path := write(t, dir, "a.cf32", "earlier")
	w, err := Create(path, Description{Rate: 2e6}, "")
	require.NoError(t, err)
	require.NoError(t, w.SilenceUntil(1e6))
	w.Abort()
	got, _ := os.ReadFile(path)
	require.Equal(t, "earlier", string(got))
	entries, _ := os.ReadDir(dir)
	require.Len(t, entries, 1)
}

const goodMeta = `{"global": {"core:datatype": "ci16_le", "core:version": "1.0.0", "core:sample_rate": 1.536e7},
"captures": [{"core:sample_start": 0, "core:frequency": 5.9e9}], "annotations": []}`

func TestMetadataAsEditorsSaveIt(t *testing.T) {
	utf16 := "\xff\xfe" + strings.Join(strings.Split(goodMeta, ""), "\x00") + "\x00"
	for _, text := range []string{"\ufeff" + goodMeta, strings.ReplaceAll(goodMeta, "\n", "\r\n"), utf16} {
		dir := t.TempDir()
		write(t, dir, "a.sigmf-data", "")
		r, err := Open(t.Context(), write(t, dir, "a.sigmf-meta", text), Description{})
		require.NoError(t, err)
		require.Equal(t, Description{CI16, 15.36e6, 5.9e9, 1}, r.Description)
		require.NoError(t, r.Close())
	}
}

func TestRefusals(t *testing.T) {
	for want, change := range map[string][2]string{
		"line 2 is not valid JSON":  {`"captures":`, `captures:`},
		"JSON string for":           {`1.536e7`, `"fast"`},
		"not in UTF-8":              {`ci16_le`, "\x95\\\x8e"},
		"is empty":                  {goodMeta, "\n"},
		"no core:datatype":          {`core:datatype`, `datatype`},
		"real-valued":               {`ci16_le`, `rf32_le`},
		`"cq7" is not supported`:    {`ci16_le`, `cq7`},
		"newer than":                {`1.0.0`, `2.0.0`},
		"rate is unknown":           {`1.536e7`, `null`},
		"outside the limits of 1.9": {`1.536e7`, `1e30`},
		"num_channels is 3":         {`"core:version"`, `"core:num_channels": 3, "core:version"`},
		"in the same folder":        {`"core:version"`, `"core:dataset": "../a", "core:version"`},
		"sample_start is -1":        {`start": 0`, `start": -1`},
		"header_bytes is 0.5":       {`start": 0`, `start": 0, "core:header_bytes": 0.5`},
		"the limit is 999":          {`5.9e9}`, `5.9e9}` + strings.Repeat(`, {"core:frequency": 1e9}, {"core:frequency": 2e9}`, 500)},
		"max depth":                 {`[]`, strings.Repeat("[", 20000)},
	} {
		dir := t.TempDir()
		write(t, dir, "a.sigmf-data", "")
		_, err := Open(t.Context(), write(t, dir, "a.sigmf-meta", strings.Replace(goodMeta, change[0], change[1], 1)), Description{})
		require.ErrorContains(t, err, want)
		require.ErrorContains(t, err, "a.sigmf-meta")
	}
	_, err := Open(t.Context(), write(t, t.TempDir(), "a.bin", ""), Description{Rate: 2e6})
	require.ErrorIs(t, err, ErrNoFormat)
	_, err = Create(filepath.Join(t.TempDir(), "a.cs8"), Description{Format: CF32, Rate: 2e6}, "")
	require.ErrorContains(t, err, "would be read as ci8")
	for _, name := range []string{"a.wav", "a.sigmf", "a.sigmf.zip"} {
		_, err = Create(filepath.Join(t.TempDir(), name), Description{Rate: 2e6}, "")
		require.ErrorContains(t, err, "only read")
	}
}

func TestSigMFLogoIsRefused(t *testing.T) {
	_, err := Open(t.Context(), vectors.Path(t, "sigmf/sigmf_logo.sigmf-meta"), Description{})
	require.ErrorContains(t, err, "real-valued")
}

func FuzzMetadata(f *testing.F) {
	f.Add(goodMeta)
	f.Add(`{"global": {"core:datatype": "ci8", "core:num_channels": 2}, "captures": [{"core:global_index": 5}, {}]}`)
	f.Add(`[1`)
	f.Fuzz(func(t *testing.T, text string) {
		if m, err := parseMetadata(text); err == nil {
			require.NotEmpty(t, m.Global.Datatype)
			require.LessOrEqual(t, m.Global.Channels, 2.0)
			s := source{captures: m.Captures, offset: whole(m.Global.Offset)}
			segments, _ := s.segments(2e6, 0)
			for i, one := range segments {
				require.True(t, one.start >= 0 && one.header >= 0 && one.lost >= 0, "%+v", one)
				require.True(t, i == 0 || one.start >= segments[i-1].start)
			}
		}
	})
}
