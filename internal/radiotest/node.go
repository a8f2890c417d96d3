package radiotest

import (
	"errors"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/radios"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

// Narrow is the request for the carrier of n47-10mhz.
func Narrow(antennas, txAntennas int) radio.Request {
	return radio.Request{Centre: 5900e6, Width: 8.64e6, Rate: 15.36e6, Antennas: antennas, TxAntennas: txAntennas}
}

// Open opens a device, and closes it at the end of the test.
func Open(t *testing.T, uri string, r radio.Request) radio.Radio {
	t.Helper()
	device, err := radios.Open(t.Context(), uri, r)
	require.NoError(t, err)
	t.Cleanup(func() { _ = device.Close() }) // the test may have broken it
	return device
}

// Refused requires that opening fails with some text, and whose fault that is.
func Refused(t *testing.T, uri string, r radio.Request, usersFault bool, text string) {
	t.Helper()
	_, err := radios.Open(t.Context(), uri, r)
	require.ErrorContains(t, err, text, uri)
	require.Equal(t, usersFault, errors.As(err, &radios.URIError{}), "%s: %v", uri, err)
}

// Node is a UE on a device.
type Node struct {
	*ue.UE
	Radio  radio.Radio
	Events []ue.Event
}

// NewNode opens a device for a UE on n47-10mhz, with some more YAML and parameters.
func NewNode(t *testing.T, uri string, role configs.Role, d time.Duration, yaml string, sets ...string) *Node {
	t.Helper()
	c, err := configs.Parse("test.yaml", []byte("version: 1\nextends: n47-10mhz\n"+yaml), sets...)
	require.NoError(t, err)
	n := &Node{Radio: Open(t, uri, radios.RequestFor(c, role))}
	n.UE, err = ue.New(c, n.Radio, ue.Options{Role: role, Duration: d, Seed: 1, Emit: func(e ue.Event) {
		e.PSSCH.Data = slices.Clone(e.PSSCH.Data)
		n.Events = append(n.Events, e)
	}})
	require.NoError(t, err)
	return n
}

// Only returns the events of a type and a direction.
func (n *Node) Only(kind ue.EventType, dir ue.Dir) []ue.Event {
	return slices.DeleteFunc(slices.Clone(n.Events), func(e ue.Event) bool { return e.Type != kind || e.Dir != dir })
}

// Faults returns the faults that the radio reported.
func (n *Node) Faults() (kinds []radio.FaultKind) {
	for _, e := range n.Events {
		if e.Fault != "" {
			kinds = append(kinds, e.Fault)
		}
	}
	return kinds
}

// LockStep runs two nodes until one ends, always stepping the one that is behind on the air. each is
// called before every step.
func LockStep(t *testing.T, a, b *Node, aIsBehind func() bool, each func()) {
	t.Helper()
	for {
		next := b
		if each(); aIsBehind() {
			next = a
		}
		err := next.Step()
		if errors.Is(err, io.EOF) {
			return
		}
		require.NoError(t, err)
	}
}

// Schedule returns a function for LockStep that does each action once, when a node's time reaches its key.
func Schedule(n *Node, actions map[time.Duration]func()) func() {
	return func() {
		for at, action := range actions {
			if n.Elapsed() >= at {
				action()
				delete(actions, at)
			}
		}
	}
}

// Data returns the transport blocks of some PSSCH events whose CRC holds, each once.
func Data(events []ue.Event) (blocks []string) {
	for _, e := range events {
		if block := string(e.PSSCH.Data); (e.Dir == ue.TX || e.PSSCH.CRCOK) && block != "" && !slices.Contains(blocks, block) {
			blocks = append(blocks, block)
		}
	}
	return blocks
}
