package livepage

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/browsertest"
	"github.com/slphy/slphy/internal/monitor"
	"github.com/slphy/slphy/internal/realtime"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const markup = `<b>"x"\</b>`

// start serves a made-up run with deadlines, in which all text holds markup.
func start(t *testing.T, port uint16) (*Server, *monitor.Monitor) {
	t.Helper()
	c, err := configs.Load("")
	require.NoError(t, err)
	m := monitor.New(monitor.Run{
		Name: markup, Description: markup, Radio: radio.Info{Rate: 30.72e6, Chunk: 2048, RxCalibrated: true, RxFullScale: -30}, Speed: 1, Pictures: true,
		UEs: []monitor.UE{{Name: markup, Role: configs.RoleUE, Config: c}},
	})
	h := &realtime.History{}
	for i := range time.Duration(100) {
		h.Add(realtime.Margin{Budget: (600 + i%2*300) * time.Microsecond, Compute: (200 + i%7*10 + i/99*800) * time.Microsecond, Transport: 50 * time.Microsecond})
	}
	m.ShowMargins(h)
	m.Event(ue.Event{UE: markup, Type: ue.EventFault, Fault: radio.Overflow, Reason: markup})
	m.Event(ue.Event{UE: markup, Type: ue.EventPSSCH, Dir: ue.RX, Quality: ue.Quality{RSRP: -50}, PSSCH: ue.PSSCH{Data: []byte("private")}})
	s, err := Listen(Address{"127.0.0.1", port})
	require.NoError(t, err)
	s.Serve(m)
	t.Cleanup(s.Close)
	return s, m
}

func ask(t *testing.T, s *Server, method, path, host string) (status int, body string) {
	t.Helper()
	r, err := http.NewRequestWithContext(t.Context(), method, s.URL()+path, nil)
	require.NoError(t, err)
	r.Host = host
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(r)
	require.NoError(t, err)
	content, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	return response.StatusCode, string(content)
}

var addresses = map[string]string{
	"8080": "127.0.0.1:8080", ":0": "127.0.0.1:0", "localhost:80": "localhost:80", "[::1]:9": "[::1]:9", "0.0.0.0:9": "0.0.0.0:9", "http://localhost:8080/": "localhost:8080",
	"": "", "65536": "", "-1": "", "localhost": "", "::1": "", "a:http": "", "https://a:1": "",
}

func TestParseAddress(t *testing.T) {
	for text, want := range addresses {
		a, err := ParseAddress(text)
		if require.Equal(t, want == "", err != nil, text); err == nil {
			require.Equal(t, want, a.String())
		}
	}
}

func FuzzAddress(f *testing.F) {
	for text := range addresses {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if a, err := ParseAddress(text); err == nil {
			again, err := ParseAddress(a.String())
			require.NoError(t, err)
			require.Equal(t, a, again)
			require.NotEmpty(t, a.Host)
		}
	})
}

func TestHosts(t *testing.T) {
	own, err := os.Hostname()
	require.NoError(t, err)
	local, shared := hostsFor(Address{Host: "127.0.0.1"}, false), hostsFor(Address{Host: "bench.example"}, true)
	require.True(t, shared.allow(own+":80"))
	for header, want := range map[string][2]bool{
		"localhost:1": {true, true}, "LOCALHOST.": {true, true}, "127.0.0.1": {true, true}, "[::1]:80": {true, true}, "[::1]": {true, true},
		"192.0.2.1:80": {false, true}, "bench.example:80": {false, true},
		"": {}, "other.example": {}, "localhost.example:80": {}, "127.0.0.1.example": {},
	} {
		require.Equal(t, want, [2]bool{local.allow(header), shared.allow(header)}, header)
	}
}

func TestRoutesOnlyReadAndCheckTheHost(t *testing.T) {
	s, _ := start(t, 0)
	require.False(t, s.Shared())
	for _, path := range []string{"", "main.js", "state", "state?row=-5&ue=%ff", "state?row=x", "metrics"} {
		for _, c := range []struct {
			method, host string
			want         int
		}{{"GET", "", 200}, {"HEAD", "localhost:1", 200}, {"GET", "other.example", 403}, {"POST", "", 405}, {"DELETE", "", 405}} {
			status, _ := ask(t, s, c.method, path, c.host)
			require.Equal(t, c.want, status, "%v /%s", c, path)
		}
	}
	status, _ := ask(t, s, "GET", "server.go", "")
	require.Equal(t, http.StatusNotFound, status)
	_, body := ask(t, s, "GET", "state", "")
	var got state
	require.NoError(t, json.Unmarshal([]byte(body), &got))
	require.Equal(t, 1, got.Version)
	require.Equal(t, dsp.Hz(5900e6), got.Centre)
}

func TestMetrics(t *testing.T) {
	s, _ := start(t, 0)
	_, body := ask(t, s, "GET", "metrics", "")
	problems, err := promlint.New(strings.NewReader(body)).Lint()
	require.NoError(t, err)
	require.Empty(t, problems)
	const name = `ue="<b>\"x\"\\</b>"`
	for _, want := range []string{
		`slphy_running 1`, `slphy_deadlines_missed_total 1`, `slphy_deadline_margin_seconds_bucket{le="0"} 1`, `slphy_deadline_margin_seconds_bucket{le="0.0005"} 51`,
		`slphy_faults_total{kind="overflow",` + name + `} 1`, `slphy_faults_total{kind="late",` + name + `} 0`, `slphy_sync_state{state="searching",` + name + `} 1`,
		`slphy_peer_rsrp_dbm{channel="pssch",id="0",` + name + `} -80`, `slphy_peer_block_errors_total{channel="pssch",id="0",` + name + `} 1`,
	} {
		require.Contains(t, body, want+"\n")
	}
	manual, err := os.ReadFile("../../docs/live.md")
	require.NoError(t, err)
	for line := range strings.Lines(body) {
		if rest, ok := strings.CutPrefix(line, "# TYPE "); ok {
			require.Contains(t, string(manual), "`"+strings.Fields(rest)[0]+"`")
		}
	}
}

func TestASecondRunTakesTheFirstOnesPlace(t *testing.T) {
	s, first := start(t, 0)
	_, second := start(t, 0)
	first.Close()
	s.Serve(second)
	for range 4 {
		_, body := ask(t, s, "GET", "metrics", "")
		require.Contains(t, body, "slphy_running 1\n")
	}
}

func TestAStalledBrowserHoldsNothingUp(t *testing.T) {
	s, m := start(t, 0)
	for at := range radio.Tick(300) { // a full waterfall makes each answer large
		m.Air(dsp.Make(512), at*30.72e6/10)
	}
	stalled, err := net.Dial("tcp", s.address.String())
	require.NoError(t, err)
	require.NoError(t, stalled.(*net.TCPConn).SetReadBuffer(1024))
	_, err = fmt.Fprint(stalled, strings.Repeat("GET /state HTTP/1.1\r\nHost: localhost\r\n\r\n", 100))
	require.NoError(t, err)
	// It takes turns with these, and has filled its socket before they end.
	for i := range 40 {
		m.Event(ue.Event{UE: markup, Type: ue.EventDrop})
		_, body := ask(t, s, "GET", "state?row=359", "")
		require.Contains(t, body, fmt.Sprintf(`"drops":%d,`, i+1))
	}
	s.Close()
	require.NoError(t, stalled.Close())
}

func TestPageWithDeadlinesAndFaults(t *testing.T) {
	p := browsertest.New(t)
	s, _ := start(t, 0)
	p.Go(s.URL())
	p.Wait(`document.getElementById("status").textContent === "running"`)
	p.Screenshot("deadlines")
	require.Contains(t, p.Text("#margins-note"), "1 of 100 missed; mean 462 µs, least −160 µs")
	require.Equal(t, "1 overflow", p.Text("#faults"))
	require.Equal(t, "dBm", p.Text("#rsrp-unit"))
	for _, where := range []string{"#name", "#description", "#ues", "#events", "#notices", "title"} {
		require.Contains(t, p.Text(where), markup, where)
	}
	require.Zero(t, browsertest.Eval[int](p, `document.querySelectorAll("b").length`))
	require.Empty(t, p.Errors())

	// The page waits for the next run on its address, and starts afresh with it.
	s.Close()
	p.Wait(`document.getElementById("status").textContent === "no connection"`)
	_, next := start(t, s.address.Port)
	next.Close()
	p.Wait(`document.getElementById("status").textContent === "ended"`)
}
