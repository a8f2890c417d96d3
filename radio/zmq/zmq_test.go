package zmq

import (
	"net"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/radiotest"
	"github.com/slphy/slphy/internal/testenv"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/lockstep"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// looped opens a radio that hears itself.
func looped(t *testing.T, options string) radio.Radio {
	t.Helper()
	endpoint := "tcp://" + testenv.Address(t)
	r, err := Open(t.Context(), "tx="+endpoint+",rx="+endpoint+options, radio.Request{Rate: 15.36e6, TxAntennas: 1})
	require.NoError(t, err)
	return r
}

func TestContract(t *testing.T) {
	for name, options := range map[string]string{"req": "", "sub": ",tx_type=pub,rx_type=sub,key=a", "pull": ",tx_type=push,rx_type=pull"} {
		t.Run(name, func(t *testing.T) {
			radiotest.Contract(t, radiotest.Subject{Open: func() radio.Radio { return looped(t, options) }})
		})
	}
}

func TestNoiseAndLoss(t *testing.T) {
	const bursts, length = 400, 100
	r := looped(t, ",noise=-30dBFS,loss=25%")
	defer func() { require.NoError(t, r.Close()) }()
	lead := r.Info().Lead
	for i := range radio.Tick(bursts) {
		require.NoError(t, r.Write([][]complex64{radiotest.Chirp(length, 1)}, lead+i*length))
	}
	x, heard := radiotest.NewReader(t, r).Take(int(lead) + bursts*length)[0], 0
	require.InDelta(t, -30, float64(dsp.ToDB(dsp.Energy(x[:lead])/float64(lead))), 0.2)
	for i := range bursts {
		if radiotest.Likeness(radiotest.Chirp(length, 1), x[int(lead)+i*length:]) > 0.9 {
			heard++
		}
	}
	require.InDelta(t, 300, heard, 25)
}

func TestNobodyTakesTheSamples(t *testing.T) {
	r, err := Open(t.Context(), "wait=30ms,tx=tcp://"+testenv.Address(t), radio.Request{Rate: 2e6, TxAntennas: 1})
	require.NoError(t, err)
	require.ErrorContains(t, radiotest.NewReader(t, r).Failure(), "took none of the samples")
	require.NoError(t, r.Close())
}

func TestRateOfTheRequestIsChecked(t *testing.T) {
	for _, rate := range []dsp.Hz{0, 30.72, 1e6, 501e6} {
		_, err := Open(t.Context(), "tx=tcp://"+testenv.Address(t), radio.Request{Rate: rate, TxAntennas: 1})
		require.ErrorAs(t, err, new(radio.RequestError))
		require.ErrorContains(t, err, "the sample rate is")
		require.NotContains(t, err.Error(), "lead")
	}
}

// A peer that our tx socket does not suit may leave before rx has reached it.
func TestPeerThatLeftOverTheOtherSocket(t *testing.T) {
	tx, rq := testenv.Address(t), radio.Request{Rate: 2e6, TxAntennas: 1}
	rq.Waiting = func(string) {
		_, err := Open(t.Context(), "rx=tcp://"+tx, radio.Request{Rate: 2e6})
		require.ErrorContains(t, err, "rx_type=")
	}
	_, err := Open(t.Context(), "wait=300ms,tx_type=push,tx=tcp://"+tx+",rx=tcp://"+testenv.Address(t), rq)
	require.ErrorContains(t, err, "nobody listened")
	require.ErrorContains(t, err, "our PUSH needs a PULL")
}

func TestStaleSocketFileIsReplaced(t *testing.T) {
	path, rq := t.TempDir()+"/iq", radio.Request{Rate: 2e6, TxAntennas: 1}
	l, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	require.NoError(t, err)
	_, err = Open(t.Context(), "tx=ipc://"+path, rq)
	require.ErrorContains(t, err, "already in use")
	l.SetUnlinkOnClose(false)
	require.NoError(t, l.Close())
	r, err := Open(t.Context(), "tx=ipc://"+path, rq)
	require.NoError(t, err)
	require.NoError(t, r.Close())
	require.NoFileExists(t, path)
}

var (
	greeting = "\xff\x00\x00\x00\x00\x00\x00\x00\x01\x7f\x03\x01NULL" + strings.Repeat("\x00", 48)
	readyREP = greeting + "\x04\x19\x05READY\x0bSocket-Type\x00\x00\x00\x03REP"
)

// hear runs both sides' parsers over what a peer sends, and returns the receiver's failure.
func hear(t *testing.T, raw []byte) error {
	t.Helper()
	open := func(raw []byte) socket {
		return socket{lockstep.NewConn(t.Context(), testenv.Replay(raw))}
	}
	for s := (&sender{socket: open(raw[min(len(raw), len(readyREP)):])}); ; {
		envelope, most, err := s.hearRequest(nil)
		if err != nil {
			break
		}
		require.True(t, most >= 1 && most <= sentSamples && len(envelope) <= 3*maxControl)
	}
	r := &receiver{socket: open(raw), asks: true}
	err := r.handshake(side{name: "rx", kind: req}, 0)
	for x := [][]complex64{make([]complex64, 3)}; err == nil; {
		var n int
		n, err = r.Receive(x, time.Time{})
		require.True(t, err != nil || n >= 1 && n <= 3)
	}
	return lockstep.Explain(err, 0)
}

func TestNonsense(t *testing.T) {
	for raw, want := range map[string]string{
		"HTTP/1.1 400 Bad Request\r\n\r\n":                  "does not speak ZeroMQ",
		strings.Replace(greeting, "\x03", "\x01", 1):        "older than",
		strings.Replace(greeting, "NULL\x00", "CURVE", 1):   `"CURVE" security`,
		strings.Replace(readyREP, "REP", "PUB", 1):          `is "PUB", and our REQ needs a REP`,
		readyREP + "\x02\x7f\x00\x00\x00\x00\x00\x00\x00":   "the limit is 256 MiB",
		readyREP + "\x55\x00":                               "flags 0x55",
		readyREP + "\x01\x00\x00\x10half of it":             "closed the connection",
		readyREP + "\x03\x00\x00\x00\x00\x00\x01\x00\x00..": "where a request, a key or a command was due",
	} {
		require.ErrorContains(t, hear(t, []byte(raw)), want)
	}
}

func FuzzZMTP(f *testing.F) {
	f.Add([]byte(readyREP + "\x01\x00\x00\x080123abcd\x04\x05\x04PING\x01\x00\x02\x00\x00\x00\x00\x00\x00\x00\x04\x10\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, raw []byte) { require.Error(t, hear(t, raw)) })
}
