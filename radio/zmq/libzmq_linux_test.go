package zmq

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"
	"unsafe"

	"github.com/ebitengine/purego"
	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/radiotest"
	"github.com/slphy/slphy/internal/testenv"
	"github.com/slphy/slphy/radio"
)

// libzmq is the real library, as srsRAN and GNU Radio use it.
type libzmq struct {
	t       *testing.T
	context uintptr
	socket  func(context uintptr, kind int32) uintptr
	bind    func(socket uintptr, endpoint string) int32
	connect func(socket uintptr, endpoint string) int32
	set     func(socket uintptr, option int32, value unsafe.Pointer, size uintptr) int32
	send    func(socket uintptr, data unsafe.Pointer, size uintptr, flags int32) int32
	recv    func(socket uintptr, data unsafe.Pointer, size uintptr, flags int32) int32
	close   func(socket uintptr) int32
}

var kinds = map[socketType]int32{pub: 1, sub: 2, req: 3, rep: 4, pull: 7, push: 8, "XPUB": 9}

func load(t *testing.T) *libzmq {
	t.Helper()
	handle, err := purego.Dlopen("libzmq.so.5", purego.RTLD_NOW)
	testenv.Radios.Need(t, "libzmq", err)
	z := &libzmq{t: t}
	var create func() uintptr
	var end func(uintptr) int32
	for name, function := range map[string]any{
		"ctx_new": &create, "ctx_term": &end, "socket": &z.socket, "bind": &z.bind, "connect": &z.connect, "setsockopt": &z.set, "send": &z.send, "recv": &z.recv, "close": &z.close,
	} {
		purego.RegisterLibFunc(function, handle, "zmq_"+name)
	}
	z.context = create()
	t.Cleanup(func() { end(z.context) })
	return z
}

type realSocket struct {
	*libzmq
	handle uintptr
}

func (z *libzmq) open(kind socketType, attach func(uintptr, string) int32, endpoint string) realSocket {
	const subscribe, linger, receiveTimeout, sendTimeout = 6, 17, 27, 28
	s := realSocket{z, z.socket(z.context, kinds[kind])}
	z.t.Cleanup(func() { z.close(s.handle) })
	for option, value := range map[int32]int32{linger: 0, receiveTimeout: 20000, sendTimeout: 20000} {
		require.Zero(z.t, z.set(s.handle, option, unsafe.Pointer(&value), 4))
	}
	if kind == sub {
		require.Zero(z.t, z.set(s.handle, subscribe, unsafe.Pointer(unsafe.StringData("iq")), 2))
	}
	require.Zero(z.t, attach(s.handle, endpoint))
	return s
}

// retry repeats a call that one of Go's signals has interrupted.
func (s realSocket) retry(call func() int32) int32 {
	for range 3 {
		if n := call(); n >= 0 {
			return n
		}
	}
	s.t.Fatal("libzmq has failed")
	return 0
}

func (s realSocket) put(frames ...[]byte) {
	const sendMore = 2
	for i, f := range frames {
		s.retry(func() int32 {
			return s.send(s.handle, unsafe.Pointer(unsafe.SliceData(f)), uintptr(len(f)), int32(min(len(frames)-1-i, 1)*sendMore))
		})
	}
}

func (s realSocket) get() []byte {
	raw := make([]byte, 1<<20)
	return raw[:s.retry(func() int32 { return s.recv(s.handle, unsafe.Pointer(&raw[0]), uintptr(len(raw)), 0) })]
}

func bytesOf(x []complex64) []byte {
	var b bytes.Buffer
	_ = binary.Write(&b, binary.LittleEndian, x)
	return b.Bytes()
}

func TestReceivingFromLibzmq(t *testing.T) {
	// Frames that are empty, short, just long, and longer than any buffer.
	sizes := []int{0, 1, 31, 32, 100000}
	want := radiotest.Chirp(100064, 1)
	for own, theirs := range map[string]socketType{"req": rep, "pull": push, "sub,key=iq": "XPUB"} {
		z, endpoint := load(t), "tcp://"+testenv.Address(t)
		if theirs == push {
			endpoint = "ipc://" + t.TempDir() + "/iq"
		}
		s := z.open(theirs, z.bind, endpoint)
		r, err := Open(t.Context(), "rx="+endpoint+",rx_type="+own, radio.Request{Rate: 2e6})
		require.NoError(t, err)
		if theirs == "XPUB" { // a PUB that shows when it has its subscriber
			require.Equal(t, "\x01iq", string(s.get()))
			s.put([]byte("other"), bytesOf(want[:5]))
		}
		reader, rest := radiotest.NewReader(t, r), want
		for i, n := range sizes {
			frames := [][]byte{bytesOf(rest[:n])}
			switch {
			case theirs == "XPUB":
				frames = slices.Insert(frames, 0, []byte("iq"))
			case theirs == rep && n == 0:
				continue // the next request would only come during a Read
			case theirs == rep:
				require.Equal(t, []byte{0xff}, s.get(), "request %d", i)
			}
			if s.put(frames...); n > 0 {
				require.Equal(t, rest[:n], reader.Take(n)[0])
			}
			rest = rest[n:]
		}
		require.NoError(t, r.Close())
	}
}

func TestSendingToLibzmq(t *testing.T) {
	const start, length = 5000, 100000
	want := append(append(make([]complex64, start), radiotest.Chirp(3000, 1)...), make([]complex64, length-start-3000)...)
	for _, c := range []struct {
		options string
		theirs  socketType
		request []byte
		most    int
	}{
		{"", req, []byte{0xff}, 614400},        // srsRAN
		{"", req, []byte{0xe8, 3, 0, 0}, 1000}, // GNU Radio
		{",tx_type=push", pull, nil, length},
		{",tx_type=pub,key=iq-0", sub, nil, length},
	} {
		z, endpoint := load(t), "tcp://"+testenv.Address(t)
		r, err := Open(t.Context(), "tx="+endpoint+c.options, radio.Request{Rate: 2e6, TxAntennas: 1})
		require.NoError(t, err)
		require.True(t, r.Info().Deaf)
		require.NoError(t, r.Write([][]complex64{want[start:][:3000]}, start))
		ended := make(chan error, 1)
		go func() {
			for range length / 1000 {
				_, _, _ = r.Read([][]complex64{make([]complex64, 1000)})
			}
			ended <- r.Close()
		}()
		s := z.open(c.theirs, z.connect, endpoint)
		var got []byte
		for len(got) < 8*length {
			if c.request != nil {
				s.put(c.request)
			} else if c.theirs == sub {
				require.Equal(t, "iq-0", string(s.get()))
			}
			message := s.get()
			require.LessOrEqual(t, len(message), 8*c.most)
			got = append(got, message...)
		}
		require.True(t, bytes.Equal(bytesOf(want), got), c.options)
		require.NoError(t, <-ended)
	}
}

// srsRAN asks for our samples and answers for its own, one subframe after the other.
func TestLockStepWithLibzmq(t *testing.T) {
	const subframe, subframes = 2000, 50
	z, tx, rx := load(t), "tcp://"+testenv.Address(t), "tcp://"+testenv.Address(t)
	server := z.open(rep, z.bind, rx)
	r, err := Open(t.Context(), "tx="+tx+",rx="+rx, radio.Request{Rate: 2e6, TxAntennas: 1})
	require.NoError(t, err)
	client, reader := z.open(req, z.connect, tx), radiotest.NewReader(t, r)
	var sent []byte
	for i := range subframes {
		mark := complex(float32(i+1), 0)
		require.NoError(t, r.Write([][]complex64{{mark}}, reader.Next+r.Info().Lead))
		server.get()
		server.put(bytesOf(slices.Repeat([]complex64{mark}, subframe)))
		require.Equal(t, slices.Repeat([]complex64{mark}, subframe), reader.Take(subframe)[0])
		for len(sent) < 8*subframe*(i+1) {
			client.put([]byte{0xff})
			sent = append(sent, client.get()...)
		}
		require.Equal(t, bytesOf([]complex64{mark - 1, 0}), sent[8*subframe*i:][:16])
	}
	require.NoError(t, r.Close())
}

func TestMistakesWithLibzmq(t *testing.T) {
	z, endpoint := load(t), "tcp://"+testenv.Address(t)
	z.open(pub, z.bind, endpoint)
	_, err := Open(t.Context(), "rx="+endpoint, radio.Request{Rate: 2e6})
	require.ErrorContains(t, err, "rx_type=")

	for want, message := range map[string]string{"not whole samples": "0123456789ab", "Pass Tags": "\xf0\x5f\x01" + string(make([]byte, 24)), "stalled": ""} {
		endpoint := "tcp://" + testenv.Address(t)
		s := z.open(push, z.bind, endpoint)
		r, err := Open(t.Context(), "rx_type=pull,rx="+endpoint+map[string]string{"stalled": ",timeout=500ms"}[want], radio.Request{Rate: 2e6})
		require.NoError(t, err)
		s.put([]byte(message))
		require.ErrorContains(t, radiotest.NewReader(t, r).Failure(), want)
		require.NoError(t, r.Close())
	}
}
