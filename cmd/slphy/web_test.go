package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/browsertest"
	"github.com/slphy/slphy/internal/livepage"
	"github.com/slphy/slphy/internal/scenario"
	"github.com/slphy/slphy/radio/sim"
	"github.com/slphy/slphy/ue"
)

// served is a command that runs with --web.
type served struct {
	url       string
	ended     chan struct{} // closed once the page outlasts the run
	interrupt func() (status int, stdout string)
}

// notes hands on what a command says of its page.
type notes struct {
	url   chan string
	ended chan struct{}
}

func (n notes) Write(p []byte) (int, error) {
	if url, ok := strings.CutPrefix(string(p), "The live page is at "); ok {
		n.url <- strings.TrimSpace(url)
	} else if bytes.HasPrefix(p, []byte("The run has ended")) {
		close(n.ended)
	}
	return len(p), nil
}

func serve(t *testing.T, args ...string) served {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	n, status := notes{make(chan string), make(chan struct{})}, make(chan int, 1)
	var out strings.Builder
	go func() { status <- execute(ctx, append(args, "--web", "0"), &out, n) }()
	s := served{ended: n.ended, interrupt: sync.OnceValues(func() (int, string) {
		cancel()
		return <-status, out.String()
	})}
	select {
	case s.url = <-n.url:
		t.Cleanup(func() { s.interrupt() })
	case code := <-status:
		t.Fatalf("%v ended with status %d, and served nothing", args, code)
	}
	return s
}

func fetch(t *testing.T, url string) string {
	t.Helper()
	response, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}}).Get(url)
	require.NoError(t, err)
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	require.Equal(t, http.StatusOK, response.StatusCode)
	return string(body)
}

func TestWebChangesNoResultAndOutlastsASimulation(t *testing.T) {
	plain, _ := slphy(t, 0, "sim data")
	s := serve(t, "sim", "data", "--speed", "100")
	require.Regexp(t, `^http://127\.0\.0\.1:\d+/$`, s.url)
	<-s.ended
	metrics := fetch(t, s.url+"metrics")
	for _, want := range []string{`slphy_running 0`, `slphy_packets_total{outcome="arrived",ue="bob"} 4`, `slphy_sync_state{state="locked",ue="bob"} 1`} {
		require.Contains(t, metrics, want+"\n")
	}
	status, out := s.interrupt()
	require.Equal(t, exitDone, status)
	require.Equal(t, plain, out)
}

func TestWebWithADurationEndsInAScript(t *testing.T) {
	for _, line := range []string{"sim data --speed 100", "demo --speed 100", "run --radio sim"} {
		out, errs := slphy(t, 0, line+" --web :0 --duration 20ms")
		require.Regexp(t, `^The live page is at http://127\.0\.0\.1:\d+/\n$`, errs)
		require.Contains(t, out, "S-SSB  ID 336")
		require.NotContains(t, out, "\x1b")
	}
}

func TestDemoOnTheWebGoesOn(t *testing.T) {
	s := serve(t, "demo", "--speed", "100")
	for more := regexp.MustCompile(`outcome="arrived",ue="bob"} ([6-9]|\d\d+)\n`); !more.MatchString(fetch(t, s.url+"metrics")); {
		require.NoError(t, t.Context().Err())
	}
	status, out := s.interrupt()
	require.Equal(t, exitDone, status)
	require.Contains(t, out, "Summary of")
}

func TestWebRefusals(t *testing.T) {
	t.Chdir(t.TempDir())
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { require.NoError(t, taken.Close()) }()
	for line, want := range map[string]string{
		"demo --web 70000":                    "a port from 0 to 65535",
		"demo --web localhost":                "HOST:PORT",
		"demo --web " + taken.Addr().String(): "is in use",
		"demo --speed 1":                      "needs --web",
		"demo --web 0 --speed 0":              "from 0.0001 to 100",
		"demo --web 0 --speed NaN":            "from 0.0001 to 100",
		"sim nothing --web 0":                 "groupcast",
		"run --radio sim --web 0 --speed 2":   "runs in real time",
		"run --radio file:tx=a.cf32 --web 0":  "only writes a file",
	} {
		out, errs := slphy(t, exitBadInput, line)
		require.Contains(t, errs, want, line)
		require.Empty(t, out, line)
	}
}

func TestALiveRunsMarginsReachTheMetrics(t *testing.T) {
	c, err := configs.Load("n47-10mhz")
	require.NoError(t, err)
	a := &app{output: &output{stdout: io.Discard, stderr: io.Discard}}
	a.starters = append(a.starters, a.startView)
	a.view.server, err = livepage.Listen(livepage.Address{Host: "127.0.0.1"})
	require.NoError(t, err)
	defer a.view.server.Close()
	device := sim.New(scenario.AirConfig(c.Carrier, 1)).Add(sim.Device{})
	require.NoError(t, a.runLive(t.Context(), device, nil, c, ue.Options{Role: configs.RoleSyncRef, Duration: 50e6}, hardwareFlags{}))
	metrics := fetch(t, a.view.server.URL()+"metrics")
	require.Contains(t, metrics, "slphy_deadline_margin_seconds_count 2\n")
	require.Contains(t, metrics, `slphy_signals_total{channel="ssb",dir="tx",ue=""} 2`)
}

// inked counts the pixels of a canvas, short of the key at its right, whose r, g, b and y meet a condition.
func inked(p *browsertest.Page, id, condition string) int {
	return browsertest.Eval[int](p, fmt.Sprintf(`(() => {
		const c = document.getElementById(%q), {data, width} = c.getContext("2d").getImageData(0, 0, 0.85 * c.width, c.height);
		let n = 0;
		for (let i = 0; i < data.length; i += 4) {
			const [r, g, b] = data.subarray(i, i + 3), y = i / 4 / width;
			n += %s;
		}
		return n;
	})()`, id, condition))
}

func TestLivePage(t *testing.T) {
	const markup = `<img src=x onerror="window.ran=1"><b>&amp;</b><script>window.ran=1</script>`
	p := browsertest.New(t)
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("marked.yaml", []byte("version: 1\ndescription: '"+markup+"'\nduration: 60ms\nsnr: 25dB\nset: {mcs: 14}\nues:\n"+
		"  - {name: alice, role: syncref, traffic: [{destination: 2, bytes: 400, start: 10ms, period: 10ms, count: 3}]}\n  - {name: bob, ppm: -3}\n"), 0o600))
	open := func(s served) {
		t.Helper()
		before := len(p.Requests())
		p.Go(s.url)
		p.Wait(`document.getElementById("status").textContent === "ended"`)
		require.False(t, browsertest.Eval[bool](p, `"ran" in window || document.querySelectorAll("body img, body b, body script").length > 0`))
		require.Greater(t, len(p.Requests()), before+5)
		for _, url := range p.Requests()[before:] {
			require.True(t, strings.HasPrefix(url, s.url), url)
		}
		require.Empty(t, p.Errors())
	}

	simulated := serve(t, "sim", "marked.yaml", "--record", "<b>air<i>.sigmf-meta", "--speed", "100")
	open(simulated)
	p.Screenshot("sim")
	require.Equal(t, markup, p.Text("#description"))
	require.Regexp(t, `alice \(syncref\).*own clock.*bob \(ue\).*locked to ID 336, \+[23]\.\d\d ppm`, p.Text("#ues"))
	require.Equal(t, "3", p.Text("#ues tr:first-child td:nth-child(10)"), "ACKs")
	require.Contains(t, p.Text("#peers"), "PSSCH alice")
	require.Contains(t, p.Text("#constellation-note"), "16QAM, MCS 14")
	require.Contains(t, p.Text("#events"), "acknowledged")
	require.Greater(t, inked(p, "constellation", "b > 180 && r < 100"), 300)
	require.Greater(t, inked(p, "grid", "r === 0x2f && g === 0x78"), 300)
	require.Greater(t, inked(p, "waterfall", "r > 200 && b < 190 && y > 100"), 500)
	for _, choice := range [][2]string{{"alice", ""}, {"", "From alice"}} {
		browsertest.Eval[string](p, fmt.Sprintf(`document.getElementById("receiver").value = %q`, choice[0]))
		p.Wait(fmt.Sprintf(`document.getElementById("constellation-note").textContent.slice(0, 10) === %q`, choice[1]))
	}
	p.Resize(420, 800)
	require.LessOrEqual(t, browsertest.Eval[int](p, "document.documentElement.scrollWidth"), 420)
	p.Screenshot("narrow")
	p.Resize(1280, 800)
	p.Go("about:blank")

	played := serve(t, "run", "--radio", "file:<b>air<i>.sigmf-meta", "--role", "listen")
	open(played)
	require.Equal(t, "<b>air<i>.sigmf-meta", p.Text("#name"))
	require.Contains(t, p.Text("#constellation-note"), "From source 1")
	p.Click("#hold")
	require.Equal(t, "held", p.Text("#status"))
}
