package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"github.com/slphy/slphy/internal/testenv"
	"github.com/slphy/slphy/radio/file"
)

// recorders are the ways to write a recording, none of which ends soon by itself.
var recorders = []string{
	"sim data --config n47-10mhz --duration 1h --record a.sigmf-meta",
	"run --radio sim --config n47-10mhz --record a.sigmf-meta",
	"run --radio file:tx=a.sigmf-meta --role syncref --config n47-10mhz --duration 1h",
}

func filesHere(t *testing.T) []string {
	t.Helper()
	names, err := filepath.Glob("*")
	require.NoError(t, err)
	return names
}

// requireWholeRecording requires a pair that reads to its end without a warning, and nothing else. It then removes it.
func requireWholeRecording(t *testing.T, line string) {
	t.Helper()
	require.Equal(t, []string{"a.sigmf-data", "a.sigmf-meta"}, filesHere(t), line)
	r, err := file.Open(t.Context(), "a.sigmf-meta", file.Description{})
	require.NoError(t, err, line)
	for x := [][]complex64{make([]complex64, r.Info().Chunk)}; err == nil; {
		_, _, err = r.Read(x)
	}
	require.ErrorIs(t, err, io.EOF, line)
	require.Empty(t, r.Warnings, line)
	require.NoError(t, r.Close())
	for _, a := range annotationsOf(t, "a.sigmf-meta") {
		require.LessOrEqual(t, int64(a.Start)+int64(a.Count), r.Samples, line)
	}
	require.NoError(t, os.Remove("a.sigmf-data"))
	require.NoError(t, os.Remove("a.sigmf-meta"))
}

// countdown ends once it has been asked some number of times, which puts an interruption at an exact step.
type countdown struct {
	context.Context
	left   atomic.Int64
	cancel func()
}

func (c *countdown) Err() error {
	if c.left.Add(-1) < 0 {
		c.cancel()
	}
	return c.Context.Err()
}

func interruptAfter(t *testing.T, steps int64, line string) (stdout, stderr string, err error) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	moment := &countdown{Context: ctx, cancel: cancel}
	moment.left.Store(steps)
	var out, errs bytes.Buffer
	root := (&app{output: &output{stdout: &out, stderr: &errs, stop: cancel}}).root()
	root.SetArgs(strings.Fields(line + " --json"))
	err = root.ExecuteContext(moment)
	goleak.VerifyNone(t)
	return out.String(), errs.String(), err
}

func TestInterruptionAtAnyMoment(t *testing.T) {
	t.Chdir(t.TempDir())
	random := rand.New(rand.NewPCG(1, 0))
	for _, steps := range []int64{0, 1, random.Int64N(30), random.Int64N(100), random.Int64N(300)} {
		for _, line := range recorders {
			out, errs, err := interruptAfter(t, steps, line)
			if err != nil {
				require.ErrorIs(t, err, errNothing, line)
			}
			require.Contains(t, errs, "interrupted", line)
			require.Regexp(t, `\{"type":"summary".*\}\n$`, out, line)
			for text := range strings.Lines(out) {
				require.True(t, json.Valid([]byte(text)), text)
			}
			requireWholeRecording(t, line)
		}
		_, _, err := interruptAfter(t, steps, "gen period --config n47-10mhz --out a.sigmf-meta")
		require.ErrorContains(t, err, "nothing was written")
		require.Empty(t, filesHere(t))
	}
}

func TestInterruptionWhileAPipeIsSilent(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, unix.Mkfifo("pipe", 0o600))
	for _, hasWriter := range []bool{false, true} {
		if hasWriter {
			writer, err := os.OpenFile("pipe", os.O_RDWR, 0)
			require.NoError(t, err)
			defer writer.Close()
		}
		for _, line := range []string{"decode pipe --format ci8 --rate 20M", "sim mode1 --grants pipe", "run --radio sim --config n47-10mhz --set mode=1 --grants pipe"} {
			ctx, cancel := context.WithCancel(t.Context())
			time.AfterFunc(30*time.Millisecond, cancel) // any moment will do
			var out, errs bytes.Buffer
			require.Less(t, execute(ctx, strings.Fields(line), &out, &errs), exitBadInput, "%s: %s", line, &errs)
			require.Contains(t, errs.String(), "interrupted", line)
			require.Contains(t, out.String(), "Summary of", line)
			goleak.VerifyNone(t)
		}
	}
}

// running starts a program, and returns its output once a line of that has come.
func running(t *testing.T, c *exec.Cmd) (stdout io.ReadCloser, stderr *bytes.Buffer) {
	t.Helper()
	stdout, err := c.StdoutPipe()
	require.NoError(t, err)
	stderr = &bytes.Buffer{}
	c.Stderr = stderr
	require.NoError(t, c.Start())
	_, err = bufio.NewReader(stdout).ReadString('\n')
	require.NoError(t, err)
	return stdout, stderr
}

func inShell(c *exec.Cmd, before string) *exec.Cmd {
	c.Path, c.Args = "/bin/sh", append([]string{"sh", "-c", before + ` && exec "$0" "$@"`}, c.Args...)
	return c
}

func TestEachSignalLeavesAWholeRecording(t *testing.T) {
	t.Chdir(t.TempDir())
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP) // or under nohup the child would ignore it too
	defer signal.Stop(hangUps)
	for i, s := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP} {
		c := program(t, recorders[i])
		stdout, stderr := running(t, c)
		for range 5 { // timeout(1) sends two
			_ = c.Process.Signal(s) // it may have ended
			time.Sleep(100 * time.Microsecond)
		}
		rest, err := io.ReadAll(stdout)
		require.NoError(t, err)
		_ = c.Wait()
		require.Contains(t, []int{exitDone, exitNothing}, c.ProcessState.ExitCode(), "%v: %s", s, stderr)
		require.Contains(t, string(rest), "Summary of")
		requireWholeRecording(t, recorders[i])
	}
}

func TestNohupIsKeptTo(t *testing.T) {
	c := inShell(program(t, "run --radio sim --config n47-10mhz --duration 50ms"), "trap '' HUP")
	stdout, stderr := running(t, c)
	require.NoError(t, c.Process.Signal(syscall.SIGHUP))
	rest, err := io.ReadAll(stdout)
	require.NoError(t, err)
	require.NoError(t, c.Wait(), stderr)
	require.Contains(t, string(rest), "Summary of 50ms")
}

func TestASecondSignalLeavesNoUnfinishedFile(t *testing.T) {
	t.Chdir(t.TempDir())
	// The output is full from the start, so the first event waits for ever.
	reader, writer, err := os.Pipe()
	require.NoError(t, err)
	defer reader.Close()
	size, err := unix.FcntlInt(writer.Fd(), unix.F_GETPIPE_SZ, 0)
	require.NoError(t, err)
	_, err = writer.Write(make([]byte, size))
	require.NoError(t, err)
	c := program(t, "gen ssb --out a.sigmf-meta")
	c.Stdout = writer
	require.NoError(t, c.Start())
	require.NoError(t, writer.Close())
	for len(filesHere(t)) < 2 {
		time.Sleep(time.Millisecond)
	}
	go func() {
		for c.Process.Signal(syscall.SIGTERM) == nil {
			time.Sleep(50 * time.Millisecond)
		}
	}()
	_ = c.Wait()
	require.Equal(t, 128+int(syscall.SIGTERM), c.ProcessState.ExitCode())
	require.Empty(t, filesHere(t))
}

func TestAClosedOutputEndsTheRunAndKeepsItsRecording(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, line := range recorders {
		var errs bytes.Buffer
		require.Equal(t, exitDone, execute(t.Context(), strings.Fields(line), failingWriter{syscall.EPIPE}, &errs), line)
		require.Contains(t, errs.String(), "the output was closed, so the recording ends early", line)
		requireWholeRecording(t, line)
		goleak.VerifyNone(t)
	}
	var errs bytes.Buffer
	require.Equal(t, exitBadInput, execute(t.Context(), strings.Fields("gen period --out a.sigmf-meta"), failingWriter{syscall.EPIPE}, &errs))
	require.Contains(t, errs.String(), "nothing was written")
	require.Empty(t, filesHere(t))

	c := program(t, "sim feedback --duration 1h")
	stdout, stderr := running(t, c)
	require.NoError(t, stdout.Close())
	require.NoError(t, c.Wait())
	require.Empty(t, stderr.String())
}

func TestFullDiskKeepsTheEarlierFile(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.Mkdir("small", 0o700))
	onSmallDisk := func(line, script string) *exec.Cmd {
		c := program(t, line)
		c.Args = append([]string{"sh", "-c", "mount -t tmpfs -o size=256k none small && cd small && " + script}, c.Args...)
		c.Path, c.SysProcAttr = "/bin/sh", &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
		return c
	}
	testenv.Radios.Need(t, "a mount namespace", onSmallDisk("", "true").Run())
	for line, status := range map[string]string{recorders[0]: "2", recorders[2]: "3", "gen ssb --out a.sigmf-meta": "2", "gen period --out a.sigmf-meta": "2"} {
		out, err := onSmallDisk(line, `echo earlier > a.sigmf-data; "$0" "$@" 2>&1 > /dev/null; echo "exit $?"; ls; cat *`).Output()
		require.NoError(t, err)
		require.Equal(t, "error: cannot write a.sigmf-data: no space left on device\nexit "+status+"\na.sigmf-data\nearlier\n", string(out), line)
	}
}
