package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/bench"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/file"
)

const benchPeriods = 6

var benchPools = []struct {
	name string
	bench.Pool
}{{"40mhz-full", bench.Full40}, {"100mhz-one", bench.Wide100}}

// recordPool writes a pool with some more noise to a ci16_le file, and returns the command that decodes it.
func recordPool(b *testing.B, pool bench.Pool, noise float64) []string {
	b.Helper()
	c, samples, _, err := pool.Samples()
	require.NoError(b, err)
	path := filepath.Join(b.TempDir(), "pool.sigmf-meta")
	w, err := file.Create(path, file.Description{Format: "ci16_le", Rate: c.Carrier.SampleRate(), Centre: c.Carrier.Centre}, "")
	require.NoError(b, err)
	x := samples[0]
	dsp.NewNoise(2, 0).Add(x, noise*dsp.Energy(x)/float64(len(x)))
	dsp.Scale(x, x, 0.25) // ten senders would clip
	for i := range benchPeriods {
		require.NoError(b, w.Write(samples, radio.Tick(i*len(x))))
	}
	require.NoError(b, w.Close())
	args := []string{"decode", path, "--start", "0.0"}
	for _, set := range pool.Sets {
		args = append(args, "--set", set)
	}
	return args
}

// BenchmarkProgram runs the program as it is released, from its start to its last line, and reports medians.
func BenchmarkProgram(b *testing.B) {
	program := filepath.Join(b.TempDir(), "slphy")
	build := exec.CommandContext(b.Context(), "go", "build", "-o", program, ".")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	require.NoError(b, build.Run())
	run := func(b *testing.B, name string, signal time.Duration, args ...string) {
		b.Helper()
		b.Run(name, func(b *testing.B) { runProgram(b, signal, program, args) })
	}
	send := []string{"run", "--radio", "file:tx=" + filepath.Join(b.TempDir(), "sent.cs8"), "--role", "syncref", "--duration"}
	run(b, "start/version", 0, "version")
	run(b, "start/ue", 0, append(send, "2ms")...)
	run(b, "memory/sender", 0, append(send, "1s", "--config", "n47-40mhz", "--set", "traffic=[{cast: broadcast, period: 1ms}]")...)
	for _, pool := range benchPools {
		b.Run("decode/"+pool.name, func(b *testing.B) {
			args := recordPool(b, pool.Pool, 0)
			run(b, "text", benchPeriods*bench.PoolLength, args...)
			run(b, "json", benchPeriods*bench.PoolLength, append(args, "--json")...)
		})
		// Blocks that fail fill the soft buffers.
		b.Run("memory/"+pool.name, func(b *testing.B) { run(b, "noisy", 0, recordPool(b, pool.Pool, 0.3)...) })
	}
}

func runProgram(b *testing.B, signal time.Duration, program string, args []string) {
	b.Helper()
	var took []time.Duration
	var resident int
	for b.Loop() {
		c, start := exec.CommandContext(b.Context(), program, args...), time.Now()
		require.NoError(b, c.Start())
		done := make(chan error)
		go func() { done <- c.Wait() }()
		for running := true; running; {
			select {
			case err := <-done:
				require.NoError(b, err)
				running = false
			case <-time.After(100 * time.Millisecond):
				resident = max(resident, peakResident(c.Process.Pid))
			}
		}
		took = append(took, time.Since(start))
	}
	slices.Sort(took)
	median := took[len(took)/2]
	if b.ReportMetric(float64(median), "ns/op"); signal > 0 {
		b.ReportMetric(float64(signal)/float64(median), "×real-time")
	}
	if resident > 0 {
		b.ReportMetric(float64(resident)/1e6, "MB")
	}
}

// peakResident is a process's most memory so far in bytes, or 0 where it cannot be read. What wait reports
// would count this process's own.
func peakResident(pid int) (bytes int) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if _, peak, ok := strings.Cut(string(status), "VmHWM:"); ok {
		_, _ = fmt.Sscan(peak, &bytes)
	}
	return bytes << 10
}
