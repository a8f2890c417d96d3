package rfsim

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/slphy/slphy/internal/radiotest"
	"github.com/slphy/slphy/internal/testenv"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/lockstep"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var request = radio.Request{Rate: 2e6, Centre: 5.9e9, Antennas: 1, TxAntennas: 1}

// peer is the other end, written from the protocol's description alone.
type peer struct {
	net.Conn
	t          *testing.T
	own, other string // magic numbers
}

type wireHeader struct {
	Count, Antennas uint32
	Timestamp       uint64
	Options         [2]uint32
}

func wire(magic string, at uint64, antennas int, values ...int16) []byte {
	b := bytes.NewBufferString(magic)
	_ = binary.Write(b, binary.LittleEndian, wireHeader{Count: uint32(len(values) / 2 / antennas), Antennas: uint32(antennas), Timestamp: at})
	_ = binary.Write(b, binary.LittleEndian, values)
	return b.Bytes()
}

func (p peer) send(at uint64, antennas int, values ...int16) {
	_, err := p.Write(wire(p.own, at, antennas, values...))
	require.NoError(p.t, err)
}

func (p peer) hear() (h wireHeader, values []int16) {
	magic := make([]byte, len(p.other))
	_, err := io.ReadFull(p, magic)
	require.NoError(p.t, err)
	require.Equal(p.t, p.other, string(magic))
	require.NoError(p.t, binary.Read(p, binary.LittleEndian, &h))
	require.Zero(p.t, h.Options)
	values = make([]int16, 2*h.Count*h.Antennas)
	require.NoError(p.t, binary.Read(p, binary.LittleEndian, values))
	return h, values
}

// hearUntil returns the stream between two times, which must come in blocks that follow on.
func (p peer) hearUntil(from, to uint64) (all []int16) {
	for from < to {
		h, values := p.hear()
		require.Equal(p.t, from, h.Timestamp)
		from, all = from+uint64(h.Count), append(all, values...)
	}
	return all
}

func magics(h Header) (server, client string) {
	if h == Develop {
		return "", ""
	}
	return strings.Repeat("\xb5", 8), strings.Repeat("\xa5", 8)
}

// asClient connects a radio to a server that starts by writing some bytes.
func asClient(t *testing.T, h Header, options string, greeting []byte) (radio.Radio, peer, error) {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	accepted := make(chan net.Conn, 1)
	go func() {
		c, _ := l.Accept()
		_, _ = c.Write(greeting)
		accepted <- c
	}()
	r, err := Open(t.Context(), "connect="+l.Addr().String()+options, request, Develop)
	p := peer{Conn: <-accepted, t: t}
	p.own, p.other = magics(h)
	require.NoError(t, l.Close())
	closeBoth(t, r, p)
	return r, p, err
}

func asServer(t *testing.T, h Header, options string) (radio.Radio, peer) {
	t.Helper()
	address, dialled, rq := testenv.Address(t), make(chan net.Conn, 1), request
	rq.Waiting = func(string) {
		c, err := net.Dial("tcp", address)
		require.NoError(t, err)
		dialled <- c
	}
	r, err := Open(t.Context(), "listen="+strings.TrimPrefix(address, "127.0.0.1:")+options, rq, h)
	require.NoError(t, err)
	require.Equal(t, address, r.Info().Serial, "a bare port is on loopback")
	p := peer{Conn: <-dialled, t: t}
	p.other, p.own = magics(h)
	closeBoth(t, r, p)
	return r, p
}

func closeBoth(t *testing.T, r radio.Radio, p peer) {
	t.Helper()
	t.Cleanup(func() {
		if _ = p.Close(); r != nil {
			require.NoError(t, r.Close())
		}
	})
}

// exchange checks both directions, once the clock that they share is at origin.
func exchange(t *testing.T, r radio.Radio, p peer, origin uint64) {
	t.Helper()
	p.send(origin-2, 1, 9, 9, 9, 9, 2048, -1024)       // starts before the radio's time
	p.send(origin+3, 2, 512, 0, 7, 7, 0, 512, 7, 7)    // after a gap, with a second antenna
	p.send(origin+4, 1, 5, 5, 5, 5, 5, 5)              // overlaps, and is dropped whole
	p.send(origin+5, 1, 1024, 1024)                    // follows on
	p.send(origin+5000, 1, make([]int16, 2*2*8192)...) // keeps the time going
	lead := r.Info().Lead
	require.ErrorIs(t, r.Write([][]complex64{{1}}, lead-1), radio.ErrLate)
	require.NoError(t, r.Write([][]complex64{{0.5 - 1i, 100}}, lead))
	heard := radiotest.NewReader(t, r).Take(15000)[0]
	require.Equal(t, []complex64{1 - 0.5i, 0, 0, 0.25, 0.25i, 0.5 + 0.5i, 0, 0}, heard[:8])
	sent := p.hearUntil(origin, origin+uint64(lead)+2)
	require.Equal(t, append(make([]int16, 2*lead), 1024, -2048, 32767, 0), sent[:2*lead+4])
}

func TestClient(t *testing.T) {
	const start = 1 << 40
	for h, greeting := range map[Header]uint64{Develop: start, Release: start - 1} {
		magic, _ := magics(h)
		r, p, err := asClient(t, h, "", wire(magic, greeting, 1, 77, 77))
		require.NoError(t, err)
		require.Contains(t, r.Info().Detail, h, "the header is the server's")
		if h == Develop {
			first, _ := p.hear()
			require.Equal(t, wireHeader{Count: 1, Antennas: 1, Timestamp: start - 1}, first, "a block for the server to discard")
		}
		exchange(t, r, p, start)
	}
}

// A server that has sent nothing yet stamps its greeting 0, whatever its clock says.
func TestGreetingWithoutATime(t *testing.T) {
	const start = 1 << 40
	for _, h := range []Header{Develop, Release} {
		magic, _ := magics(h)
		r, p, err := asClient(t, h, "", slices.Concat(wire(magic, 0, 1, 77, 77), wire(magic, start, 1, 2048, 0, 0, 1024)))
		require.NoError(t, err)
		require.Equal(t, []complex64{1, 0.5i}, radiotest.NewReader(t, r).Take(2)[0])
		if h == Develop {
			p.hear()
		}
		p.hearUntil(start, start+1)

		r, p, err = asClient(t, h, ",timeout=1s", wire(magic, 0, 1, 77, 77))
		require.NoError(t, err, "this one waits for its client")
		p.send(0, 1, 2048, 0)
		require.Equal(t, []complex64{1}, radiotest.NewReader(t, r).Take(1)[0])
	}
}

func TestServer(t *testing.T) {
	for h, early := range map[Header]uint64{Develop: 0, Release: 1} {
		r, p := asServer(t, h, "")
		greeting, sample := p.hear()
		require.Equal(t, []int16{0, 0}, sample)
		require.Greater(t, greeting.Timestamp, uint64(2000), "a client's first read starts a slot before it")
		if h == Develop {
			p.send(greeting.Timestamp, 1, 3, 3)
		}
		exchange(t, r, p, greeting.Timestamp+early)
	}
}

// A searching UE of OpenAirInterface reads 1 ms before it answers with as much.
func TestPeerWithoutALead(t *testing.T) {
	const block, blocks = 2000, 20
	r, p := asServer(t, Release, ",lead=100us")
	greeting, _ := p.hear()
	failed := make(chan error, 1)
	go func() {
		var err error
		for x, at := [][]complex64{make([]complex64, 500)}, radio.Tick(0); err == nil && at < block*blocks-500; {
			_, at, err = r.Read(x)
		}
		failed <- err
	}()
	p.send(greeting.Timestamp+1, 1, 0, 0)
	for heard, sent := greeting.Timestamp+1, greeting.Timestamp+2; sent < greeting.Timestamp+block*blocks; sent += block {
		heard += uint64(len(p.hearUntil(heard, sent+block)) / 2)
		p.send(sent, 1, make([]int16, 2*block)...)
	}
	require.NoError(t, <-failed)
}

func TestPeersThatFail(t *testing.T) {
	server, client := magics(Release)
	for want, c := range map[string]struct {
		header Header
		bytes  []byte
	}{
		"stalled: nothing came for 100ms": {Develop, wire("", 0, 1, 1, 1)[:26]},
		"closed the connection":           {Develop, nil},
		"set header=sl-1.0":               {Develop, wire(client, 0, 1, 0, 0)},
		"needs header=develop":            {Release, wire("", 0, 1, 0, 0, 0, 0, 0, 0)},
		"not with the magic number":       {Release, wire(server, 0, 1, 0, 0)},
		"not an rfsimulator":              {Develop, []byte("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")},
		"claims 0 samples":                {Develop, wire("", 0, 1)},
		"jump ahead":                      {Release, wire(client, 1<<50, 1, 0, 0)},
	} {
		r, p := asServer(t, c.header, map[bool]string{true: ",timeout=100ms"}[strings.Contains(want, "stalled")])
		_, err := p.Write(c.bytes)
		require.NoError(t, err)
		if c.bytes == nil {
			require.NoError(t, p.Close())
		}
		require.ErrorContains(t, radiotest.NewReader(t, r).Failure(), want)
	}
	_, _, err := asClient(t, Develop, ",timeout=50ms", nil)
	require.ErrorContains(t, err, "stalled")
	_, _, err = asClient(t, Release, ",header=develop", wire(server, 0, 1, 0, 0))
	require.ErrorContains(t, err, "set header=sl-1.0")
}

func TestNobodyComes(t *testing.T) {
	for _, side := range []string{"listen=", "connect="} {
		_, err := Open(t.Context(), side+testenv.Address(t)+",wait=30ms", request, Develop)
		require.ErrorContains(t, err, "within 30ms")
		ctx, cancel := context.WithCancel(t.Context())
		rq := request
		rq.Waiting = func(string) { cancel() }
		_, err = Open(ctx, side+testenv.Address(t), rq, Develop)
		require.ErrorIs(t, err, context.Canceled)
	}
}

// echo is a radio whose peer sends back what it is sent, so that it hears itself.
type echo struct {
	radio.Radio
	stop func()
}

func (e echo) Close() error {
	defer e.stop()
	return e.Radio.Close()
}

func TestContract(t *testing.T) {
	rq := request
	rq.Antennas, rq.TxAntennas = 2, 2
	radiotest.Contract(t, radiotest.Subject{Open: func() radio.Radio {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, err)
		done := make(chan struct{})
		go func() { // a server that greets, discards the first block, and echoes the rest
			defer close(done)
			c, _ := l.Accept()
			_, _ = c.Write(wire("", 500, 1, 0, 0))
			_, _ = io.CopyN(io.Discard, c, 28)
			_, _ = io.Copy(c, c)
			_, _ = c.Close(), l.Close()
		}()
		r, err := Open(t.Context(), "connect="+l.Addr().String(), rq, Develop)
		require.NoError(t, err)
		return echo{r, func() { <-done }}
	}})
}

func FuzzStream(f *testing.F) {
	for _, h := range []Header{Develop, Release} {
		magic, _ := magics(h)
		f.Add(slices.Concat(wire(magic, 9, 1, 0, 0), wire(magic, 8, 2, 1, 2, 3, 4, 5, 6, 7, 8, 1, 2, 3, 4), wire(magic, 50, 1, 1, 2), wire(magic, 50, 1, 1, 2)))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		s := &stream{conn: lockstep.NewConn(t.Context(), testenv.Replay(raw)), longestGap: 1000}
		x := [][]complex64{make([]complex64, 7), make([]complex64, 7)}
		for err := s.hearGreeting(); err == nil; {
			var n int
			if n, err = s.Receive(x, time.Time{}); err == nil {
				require.True(t, n >= 1 && n <= 7 && s.given <= s.Known())
			}
		}
	})
}
