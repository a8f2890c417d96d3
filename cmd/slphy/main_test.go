package main

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

// asProgram makes the test binary slphy itself, for tests that need several processes.
const asProgram = "SLPHY_TEST_AS_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
	}
	goleak.VerifyTestMain(m)
}

func slphy(t *testing.T, status int, line string) (stdout, stderr string) {
	t.Helper()
	var out, errs bytes.Buffer
	require.Equal(t, status, execute(t.Context(), strings.Fields(line), &out, &errs), "%s\n%s%s", line, &out, &errs)
	return out.String(), errs.String()
}

// event holds each field as its JSON text.
type event map[string]json.RawMessage

func events(t *testing.T, status int, line string) (all []event) {
	t.Helper()
	out, _ := slphy(t, status, line+" --json")
	for text := range strings.Lines(out) {
		var e event
		require.NoError(t, json.Unmarshal([]byte(text), &e), text)
		all = append(all, e)
	}
	return all
}

// requireFields takes KEY=JSON pairs.
func requireFields(t *testing.T, e event, want string) {
	t.Helper()
	for pair := range strings.FieldsSeq(want) {
		key, value, _ := strings.Cut(pair, "=")
		require.Equal(t, value, string(e[key]), key)
	}
}

func TestGenAndDecodeSSB(t *testing.T) {
	t.Chdir(t.TempDir())
	const block = `type="ssb" dfn=16 slot=3 slssId=7 mib="fff8200c" inCoverage=true tddConfig="111111111111" scsHz=30000 frequencyHz=5894600000 `
	const gen = "gen ssb --set sl-SSID=7 --set ssbStartPRB=5 --at 16.3 --in-coverage "
	requireFields(t, events(t, 0, gen+"--out a.sigmf-meta")[0], block+`dir="tx" sample=15360 dbm=23`)
	info, err := os.Stat("a.sigmf-data")
	require.NoError(t, err)
	require.EqualValues(t, 3*15360*8, info.Size())
	found := events(t, 0, "decode a.sigmf-meta")
	require.Len(t, found, 2)
	requireFields(t, found[0], block+`dir="rx" sample=15360 rsrpDbfs=-36.21`)
	cfo, err := json.Number(found[0]["cfoHz"]).Float64()
	require.NoError(t, err)
	require.InDelta(t, 0, cfo, 5)
	requireFields(t, found[1], `type="summary" ssb=1 reason=`)

	slphy(t, 0, gen+"--out b.raw --format ci8 --rate 25M")
	requireFields(t, events(t, 0, "decode b.raw --format ci8 --rate 25e6 --freq 5.9G --set ssbStartPRB=5")[0], block+"sample=12500")
	require.Contains(t, string(events(t, 1, "decode b.raw --format ci8 --rate 25e6 --config n47-20mhz")[0]["reason"]), "5900 MHz ± 147.5 kHz")
}

func TestGenExplainAndDecodePSFCH(t *testing.T) {
	t.Chdir(t.TempDir())
	// Slot 0.2 is k = 1; 21 mod 10 = 1 picks the second of PRBs 30 to 34.
	const flags = " --pssch-at 0.2 --subchannel 3 --source-id 17 --member-id 4 --cast groupcast --harq ack"
	const want = `type="psfch" dfn=0 slot=6 symbol=12 prbs=[31] m0=0 mCS=6 value="ack"`
	explained := events(t, 0, "explain psfch"+flags)
	require.Len(t, explained, 1)
	requireFields(t, explained[0], want)
	requireFields(t, events(t, 0, "gen psfch --out a.sigmf-meta"+flags)[0], want)
	found := events(t, 0, "decode a.sigmf-meta --start 0.5")
	require.Len(t, found, 2)
	requireFields(t, found[0], want+` dir="rx" sample=15360`)

	slphy(t, 0, "gen psfch --conflict --set sl-RB-SetPSFCH=40-49 --out a.sigmf-meta")
	requireFields(t, events(t, 0, "decode a.sigmf-meta --start 0.3 --set sl-RB-SetPSFCH=40-49")[0], `prbs=[41] mCS=0 value="conflict"`)
	requireFields(t, events(t, 0, "gen psfch --cast groupcast-nack --harq ack --out a.sigmf-meta")[0], `type="summary" psfchSent=0`)
}

func TestSimRecordsWhatDecodeReads(t *testing.T) {
	t.Chdir(t.TempDir())
	ran := events(t, 0, "sim feedback --duration 70ms --record air.sigmf-meta --format ci16")
	requireFields(t, ran[0], `ue="alice"`)
	requireFields(t, ran[len(ran)-1], `type="summary" acks=2 wrong=0`)
	found := events(t, 0, "decode air --config n47-20mhz")
	requireFields(t, found[len(found)-1], "ssb=2 psfch=2 seconds=0.07")
	labels := annotationsOf(t, "air.sigmf-meta")
	require.Len(t, labels, 4)
	require.Equal(t, "ssb 0.3 from alice", labels[0].Label)
	sample, err := json.Number(found[0]["sample"]).Float64()
	require.NoError(t, err)
	require.InDelta(t, sample, float64(labels[0].Start), 2)
}

func TestRunOnFilesAndOnTheAir(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("asks.yaml", []byte("version: 1\nextends: n47-10mhz\nscript: {expect: [{slots: [0.10, 0.14], value: nack}]}"), 0o600))
	require.NoError(t, os.WriteFile("answers.yaml", []byte("version: 1\nextends: n47-10mhz\nscript: {answer: [{slots: [0.10, 0.14], value: [nack, ack]}]}"), 0o600))
	slphy(t, 0, "run --radio file:tx=a.sigmf-meta --role syncref --duration 10ms --config answers.yaml")
	out, _ := slphy(t, 1, "run --radio file:a.sigmf-meta --config asks.yaml")
	require.Contains(t, out, "ACK   for PSSCH 0.14, but the script expects NACK")
	for _, role := range []string{"ue", "syncref"} {
		ran := events(t, 0, "run --radio sim --duration 10ms --config asks.yaml --role "+role)
		requireFields(t, ran[len(ran)-1], "nacks=2 wrong=0 ue=")
	}
}

func TestBadInput(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("raw.bin", make([]byte, 800), 0o600))
	for line, want := range map[string]string{
		"decod":                                     "Did you mean",
		"gen":                                       "takes one of: ssb",
		"gen nothing --out a":                       "takes one of",
		"gen ssb":                                   "--out is needed",
		"gen ssb --out a.cf32 --at 0.20":            "SLOT 0 to 19",
		"gen ssb --out a.cf32 --rate 10M":           "lies outside the samples",
		"gen ssb --out missing/a.cf32":              "cannot write missing/a.cf32",
		"gen ssb --out a.cf32 --set sl-SSID=672":    "0 to 671",
		"gen psfch --out a.cf32 --pssch-at 0.3":     "it is an S-SSB slot",
		"gen psfch --out a.cf32 --conflict":         "sl-RB-SetPSFCH",
		"explain psfch --subchannels 6":             "allowed: 1 to 5",
		"explain psfch --harq maybe":                "ack, nack",
		"decode":                                    "one argument",
		"decode none.sigmf-meta":                    "no such file",
		"decode raw.bin":                            "give --format (",
		"decode raw.bin --format ci8 --rate 30.72":  "outside the limits",
		"decode raw.bin --dialect x":                "3gpp",
		"decode . --format ci8 --rate 20M":          "folder",
		"decode raw.bin --max-cfo lots":             "neither ppm",
		"run":                                       "--radio is needed",
		"run --radio zzz":                           "no driver",
		"run --radio file:tx=a.cf32 --role syncref": "needs --duration",
		"sim nothing":                               "groupcast",
		"sim feedback --duration 2":                 "such as 2s",
		"sweep nothing":                             "no test",
		"sweep --snr 3:1":                           "rising",
		"bench nothing":                             "no benchmark",
	} {
		out, errs := slphy(t, 2, line)
		require.Contains(t, errs, want, line)
		require.Empty(t, out, line)
	}
	left, err := os.ReadDir(".")
	require.NoError(t, err)
	require.Len(t, left, 1, "no command may leave a file behind")
}

func TestReadableOutput(t *testing.T) {
	for line, want := range map[string]string{
		"demo":                                 "sent 2× and acknowledged",
		"explain carrier":                      "5890.82 MHz (ARFCN 792721 + 5 kHz)",
		"explain slots":                        "RFdSFdFdFd FdFdFdFdFd",
		"explain ssb":                          "3 + (79 + 1) × 1 = slot 83, or 4.3",
		"explain psfch --source-id 17":         "(P_ID 17 + M_ID 0) mod 10 = 7",
		"sweep ssb --snr -20,0 --trials 3":     "100.00 %",
		"bench fft/1024 --duration 1ms --json": `{"type":"bench","name":"fft/1024","ns":`,
	} {
		out, errs := slphy(t, 0, line)
		require.Contains(t, out, want)
		require.Empty(t, errs)
	}
}

func TestEveryCommandHasExamples(t *testing.T) {
	var check func(c *cobra.Command)
	check = func(c *cobra.Command) {
		require.Contains(t, c.Example, c.CommandPath())
		for _, sub := range c.Commands() {
			check(sub)
		}
	}
	check((&app{output: &output{}}).root())
}

type failingWriter struct{ err error }

func (w failingWriter) Write([]byte) (int, error) { return 0, w.err }

func TestUnwritableOutputLeavesNoRecording(t *testing.T) {
	t.Chdir(t.TempDir())
	var errs bytes.Buffer
	require.Equal(t, exitBadInput, execute(t.Context(), strings.Fields("sim feedback --record a.sigmf-meta"), failingWriter{syscall.ENOSPC}, &errs))
	require.Contains(t, errs.String(), "cannot write the results")
	left, err := os.ReadDir(".")
	require.NoError(t, err)
	require.Empty(t, left)
}

type cancellingWriter func()

func (w cancellingWriter) Write(p []byte) (int, error) {
	w()
	return len(p), nil
}

func TestInterruptionLeavesAWholeRecording(t *testing.T) {
	t.Chdir(t.TempDir())
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var errs bytes.Buffer
	execute(ctx, strings.Fields("sim feedback --duration 1h --record a.sigmf-meta"), cancellingWriter(cancel), &errs)
	require.Equal(t, "interrupted\n", errs.String())
	out, _ := slphy(t, 1, "decode a.sigmf-meta")
	require.Contains(t, out, "no S-PSS was found")
}
