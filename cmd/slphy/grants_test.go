package main

import (
	"os"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/require"
)

const twoGrants = `{"slot": 30, "timing": 1, "process": 1}` + "\r\n\r\n" + `{"slot": 10, "timing": 1}`

func reportSlots(all []event) (slots []string) {
	for _, e := range all {
		if string(e["type"]) == `"uplink-report"` {
			slots = append(slots, string(e["uplinkSlot"]))
		}
	}
	return slots
}

// pipeIn makes standard input a pipe that holds some text, and then ends.
func pipeIn(t *testing.T, text string) {
	t.Helper()
	r, w, err := os.Pipe()
	require.NoError(t, err)
	_, err = w.WriteString(text)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	old := os.Stdin
	os.Stdin = r
	t.Cleanup(func() {
		os.Stdin = old
		require.NoError(t, r.Close())
	})
}

func TestGrantsFromAFileOrAPipe(t *testing.T) {
	t.Chdir(t.TempDir())
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + twoGrants)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	require.NoError(t, os.WriteFile("g.jsonl", wide, 0o600))
	for _, line := range []string{
		"sim mode1 --grants g.jsonl", "sim mode1 --grants -", "run --radio sim --role syncref --set mode=1 --grants g.jsonl",
		"run --radio file:tx=out.sigmf-meta --role syncref --set mode=1",
	} {
		pipeIn(t, twoGrants)
		require.Equal(t, []string{"20", "40"}, reportSlots(events(t, 0, line+" --duration 25ms")), line)
	}
}

func TestBadGrantLines(t *testing.T) {
	t.Chdir(t.TempDir())
	const sim = "sim mode1 --duration 5ms --grants "
	for text, want := range map[string]string{
		"{}\n{\"ndi\": x}":                       "g:2: expected a JSON object",
		"{}\n" + strings.Repeat(" ", 5<<10):      "g:2: the line is longer than the limit",
		"\x01\x02\x00\x00":                       "binary data",
		strings.Repeat("\n", maxGrantFile) + " ": "larger than the limit",
	} {
		require.NoError(t, os.WriteFile("g", []byte(text), 0o600))
		_, stderr := slphy(t, 2, sim+"g")
		require.Contains(t, stderr, want)
	}
	for line, want := range map[string]string{sim + "absent": "absent", sim + ".": "is a folder", "sim data --grants g": "--set mode=1"} {
		_, stderr := slphy(t, 2, line)
		require.Contains(t, stderr, want)
	}

	// A live UE carries on.
	pipeIn(t, "{\"proces\": 1}\n{\"timing\": 1}\n")
	stdout, stderr := slphy(t, 0, "run --radio sim --role syncref --set mode=1 --duration 200ms")
	require.Contains(t, stderr, "standard input:1: unknown name")
	require.Contains(t, stdout, "1 uplink report")
}

func TestBaseStationPlaysOnlyOnSimulatedAir(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("c.yaml", []byte("version: 1\nextends: n47-20mhz\nmode: 1\nbaseStation: {}\n"), 0o600))
	const run = "run --config c.yaml --role syncref --duration 25ms --radio "
	// No radio is opened, and none of these could be.
	for _, uri := range []string{"file:tx=out.sigmf-meta", "file:absent.sigmf-meta", "zmq:nonsense", "rfsim:nonsense", "uhd:type=b200"} {
		_, stderr := slphy(t, 2, run+uri)
		require.Contains(t, stderr, "a baseStation plays only on simulated air", uri)
	}
	require.NoFileExists(t, "out.sigmf-meta")
	require.NotEmpty(t, reportSlots(events(t, 0, run+"sim")))

	// --grants takes its place, and a listener needs no grants.
	require.NoError(t, os.WriteFile("g", []byte(twoGrants), 0o600))
	require.Equal(t, []string{"20", "40"}, reportSlots(events(t, 0, run+"file:tx=out.sigmf-meta --grants g")))
	slphy(t, 0, "run --config c.yaml --role listen --radio file:out.sigmf-meta")
}
