package ue_test

import (
	"context"
	"io"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// tape is a radio over samples in memory. It keeps what is sent on a second track.
type tape struct {
	rate, centre nr.Hz
	heard, sent  []complex64
	next         int
	lose         [2]int // samples from the first up to the second never arrive
	lead         radio.Tick
}

func (t *tape) Info() radio.Info {
	return radio.Info{Rate: t.rate, Centre: t.centre, Antennas: 1, Chunk: 3001}
}

func (t *tape) Read(antennas [][]complex64) (int, radio.Tick, error) {
	if t.next >= t.lose[0] && t.next < t.lose[1] {
		t.next = t.lose[1]
	}
	n := copy(antennas[0], t.heard[t.next:])
	if t.next += n; n == 0 {
		return 0, 0, io.EOF
	}
	return n, radio.Tick(t.next - n), nil
}

func (t *tape) Write(burst [][]complex64, at radio.Tick) error {
	if t.lead > 0 && at < radio.Tick(t.next)+t.lead {
		return radio.ErrLate
	}
	t.sent = append(append(t.sent, make([]complex64, int(at)-len(t.sent))...), burst[0]...)
	return nil
}

func (t *tape) Close() error { return nil }

// log collects events.
type log []ue.Event

func (l *log) add(e ue.Event) { *l = append(*l, e) }

func (l log) only(kind ue.EventType, dir ue.Dir) log {
	return slices.DeleteFunc(slices.Clone(l), func(e ue.Event) bool { return e.Type != kind || e.Dir != dir })
}

func config(t testing.TB, text string, sets ...string) *configs.Config {
	t.Helper()
	c, err := configs.Parse("test.yaml", []byte("version: 1\nextends: n47-10mhz\n"+text), sets...)
	require.NoError(t, err)
	return c
}

func run(t testing.TB, c *configs.Config, r radio.Radio, o ue.Options) (events log, s ue.Summary) {
	t.Helper()
	o.Emit = events.add
	u, err := ue.New(c, r, o)
	require.NoError(t, err)
	require.NoError(t, u.Run(context.Background()))
	return events, u.Summary()
}

func listen(t testing.TB, c *configs.Config, r radio.Radio) (log, ue.Summary) {
	t.Helper()
	return run(t, c, r, ue.Options{Role: configs.RoleListen})
}

// broadcast returns what a sync source sends in a number of milliseconds, as a tape to listen to.
func broadcast(t testing.TB, c *configs.Config, rate nr.Hz, ms int) (*tape, log) {
	t.Helper()
	n := int(rate) * ms / 1000
	out := &tape{rate: rate, centre: c.Carrier.Centre, heard: make([]complex64, n)}
	events, _ := run(t, c, out, ue.Options{Role: configs.RoleSyncRef})
	return &tape{rate: rate, centre: out.centre, heard: append(out.sent, make([]complex64, n)...)[:n]}, events
}
