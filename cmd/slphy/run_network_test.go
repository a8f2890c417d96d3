package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/testenv"
)

// program prepares slphy as a process of its own, which ends with the test at the latest.
func program(t *testing.T, line string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	require.NoError(t, err)
	c := exec.CommandContext(t.Context(), self, strings.Fields(line)...)
	c.Env = append(os.Environ(), asProgram+"=1")
	return c
}

// process is a running slphy.
type process struct {
	*exec.Cmd
	t      *testing.T
	stderr bytes.Buffer
	locked chan struct{} // closed once it has timing, or has ended
	ended  chan struct{}
	last   map[string]event // of each type, once it has ended
}

func start(t *testing.T, c *exec.Cmd) *process {
	t.Helper()
	p := &process{Cmd: c, t: t, locked: make(chan struct{}), ended: make(chan struct{}), last: map[string]event{}}
	c.Args, c.Stderr = append(c.Args, "--json"), &p.stderr
	out, err := c.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, c.Start())
	go func() {
		defer close(p.ended)
		lines := bufio.NewScanner(out)
		for lines.Buffer(nil, 1<<20); lines.Scan(); {
			var e event
			_ = json.Unmarshal(lines.Bytes(), &e) // a line that is not JSON fails the checks on what is missing
			kind := strings.Trim(string(e["type"]), `"`)
			if kind == "sync" && p.last[kind] == nil {
				close(p.locked)
			}
			p.last[kind] = e
		}
		if _ = c.Wait(); p.last["sync"] == nil {
			close(p.locked)
		}
	}()
	t.Cleanup(func() { <-p.ended })
	return p
}

func (p *process) requireEnd(status int, summary string) {
	p.t.Helper()
	<-p.ended
	require.Equal(p.t, status, p.ProcessState.ExitCode(), p.stderr.String())
	requireFields(p.t, p.last["summary"], summary)
}

func TestTwoProcessesCompleteALink(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("a.yaml", []byte("version: 1\nextends: n47-10mhz\ntraffic: [{destination: 2, start: 5ms, period: 20ms, count: 3, delayBudget: 10}]"), 0o600))
	for name, uris := range map[string][2]string{
		"rfsim develop": {"rfsim:listen=%[1]s", "rfsim:connect=%[1]s"},
		"rfsim sl-1.0":  {"rfsim:connect=%[1]s", "rfsim:listen=%[1]s,header=sl-1.0"},
		"req":           {"zmq:tx=tcp://%[1]s,rx=tcp://%[2]s,rate=23.04M", "zmq:tx=tcp://%[2]s,rx=tcp://%[1]s --rate 23.04M"},
		"sub and pull":  {"zmq:tx=tcp://%[1]s,rx=tcp://%[2]s,tx_type=pub,rx_type=pull", "zmq:tx=tcp://%[2]s,rx=tcp://%[1]s,tx_type=push,rx_type=sub"},
	} {
		t.Run(name, func(t *testing.T) {
			x, y := testenv.Address(t), testenv.Address(t)
			a := start(t, program(t, "run --duration 70ms --role syncref --config a.yaml --radio "+fmt.Sprintf(uris[0], x, y)))
			b := start(t, program(t, "run --duration 70ms --config n47-10mhz --set layer2Id=2 --radio "+fmt.Sprintf(uris[1], x, y)))
			a.requireEnd(exitDone, "ssbSent=2 psschSent=3 acks=3 completed=3 drops=0 seconds=0.07")
			b.requireEnd(exitDone, "locks=1 ssb=2 delivered=3 psfchSent=3 drops=0 seconds=0.07")
		})
	}
}

func udpPort(t *testing.T) *net.UDPConn {
	t.Helper()
	c, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	t.Cleanup(func() { _ = c.Close() })
	require.NoError(t, c.SetReadDeadline(time.Now().Add(time.Minute)))
	return c
}

func TestDatagramsCrossBothWays(t *testing.T) {
	client, server, link := udpPort(t), udpPort(t), testenv.Address(t)
	var ends [2]net.Addr
	for i := range ends {
		c := udpPort(t)
		ends[i] = c.LocalAddr()
		require.NoError(t, c.Close())
	}
	const common = "run --config n47-10mhz --set mcs=20 --set delayBudget=20 --duration 10m "
	a := start(t, program(t, fmt.Sprintf(common+"--role syncref --radio rfsim:listen=%s --udp %d --dest-id 2", link, ends[0].(*net.UDPAddr).Port)))
	b := start(t, program(t, fmt.Sprintf(common+"--set layer2Id=2 --radio rfsim:connect=%s --udp %s --udp-to %s", link, ends[1], server.LocalAddr())))
	<-b.locked
	random, buffer := rand.NewChaCha8([32]byte{}), make([]byte, 1<<16)
	for _, size := range []int{0, 1, 1500, 9000} {
		want := make([]byte, size)
		_, _ = random.Read(want)
		// There by unicast, and back by broadcast to whoever sent.
		for i, hop := range [][2]*net.UDPConn{{client, server}, {server, client}} {
			_, err := hop[0].WriteTo(want, ends[i])
			require.NoError(t, err)
			n, _, err := hop[1].ReadFrom(buffer)
			require.NoError(t, err)
			require.Equal(t, want, buffer[:n])
		}
	}
	require.NoError(t, a.Process.Signal(os.Interrupt))
	a.requireEnd(exitDone, "givenUp=0")
	b.requireEnd(exitRadio, "locks=1")
	require.Contains(t, b.stderr.String(), "the peer closed the connection")
	requireFields(t, b.last["tunnel"], "sent=4 received=4 receivedBytes=10501 incomplete=0 foreignBlocks=0")
}

func TestBadNetworkInput(t *testing.T) {
	address := testenv.Address(t)
	requireRefusals(t, map[string]string{
		"run --radio zmq":                                                   "give tx=, rx= or both",
		"run --radio zmq:rx=tcp://" + address:                               "needs tx=",
		"run --radio zmq:tx=udp://" + address:                               "allowed: tcp://HOST:PORT",
		"run --radio zmq:tx=tcp://127.0.0.1":                                "allowed: tcp://HOST:PORT",
		"run --radio zmq:tx_type=dealer,tx=" + address:                      "allowed: rep, pub, push",
		"run --set layers=2 --radio zmq:tx=" + address:                      "one antenna",
		"run --radio rfsim":                                                 "one of listen=ADDR and connect=ADDR",
		"run --radio rfsim:listen=99999":                                    "a port from 1 to 65535",
		"run --radio rfsim:lead=0s,listen=" + address:                       "lead must be above 0",
		"run --radio rfsim:port=1,listen=" + address:                        `no option "port"`,
		"run --radio sim --udp 5000":                                        "use hardware, zmq or rfsim",
		"run --udp 1 --tun a --radio rfsim:listen=" + address:               "exclude each other",
		"run --udp-to 1 --radio rfsim:listen=" + address:                    "needs --udp",
		"run --udp 70000 --radio rfsim:listen=" + address:                   "is not PORT or HOST:PORT",
		"run --udp 5000 --udp-to 5000 --radio rfsim:listen=" + address:      "sent back over the air",
		"run --tun a-name-that-is-too-long --radio rfsim:listen=" + address: "--tun a-name",
	})
	_, stderr := slphy(t, exitRadio, "run --radio rfsim:wait=20ms,connect="+address)
	require.Contains(t, stderr, "nobody listened at "+address)
}
