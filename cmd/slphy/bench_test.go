package main

import (
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/bench"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/file"
)

// BenchmarkDecode times the whole command on a ci16_le file, from start-up to the last line printed.
func BenchmarkDecode(b *testing.B) {
	const periods = 6
	for name, pool := range map[string]bench.Pool{"40mhz-full": bench.Full40, "100mhz-one": bench.Wide100} {
		b.Run(name, func(b *testing.B) {
			c, samples, _, err := pool.Samples()
			require.NoError(b, err)
			path := filepath.Join(b.TempDir(), "pool.sigmf-meta")
			w, err := file.Create(path, file.Description{Format: "ci16_le", Rate: c.Carrier.SampleRate(), Centre: c.Carrier.Centre}, "")
			require.NoError(b, err)
			for i := range samples[0] {
				samples[0][i] /= 4 // ten senders would clip
			}
			for i := range periods {
				require.NoError(b, w.Write(samples, radio.Tick(i*len(samples[0]))))
			}
			require.NoError(b, w.Close())
			args := []string{"decode", path, "--start", "0.0"}
			for _, set := range pool.Sets {
				args = append(args, "--set", set)
			}
			for _, form := range []string{"json=false", "json"} {
				b.Run(form, func(b *testing.B) {
					out, err := os.Create(os.DevNull)
					require.NoError(b, err)
					for b.Loop() {
						require.Equal(b, exitDone, execute(b.Context(), append(args, "--"+form), out, io.Discard))
					}
					b.ReportMetric(periods*bench.PoolLength.Seconds()*float64(b.N)/b.Elapsed().Seconds(), "×real-time")
					require.NoError(b, out.Close())
				})
			}
		})
	}
}
