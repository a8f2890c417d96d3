package file

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/ulikunitz/xz"

	"github.com/slphy/slphy/radio"
)

// half holds the sample 0.5 − 1i in each datatype.
var half = map[Format]string{
	"cf32_le": "0000003f000080bf", "cf32_be": "3f000000bf800000",
	"cf64_le": "000000000000e03f000000000000f0bf", "cf64_be": "3fe0000000000000bff0000000000000",
	"ci32_le": "0000004000000080", "ci32_be": "4000000080000000", "cu32_le": "000000c000000000", "cu32_be": "c000000000000000",
	"ci16_le": "00400080", "ci16_be": "40008000", "cu16_le": "00c00000", "cu16_be": "c0000000",
	"ci8": "4080", "cu8": "c000",
}

func halfIn(f Format) string {
	raw, _ := hex.DecodeString(half[f])
	return string(raw)
}

func TestEveryComplexDatatype(t *testing.T) {
	for f := range half {
		dir := t.TempDir()
		data := write(t, dir, "a.sigmf-data", halfIn(f))
		r, err := Open(t.Context(), write(t, dir, "a.sigmf-meta", strings.Replace(goodMeta, "ci16_le", string(f), 1)), Description{})
		require.NoError(t, err)
		require.Equal(t, []complex64{0.5 - 1i}, readAll(t, r)[0], f)

		w, err := Create(data, Description{Format: f, Rate: 2e6}, "")
		require.NoError(t, err)
		require.NoError(t, w.Write([][]complex64{{0.5 - 1i}}, 1))
		require.NoError(t, w.Close())
		raw, err := os.ReadFile(data)
		require.NoError(t, err)
		require.Equal(t, half[f], hex.EncodeToString(raw[len(raw)/2:]))
		r, err = Open(t.Context(), data, Description{})
		require.NoError(t, err)
		require.Equal(t, []complex64{0, 0.5 - 1i}, readAll(t, r)[0], "silence in %s", f)
	}
}

func TestWhatNamesSay(t *testing.T) {
	for name, want := range map[string]Description{
		"gqrx_20240131_101500_5900000000_20000000_fc.raw": {CF32, 20e6, 5900e6, 0},
		"SDRSharp_20240131_101500Z_5900000000Hz_IQ.wav":   {Centre: 5900e6},
		"HackRF_20240131_101500Z_5900000kHz_IQ.wav":       {Centre: 5900e6},
		"SDRuno_20240131_101500Z_915000kHz.wav":           {Centre: 915e6},
		"baseband_5900000000Hz_10-15-00_31-01-2024.wav":   {Centre: 5900e6},
		"a.cu8": {Format: cu8}, "a.cfile": {Format: CF32}, "a.SC16": {Format: CI16}, "a.cf64": {Format: cf64},
		"a.raw": {}, "a.rf32": {}, "usrp_samples.dat": {},
	} {
		require.Equal(t, want, describeByName(filepath.Join("folder", name)), name)
	}
}

// readParts lists what each Read gives as TIME:REAL-PARTS, and each part's centre.
func readParts(t *testing.T, r *Reader) (all []string) {
	t.Helper()
	buf := [][]complex64{make([]complex64, 100)}
	for more := true; more; {
		all = append(all, r.Info().Centre.String())
		for n, at, err := r.Read(buf); err == nil; n, at, err = r.Read(buf) {
			text := fmt.Sprint(at, ":")
			for _, v := range buf[0][:n] {
				text += string(rune(real(v) * 128))
			}
			all = append(all, text)
		}
		var err error
		more, err = r.NextPart()
		require.NoError(t, err)
	}
	require.NoError(t, r.Close())
	return all
}

func TestCaptures(t *testing.T) {
	const samples, first = "a.b.c.d.e.f.", `{"core:sample_start": 0, "core:frequency": 1e9`
	for _, c := range []struct{ global, captures, data, want string }{
		{"", first + `}, {"core:sample_start": 2}`, samples, "1000 MHz 0:ab 2:cdef"},
		{"", first + `, "core:global_index": 70}, {"core:sample_start": 2, "core:global_index": 82}, {"core:sample_start": 5, "core:global_index": 86}`, samples, "1000 MHz 0:ab 12:cde 16:f"},
		{"", first + `}, {"core:sample_start": 2, "core:global_index": 5}`, samples, "1000 MHz 0:ab 5:cdef"},
		{"", first + `, "core:global_index": 70}, {"core:sample_start": 2, "core:global_index": 0}`, samples, "1000 MHz 0:ab 1000 MHz 2:cdef"},
		{"", `{"core:sample_start": 4, "core:frequency": 2e9}, ` + first + `}`, samples, "1000 MHz 0:abcd 2000 MHz 4:ef"},
		{"", first + `, "core:datetime": "2024-01-31T10:00:00Z"}, {"core:sample_start": 1, "core:datetime": "2024-01-31T10:00:00.002Z"},
			{"core:sample_start": 3, "core:datetime": "2024-01-31T10:01:00Z"}`, samples, "1000 MHz 0:a 1:bc 1000 MHz 3:def"},
		{`"core:offset": 100,`, `{"core:sample_start": 100}, {"core:sample_start": 101, "core:global_index": 104}`, samples, "0 Hz 0:a 4:bcdef"},
		{`"core:dataset": "b.dat", "core:trailing_bytes": 3,`, first + `, "core:header_bytes": 3}, {"core:sample_start": 2, "core:header_bytes": 1}`, "HHHa.b.Hc.TTT", "1000 MHz 0:ab 2:c"},
		{"", first + `}, {"core:sample_start": 50, "core:frequency": 2e9}`, samples, "1000 MHz 0:abcdef"},
	} {
		dir := t.TempDir()
		write(t, dir, map[bool]string{false: "a.sigmf-data", true: "b.dat"}[strings.Contains(c.global, "dataset")], c.data)
		r, err := Open(t.Context(), write(t, dir, "a.sigmf-meta", `{"global": {`+c.global+`"core:datatype": "ci8", "core:sample_rate": 2e6}, "captures": [`+c.captures+`]}`), Description{})
		require.NoError(t, err)
		require.Equal(t, c.want, strings.Join(readParts(t, r), " "), c.captures)
	}
}

// pack makes an archive of NAME, CONTENT pairs, of the kind that an extension names.
func pack(t testing.TB, extension string, files ...string) string {
	t.Helper()
	var out bytes.Buffer
	z := zip.NewWriter(&out)
	var outer io.WriteCloser
	tw := tar.NewWriter(&out)
	switch extension {
	case ".sigmf.gz":
		outer = gzip.NewWriter(&out)
	case ".sigmf.xz":
		outer, _ = xz.NewWriter(&out)
	}
	if outer != nil {
		tw = tar.NewWriter(outer)
	}
	for ; len(files) > 0; files = files[2:] {
		var w io.Writer = tw
		var err error
		if extension == ".sigmf.zip" {
			w, err = z.Create(files[0])
		} else {
			err = tw.WriteHeader(&tar.Header{Name: files[0], Size: int64(len(files[1])), Format: tar.FormatPAX})
		}
		require.NoError(t, err)
		_, err = io.WriteString(w, files[1])
		require.NoError(t, err)
	}
	if extension == ".sigmf.zip" {
		require.NoError(t, z.Close())
	} else if require.NoError(t, tw.Close()); outer != nil {
		require.NoError(t, outer.Close())
	}
	return out.String()
}

func TestArchives(t *testing.T) {
	one := []string{"./x/a.sigmf-data", halfIn(CI16), "README", "text", "x/._a.sigmf-meta", "\x00\x05", "x/a.sigmf-meta", "\ufeff" + goodMeta}
	for _, extension := range archiveExtensions {
		dir := t.TempDir()
		r, err := Open(t.Context(), write(t, dir, "one"+extension, pack(t, extension, one...)), Description{})
		require.NoError(t, err)
		require.Equal(t, Description{CI16, 15.36e6, 5.9e9, 1}, r.Description)
		require.Equal(t, []complex64{0.5 - 1i}, readAll(t, r)[0])

		two := write(t, dir, "two"+extension, pack(t, extension, append(one, "b.sigmf-meta", goodMeta, "b.sigmf-data", "")...))
		_, err = Open(t.Context(), two, Description{})
		require.ErrorContains(t, err, `["x/a" "b"]; name one`)
		r, err = Open(t.Context(), two+"#a", Description{})
		require.NoError(t, err)
		require.Len(t, readAll(t, r)[0], 1)

		whole := pack(t, extension, one...)
		for content, want := range map[string]string{pack(t, extension, one[2:]...): "lacks x/a.sigmf-data", pack(t, extension, one[:4]...): "no .sigmf-meta", whole[:50]: "damaged"} {
			_, err = Open(t.Context(), write(t, dir, "bad"+extension, content), Description{})
			require.ErrorContains(t, err, want)
		}
	}
	_, err := Open(t.Context(), write(t, t.TempDir(), "a.tar", pack(t, ".sigmf", one...)), Description{Format: CI8, Rate: 2e6})
	require.ErrorContains(t, err, "this is an archive")
}

func chunkOf(id string, size uint32, body string) string {
	return id + string(binary.LittleEndian.AppendUint32(nil, size)) + body
}

func formatChunk(tag, channels, bits uint16, rest string) string {
	var b bytes.Buffer
	_ = binary.Write(&b, binary.LittleEndian, []uint16{tag, channels, 0x2d00, 0x0131, 0, 0, channels * bits / 8, bits}) // 20 Msps
	return chunkOf("fmt ", uint32(16+len(rest)), b.String()+rest)
}

const riff = "RIFF\xff\xff\xff\xffWAVE"

func TestWAV(t *testing.T) {
	pcm16, x := formatChunk(1, 2, 16, ""), halfIn(CI16)
	data := func(raw string) string { return chunkOf("data", uint32(len(raw)), raw) }
	ds64 := chunkOf("ds64", 28, "\x00\x00\x00\x00\x00\x00\x00\x00\x04"+strings.Repeat("\x00", 19))
	for name, content := range map[string]string{
		"8 bits, unsigned": riff + formatChunk(1, 2, 8, "") + data(halfIn(cu8)),
		"24 bits":          riff + formatChunk(1, 2, 24, "") + data("\x00\x00\x40\x00\x00\x80"),
		"32 bits":          riff + formatChunk(1, 2, 32, "") + data(halfIn("ci32_le")),
		"doubles":          riff + formatChunk(3, 2, 64, "\x00\x00") + data(halfIn(cf64)),
		"extensible":       riff + formatChunk(0xfffe, 2, 32, "\x16\x00\x20\x00\x03\x00\x00\x00\x03\x00"+strings.Repeat("x", 14)) + data(halfIn(CF32)),
		"other chunks":     riff + chunkOf("JUNK", 3, "odd\x00") + pcm16 + chunkOf("auxi", 40, strings.Repeat("<xml", 10)) + data(x) + chunkOf("LIST", 4, "INFO"),
		"RF64":             "RF64" + riff[4:] + ds64 + pcm16 + chunkOf("data", 0xffffffff, x) + chunkOf("LIST", 4, "INFO"),
		"never finished":   riff + pcm16 + chunkOf("data", 0, x),
		"streamed":         riff + pcm16 + chunkOf("data", 0xffffffff, x),
		"cut short":        riff + pcm16 + chunkOf("data", 4000, x),
	} {
		r, err := Open(t.Context(), write(t, t.TempDir(), "SDRSharp_20240131_101500Z_5900000kHz_IQ.wav", content), Description{})
		require.NoError(t, err, name)
		require.True(t, r.Rate == 20e6 && r.Centre == 5.9e9, name)
		require.Equal(t, []complex64{0.5 - 1i}, readAll(t, r)[0], name)
		require.Equal(t, name == "cut short", len(r.Warnings) > 0, name)
	}
	auxi := chunkOf("auxi", 36, strings.Repeat("\x00", 32)+"\x00\xca\x9a\x3b")
	r, err := Open(t.Context(), write(t, t.TempDir(), "a.bin", riff+pcm16+auxi+data(x)), Description{})
	require.NoError(t, err)
	require.EqualValues(t, 1e9, r.Centre)
	require.NoError(t, r.Close())

	for content, want := range map[string]string{
		riff + formatChunk(1, 1, 16, "") + data(x): "1 channel", riff + formatChunk(0x55, 2, 0, "") + data(x): "format 0x55",
		riff + data(x): "no fmt chunk", riff + pcm16: "ends before", riff + strings.Repeat(chunkOf("JUNK", 0, ""), 1001): "limit of 1000", "ID3": "does not start as",
	} {
		_, err := Open(t.Context(), write(t, t.TempDir(), "a.wav", content), Description{})
		require.ErrorContains(t, err, want)
	}
}

func TestWAVWhoseSizeHasWrapped(t *testing.T) {
	header := riff + formatChunk(1, 2, 16, "") + chunkOf("data", 400, "")
	path := write(t, t.TempDir(), "a.wav", header)
	require.NoError(t, os.Truncate(path, int64(len(header))+1<<32+400+12)) // sparse
	r, err := Open(t.Context(), path, Description{})
	require.NoError(t, err)
	defer r.Close()
	require.EqualValues(t, 1<<30+100, r.Samples)
}

func fuzzFile(f *testing.F, name string) {
	f.Helper()
	path, buf := filepath.Join(f.TempDir(), name), [][]complex64{make([]complex64, 999), make([]complex64, 999)}
	f.Fuzz(func(t *testing.T, content string) {
		require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
		r, err := Open(t.Context(), path, Description{})
		if err != nil {
			require.ErrorContains(t, err, name)
			return
		}
		defer r.Close()
		total, next := 0, radio.Tick(0)
		for n, at, err := r.Read(buf); err == nil; n, at, err = r.Read(buf) {
			require.True(t, n > 0 && at >= next)
			total, next = total+n, at+radio.Tick(n)
		}
		require.LessOrEqual(t, total, len(content)/2)
	})
}

func FuzzWAV(f *testing.F) {
	f.Add(riff + formatChunk(1, 2, 24, "") + chunkOf("auxi", 36, strings.Repeat("\x01\x00", 18)) + chunkOf("data", 12, "0123456789ab"))
	f.Add("RF64" + riff[4:] + chunkOf("ds64", 16, "01234567\x02\x00\x00\x00\x00\x00\x00\x00") + formatChunk(1, 2, 8, "") + chunkOf("data", 0xffffffff, "ab"))
	fuzzFile(f, "a.wav")
}

func FuzzArchive(f *testing.F) {
	f.Add(pack(f, ".sigmf", "a.sigmf-meta", strings.Replace(goodMeta, "5.9e9}", `5.9e9}, {"core:sample_start": 1, "core:global_index": 9, "core:header_bytes": 1}`, 1), "a.sigmf-data", "0123456789abcdef"))
	fuzzFile(f, "a.sigmf")
}
