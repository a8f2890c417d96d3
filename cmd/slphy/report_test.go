package main

import (
	"bytes"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/browsertest"
	"github.com/slphy/slphy/internal/calfile"
	"github.com/slphy/slphy/internal/vectors"
)

func checkEvents(t *testing.T, status int, line string) map[string]event {
	t.Helper()
	checks := map[string]event{}
	all := events(t, status, line+" --check")
	for _, e := range all {
		if string(e["type"]) == `"check"` {
			checks[string(bytes.Trim(e["name"], `"`))] = e
		}
	}
	requireFields(t, all[len(all)-1], `type="summary"`)
	return checks
}

func TestDecodeCheck(t *testing.T) {
	t.Chdir(t.TempDir())
	slphy(t, 0, "gen ssb --at 16.3 --out right.sigmf-meta")
	slphy(t, 0, "gen ssb --at 16.4 --out wrong.sigmf-meta")
	checks := checkEvents(t, 0, "decode right.sigmf-meta --config n47-20mhz")
	requireFields(t, checks["evm-ssb"], `verdict="pass" max=17.5 unit="%"`)
	requireFields(t, checks["timing"], `verdict="skip" value=`)
	requireFields(t, checkEvents(t, 1, "decode wrong.sigmf-meta --config n47-20mhz")["ssb-slots"], `verdict="fail" value=1 max=0`)
	out, _ := slphy(t, 1, "decode wrong.sigmf-meta --config n47-20mhz --check")
	require.Regexp(t, `ssb-slots +FAIL .* TS 38.213 16.1 +S-SSB of SLSS ID 336 in 16.4`, out)

	// A page alone leaves the exit status as it is.
	slphy(t, 0, "decode wrong.sigmf-meta --config n47-20mhz --html wrong.html")
	require.FileExists(t, "wrong.html")
	// Where no check can be done, the sender has not passed.
	slphy(t, 1, "decode right.sigmf-meta --config n47-20mhz --check --source-id 7")

	// A PSFCH that the receiver does not look for, since the configuration has none in that slot.
	slphy(t, 0, "gen psfch --pssch-at 17.3 --set sl-PSFCH-Period=1 --out f.sigmf-meta")
	failed := 0
	for _, start := range []string{"17.4", "17.5"} {
		var out bytes.Buffer
		execute(t.Context(), []string{"decode", "f.sigmf-meta", "--check", "--start", start}, &out, &out)
		failed += bytes.Count(out.Bytes(), []byte("a slot without PSFCH resources"))
	}
	require.Equal(t, 1, failed, "of two slots in a row, with a period of 2")
}

func TestDecodeCheckSeesSteadyLeakage(t *testing.T) {
	t.Chdir(t.TempDir())
	slphy(t, 0, "gen pssch --at 17.3 --subchannels 4 --format ci8 --out a.cs8")
	raw, err := os.ReadFile("a.cs8")
	require.NoError(t, err)
	for i := 0; i < len(raw); i += 2 {
		raw[i] += 2 // 21 dB below the burst
	}
	require.NoError(t, os.WriteFile("a.cs8", raw, 0o600))
	requireFields(t, checkEvents(t, 1, "decode a.cs8 --rate 30.72M --freq 5900M --start 17.2")["carrier-leakage"], `verdict="fail"`)
}

// A dialect says how to decode, and not what is right.
func TestDecodeCheckInADialect(t *testing.T) {
	r := vectors.Recordings(t, "psfch_D_multi")[0]
	var failed []string
	for name, e := range checkEvents(t, 1, "decode "+r.Meta+" --dialect oai-sl-1.0 --config oai-n38 --set "+strings.Join(r.Sets(t), " --set ")) {
		if string(e["verdict"]) == `"fail"` {
			failed = append(failed, name)
		}
	}
	require.ElementsMatch(t, []string{"agc-symbol", "phase-term", "ssb-slots", "ssb-mib", "pssch-coding", "psfch-slot", "psfch-shift"}, failed)
}

func TestPagesNeverReplaceTheirInput(t *testing.T) {
	t.Chdir(t.TempDir())
	slphy(t, 0, "gen ssb --out a.cf32")
	slphy(t, 0, "gen ssb --out a.sigmf-meta")
	require.NoError(t, os.Link("a.cf32", "link.html"))
	for line, want := range map[string]string{
		"decode a.cf32 --rate 30.72M --html ./a.cf32":     "would replace",
		"decode a.cf32 --rate 30.72M --html link.html":    "would replace",
		"decode a.sigmf-meta --html a.sigmf-data":         "would replace",
		"sim data --record x --html x":                    "would replace",
		"hwtest --radio sim --junit x --html x":           "would replace",
		"sweep --csv x --html x":                          "would replace",
		"decode a.sigmf-meta --html no/such.html":         "cannot write no/such.html",
		"decode a.sigmf-meta --source-id 3":               "needs --check or --html",
		"decode a.sigmf-meta --check --source-id 256":     "0 to 255",
		"decode a.cf32 --rate 2M --set band=n47 --html x": "outside the samples",
	} {
		_, errs := slphy(t, 2, line)
		require.Contains(t, errs, want, line)
	}
	left, err := filepath.Glob("*")
	require.NoError(t, err)
	require.Equal(t, []string{"a.cf32", "a.sigmf-data", "a.sigmf-meta", "link.html"}, left)
}

const markup = `<img src=x onerror="document.title='broken'"><!--<script>&amp;`

// cableScenario has a clean channel, and grants that never collide.
const cableScenario = `version: 1
description: %q
duration: 30ms
snr: 36dB
ues:
  - name: alice
    role: syncref
    set: {mcs: 14}
    traffic: [{destination: 2, bytes: 300, start: 3ms, period: 8ms}]
  - name: bob
    ppm: 4
`

func TestPagesInABrowser(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	t.Setenv(calfile.FolderVariable, dir)
	p := browsertest.New(t)
	open := func(status int, args ...string) {
		t.Helper()
		var out bytes.Buffer
		name := fmt.Sprintf("%s-%d", args[0], len(p.Requests()))
		require.Equal(t, status, execute(t.Context(), append(args, "--html", name+".html"), &out, &out), out.String())
		address, before := (&url.URL{Scheme: "file", Path: filepath.Join(dir, name+".html")}).String(), len(p.Requests())
		p.Go(address)
		p.Wait("document.body.dataset.ready")
		require.Empty(t, p.Errors())
		require.Equal(t, []string{address}, p.Requests()[before:])
		require.Zero(t, browsertest.Eval[int](p, "document.images.length + document.scripts.length - 2"), "markup has stayed text")
		p.Screenshot(name)
	}
	// titles names the plots that have more than a frame's few colours in them.
	titles := func() []string {
		return browsertest.Eval[[]string](p, `[...document.querySelectorAll("canvas")].filter((c) =>
			new Set(new Uint32Array(c.getContext("2d").getImageData(0, 0, c.width, c.height).data.buffer)).size > 20).map((c) => c.ariaLabel)`)
	}

	scenario, recording := markup+".yaml", markup+".sigmf-meta"
	require.NoError(t, os.WriteFile(scenario, fmt.Appendf(nil, cableScenario, "</script>"+markup), 0o600))
	open(0, "sim", scenario, "--record", recording)
	require.Equal(t, scenario, p.Text("h1"))
	require.Equal(t, "</script>"+markup, p.Text("#description"))
	require.Subset(t, titles(), []string{
		"Spectrum", "Spectrogram", "Resource grid", "Timeline", "Constellation", "PSSCH 16QAM", "EVM by symbol", "EVM by subcarrier", "Channel: gain", "Channel: phase",
		"Power", "Frequency error, against the recording's clock", "Timing error, against the receiver's slots",
	})
	require.Contains(t, p.Text("#chosen"), "unicast 1→2, MCS 14")
	require.Contains(t, p.Text("#fields"), "sourceId")
	p.Click("#next")
	require.Regexp(t, `^PSFCH in slot .*: ACK on PRB \d+, m0 \d, for \d`, p.Text("#chosen"))
	background := "getComputedStyle(document.body).backgroundColor"
	light := browsertest.Eval[string](p, background)
	p.Click("#theme")
	require.NotEqual(t, light, browsertest.Eval[string](p, background))
	p.Resize(400, 800)
	p.Wait("document.querySelector('canvas').width < 400")
	require.LessOrEqual(t, browsertest.Eval[int](p, "document.documentElement.scrollWidth"), 400)
	p.Resize(1280, 800)

	open(1, "decode", recording, "--check", "--set", "sl-CPE-StartingPositionPSFCH=1")
	require.Equal(t, recording, p.Text("h1"))
	require.Contains(t, p.Text("#description"), "</script>"+markup)
	require.Equal(t, "1 failed", p.Text(".tally .fail"))
	p.Click(`[data-check="cp-extension"] button`)
	require.Contains(t, p.Text("#chosen"), "PSFCH")
	require.Contains(t, p.Text("#measured .fails"), "cp-extension")

	require.NoError(t, os.WriteFile("silence.cf32", make([]byte, 800), 0o600))
	open(1, "decode", "silence.cf32", "--rate", "30.72M")
	require.Contains(t, p.Text(".summary"), "found nothing")

	open(1, "hwtest", "--radio", "sim:tx-image=-24", "--rate", "30.72M", "iq-image", "ssb")
	require.Contains(t, p.Text("#checks tr.fail"), "iq-image")
	require.Subset(t, titles(), []string{"Spectrum", "Resource grid", "S-SSB", "PSSCH QPSK"})
	for _, evm := range browsertest.Eval[[]float64](p, "data.signal.slots.map((slot) => slot.bursts[0].evm)") {
		require.InDelta(t, 6.3, evm, 0.3, "the image is all of the error")
	}

	open(0, "sweep", "psfch", "--snr", "-8,-4,20", "--trials", "40")
	require.Equal(t, []string{"Error rate"}, titles())
	require.Equal(t, 3, browsertest.Eval[int](p, `document.querySelectorAll("#points tbody tr").length`))
	require.Empty(t, p.Errors())
}
