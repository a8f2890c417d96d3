package radios_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/radiotest"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/file"
	"github.com/slphy/slphy/radio/sim"
)

// The drivers of hardware run the same contract in their own packages.

// simLoop sends on one simulated radio and hears on another, since each is deaf to itself.
type simLoop struct {
	*sim.Radio
	sender  *sim.Radio
	scratch [][]complex64
}

func (l simLoop) Read(antennas [][]complex64) (int, radio.Tick, error) {
	l.scratch[0] = l.scratch[0][:min(len(antennas[0]), cap(l.scratch[0]))]
	if _, _, err := l.sender.Read(l.scratch); err != nil {
		return 0, 0, err
	}
	return l.Radio.Read(antennas)
}

func (l simLoop) Write(burst [][]complex64, at radio.Tick) error { return l.sender.Write(burst, at) }

func TestSimKeepsTheContract(t *testing.T) {
	radiotest.Contract(t, radiotest.Subject{
		Open: func() radio.Radio {
			air := sim.New(sim.Config{Rate: 15.36e6, Centre: 5900e6, Chunk: 1024, Seed: 1})
			return simLoop{air.Add(sim.Device{Noise: 1e-5}), air.Add(sim.Device{}), [][]complex64{make([]complex64, 1024)}}
		},
		Lose: func(r radio.Radio, n int) {
			r.(simLoop).Skip(radio.Tick(n))
			r.(simLoop).sender.Skip(radio.Tick(n))
		},
	})
}

// recorder can be closed twice, as the contract does after it has read what was sent.
type recorder struct {
	*file.Transmitter
	closed bool
}

func (r *recorder) Close() error {
	if r.closed {
		return nil
	}
	r.closed = true
	return r.Transmitter.Close()
}

func TestFilesKeepTheContract(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.sigmf-meta")
	create := func() *file.Writer {
		w, err := file.Create(path, file.Description{Rate: 15.36e6, Centre: 5900e6}, "")
		require.NoError(t, err)
		return w
	}
	open := func() radio.Radio {
		r, err := file.Open(t.Context(), path, file.Description{})
		require.NoError(t, err)
		return r
	}
	t.Run("writing", func(t *testing.T) {
		radiotest.Contract(t, radiotest.Subject{
			Open: func() radio.Radio { return &recorder{Transmitter: &file.Transmitter{Writer: create()}} },
			Sent: func(r radio.Radio) [][]complex64 {
				require.NoError(t, r.Close())
				written := open().(*file.Reader)
				defer written.Close()
				return radiotest.NewReader(t, written).Take(int(written.Samples))
			},
		})
	})
	t.Run("reading", func(t *testing.T) {
		w := create()
		require.NoError(t, w.SilenceUntil(1e6))
		require.NoError(t, w.Close())
		radiotest.Contract(t, radiotest.Subject{Open: open, Listener: true})
	})
}
