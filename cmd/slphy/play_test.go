package main

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/radiotest"
	"github.com/slphy/slphy/radio/file"
)

const talker = "version: 1\nextends: n47-10mhz\ntraffic: [{cast: broadcast, bytes: 200, start: 2ms, period: 4ms, count: 3, delayBudget: 8}]"

// talk returns 24 ms of an S-SSB and some data at 20 Msps, and leaves them in clean.sigmf-meta.
func talk(t *testing.T) []complex64 {
	t.Helper()
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("talker.yaml", []byte(talker), 0o600))
	slphy(t, 0, "run --radio file:tx=clean.sigmf-meta --role syncref --duration 24ms --rate 20M --config talker.yaml --set mcs=20")
	return samplesOf(t, "clean.sigmf-meta")
}

func samplesOf(t *testing.T, path string) []complex64 {
	t.Helper()
	r, err := file.Open(t.Context(), path, file.Description{})
	require.NoError(t, err)
	defer r.Close()
	return radiotest.NewReader(t, r).Take(int(r.Samples))[0]
}

func save(t *testing.T, path string, format file.Format, x []complex64, change func(complex64) complex64) {
	t.Helper()
	x = slices.Clone(x)
	for i := 0; change != nil && i < len(x); i++ {
		x[i] = change(x[i])
	}
	w, err := file.Create(path, file.Description{Format: format, Rate: 20e6, Centre: 5.9e9}, "")
	require.NoError(t, err)
	require.NoError(t, w.Write([][]complex64{x}, 0))
	require.NoError(t, w.Close())
}

// decoded gives what a command decodes, without the measurements.
func decoded(t *testing.T, line string) (all []string, stderr string) {
	t.Helper()
	out, stderr := slphy(t, 0, line+" --json")
	for text := range strings.Lines(out) {
		var e event
		require.NoError(t, json.Unmarshal([]byte(text), &e))
		if kind := string(e["type"]); kind == `"ssb"` || kind == `"pssch"` {
			all = append(all, fmt.Sprintf("%s %s.%s at %s: %s%s", kind, e["dfn"], e["slot"], e["sample"], e["mib"], e["data"]))
		}
	}
	return all, stderr
}

func withStdin(t *testing.T, path string) {
	t.Helper()
	raw, err := os.ReadFile(path)
	require.NoError(t, err)
	r, w, err := os.Pipe()
	require.NoError(t, err)
	go func() {
		_, _ = w.Write(raw)
		_ = w.Close()
	}()
	stdin := os.Stdin
	os.Stdin = r
	t.Cleanup(func() {
		os.Stdin = stdin
		require.NoError(t, r.Close())
	})
}

func TestDamagedRecordingsReadAsTheCleanOne(t *testing.T) {
	const config = " --config n47-10mhz"
	x := talk(t)
	want, stderr := decoded(t, "decode clean"+config)
	require.Len(t, want, 7)
	require.Empty(t, stderr)

	save(t, "swapped.sigmf-meta", "", x, func(v complex64) complex64 { return complex(imag(v), real(v)) })
	noisy := slices.Clone(x)
	dsp.NewNoise(1, 0).Add(noisy, 1e-4)
	save(t, "hackrf.cs8", "", noisy, func(v complex64) complex64 { return v/2 + 0.2 - 0.1i })
	save(t, "gqrx_20240131_101500_5900000000_20000000_fc.raw", "", x, nil)
	save(t, "rtl.cu8", "", x, nil)
	holes := slices.Clone(x)
	for i := 17; i < len(holes); i += 9001 {
		holes[i] = complex(float32(math.NaN()), float32(math.Inf(i%2)))
	}
	save(t, "holes.sigmf-meta", "", holes, nil)
	save(t, "cut.cs16", "", x, nil)
	require.NoError(t, os.Truncate("cut.cs16", int64(4*len(x)-1)))
	raw, err := os.ReadFile("rtl.cu8")
	require.NoError(t, err)
	header := "RIFF\x00\x00\x00\x00WAVEfmt \x10\x00\x00\x00\x01\x00\x02\x00\x00\x2d\x31\x01\x00\x5a\x62\x02\x02\x00\x08\x00data"
	const wav = "HackRF_20240131_101500Z_5900000kHz_IQ.wav"
	require.NoError(t, os.WriteFile(wav, append(binary.LittleEndian.AppendUint32([]byte(header), uint32(len(raw))), raw...), 0o600))

	for _, c := range []struct{ arguments, stdin, warning string }{
		{"swapped", "", "I and Q are swapped"},
		{"- --format cf32 --rate 20M --freq 5.9G", "swapped.sigmf-data", "I and Q are swapped"},
		{"hackrf.cs8 --rate 20M --freq 5.9G", "", "a DC offset of -13 dBFS"},
		{"gqrx_20240131_101500_5900000000_20000000_fc.raw", "", ""},
		{"rtl.cu8 --rate 20M", "", "the centre frequency is unknown"},
		{"holes.sigmf-data", "", "54 samples are not finite"},
		{"cut.cs16 --rate 20M --freq 5.9G", "", "ends 3 bytes into a sample"},
		{wav, "", ""},
		{"- --freq 5.9G", wav, ""},
	} {
		if c.stdin != "" {
			withStdin(t, c.stdin)
		}
		got, stderr := decoded(t, "decode "+c.arguments+config)
		require.Equal(t, want, got, c.arguments)
		require.Contains(t, stderr, c.warning)
		require.Equal(t, min(len(c.warning), 1), strings.Count(stderr, "\n"), stderr)
	}
	got, _ := decoded(t, "decode swapped")
	require.Equal(t, want[:1], got, "without a configuration")

	sent := events(t, 0, "gen psfch --rate 20M --source-id 7 --out psfch.sigmf-meta"+config)[0]
	save(t, "psfch.sigmf-meta", "", samplesOf(t, "psfch.sigmf-meta"), dsp.Conj)
	requireFields(t, events(t, 0, "decode psfch --start 0.3"+config)[0], fmt.Sprintf("prbs=%s m0=%s mCS=%s", sent["prbs"], sent["m0"], sent["mCS"]))
}

func TestGapsAndRetuning(t *testing.T) {
	x := talk(t)
	want, _ := decoded(t, "decode clean --config n47-10mhz")
	meta := func(captures string) {
		text := `{"global": {"core:datatype": "cf32_le", "core:sample_rate": 2e7}, "captures": [{"core:sample_start": 0, "core:frequency": 5.9e9}, ` + captures + `]}`
		require.NoError(t, os.WriteFile("a.sigmf-meta", []byte(text), 0o600))
	}
	// The gap lies between the S-SSB and the data, which need its timing.
	save(t, "a.sigmf-meta", "", slices.Concat(x[:41000], x[44321:]), nil)
	meta(`{"core:sample_start": 41000, "core:frequency": 5.9e9, "core:global_index": 44321}`)
	got, stderr := decoded(t, "decode a --config n47-10mhz")
	require.Equal(t, want, got)
	require.Contains(t, stderr, "3321 samples were lost")

	save(t, "a.sigmf-meta", "", slices.Concat(x[:50000], x[:50000], x[:50000]), nil)
	meta(`{"core:sample_start": 50000, "core:frequency": 5.86e9}, {"core:sample_start": 100000, "core:frequency": 5.9e9}`)
	all := events(t, 0, "decode a")
	requireFields(t, all[1], "frequencyHz=5859820000 sample=80000")
	requireFields(t, all[3], "ssb=3 samples=150000 reason=")
	got, stderr = decoded(t, "decode a --config n47-10mhz")
	require.Len(t, got, 2)
	require.Contains(t, got[1], "at 130000")
	require.Contains(t, stderr, "the part at 5860 MHz is left out")
	var both strings.Builder
	execute(t.Context(), strings.Fields("decode a --config n47-10mhz"), &both, &both)
	require.Regexp(t, "(?s)S-SSB.*is left out.*S-SSB", both.String(), "a warning keeps its place among the events")
}

func TestFormatAndRateAreSuggested(t *testing.T) {
	x := talk(t)
	noisy := slices.Clone(x)
	dsp.NewNoise(1, 0).Add(noisy, 1e-3)
	for _, format := range []file.Format{"cf32_le", "cf64_le", "ci16_le", "ci16_be", "ci8", "cu8"} {
		for _, samples := range [][]complex64{x, noisy} {
			save(t, "a.dat", format, samples, nil)
			_, stderr := slphy(t, exitBadInput, "decode a.dat")
			require.Contains(t, stderr, "look like --format "+string(format)+" --rate 20M,")
		}
	}
	save(t, "a.dat", file.CI16, noisy, nil)
	_, stderr := slphy(t, exitNothing, "decode a.dat --format ci8 --rate 20M --config n47-10mhz")
	require.Contains(t, stderr, "read as ci8, but look like --format ci16_le")
	_, stderr = slphy(t, exitNothing, "decode a.dat --format ci16 --rate 15.36M --config n47-10mhz")
	require.Contains(t, stderr, "look 23 kHz apart; the samples need --rate 20M")

	clear(noisy)
	dsp.NewNoise(1, 0).Add(noisy, 1e-3)
	save(t, "a.cs16", "", noisy, nil)
	_, stderr = slphy(t, exitBadInput, "decode a.cs16")
	require.NotContains(t, stderr, "look like", "noise has no rate")
}

func TestLongerRecordingsNeedNoMoreMemory(t *testing.T) {
	x := talk(t)[:200000]
	dsp.NewNoise(1, 0).Add(x, 1e-4)
	allocated := func(copies int) uint64 {
		save(t, "a.cs8", "", slices.Concat(x, slices.Repeat(x[:25000], 8*copies)), nil)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		slphy(t, 0, "decode a.cs8 --rate 20M --config n47-10mhz")
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	short := allocated(1)
	require.Less(t, allocated(19), short+1<<18)
}
