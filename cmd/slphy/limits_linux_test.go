//go:build !race

package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"io"
	"net"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// requireRefused runs a command with 256 MiB of memory and 10 s of CPU, beyond which the system ends it.
func requireRefused(t *testing.T, status int, line, want string) {
	t.Helper()
	c := inShell(program(t, line), "ulimit -d 262144 && ulimit -t 10")
	c.Env = append(c.Env, "GOMAXPROCS=2") // each thread's stack counts
	var errs bytes.Buffer
	c.Stderr = &errs
	_ = c.Run()
	require.Equal(t, status, c.ProcessState.ExitCode(), "%s: %.300s", line, &errs)
	require.Contains(t, errs.String()[:min(errs.Len(), 1000)], want, line)
}

func tarOf(t *testing.T, headers ...tar.Header) string {
	t.Helper()
	var out bytes.Buffer
	zipped := gzip.NewWriter(&out)
	w := tar.NewWriter(zipped)
	for _, h := range headers {
		require.NoError(t, w.WriteHeader(&h))
	}
	require.NoError(t, zipped.Close())
	return out.String()
}

// zipOf returns an archive that lists one file some number of times.
func zipOf(t *testing.T, files int) string {
	t.Helper()
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	_, err := w.Create("a")
	require.NoError(t, err)
	require.NoError(t, w.Close())
	whole := out.String()
	list, end := strings.Index(whole, "PK\x01\x02"), strings.Index(whole, "PK\x05\x06")
	tail := []byte(whole[end:])
	binary.LittleEndian.PutUint16(tail[10:], uint16(files))
	binary.LittleEndian.PutUint32(tail[12:], uint32(files*(end-list)))
	return whole[:list] + strings.Repeat(whole[list:end], files) + string(tail)
}

// captures gives metadata whose long list a later one replaces.
func captures(n int) string {
	return `{"global": {"core:datatype": "ci8", "core:sample_rate": 2e7}, "captures": [` + strings.Repeat("{},", n-1) + `{}], "captures": []}`
}

func TestFilesBeyondTheLimitsAreRefusedUnderACap(t *testing.T) {
	t.Chdir(t.TempDir())
	const config = "explain carrier --config "
	for _, c := range []struct {
		command, name, text, want string
		huge                      bool // 8 GiB of zeros follow, which take no room
	}{
		{command: config, name: "huge.yaml", huge: true, want: "limit of 128 KiB"},
		{command: config, name: "huge.conf", huge: true, want: "limit of 128 KiB"},
		{command: config, name: "deep.yaml", text: "a: " + strings.Repeat("[", 100000), want: "nested more than 16"},
		{command: config, name: "deep.conf", text: "a = " + strings.Repeat("(", 100000), want: "nested more than 16"},
		{command: config, name: "loop.yaml", text: "extends: loop.yaml", want: "more than 8 files"},
		{command: "sim ", name: "huge.yaml", huge: true, want: "limit of 128 KiB"},
		{command: "sim ", name: "crowd.yaml", text: "ues: [" + strings.Repeat("{},", 10000) + "]", want: "up to 64"},
		{command: "sim mode1 --grants ", name: "huge", huge: true, want: "limit of 16 MiB"},
		{command: "sim mode1 --grants ", name: "line", text: strings.Repeat("[", 1<<20), want: "limit of 4 KiB"},
		{command: "decode ", name: "huge.sigmf-meta", huge: true, want: "limit of 32768 KiB"},
		{command: "decode ", name: "deep.sigmf-meta", text: strings.Repeat("[", 1<<20), want: "max depth"},
		{command: "decode ", name: "a.sigmf-meta", text: captures(100001), want: "limit of 100000"},
		{command: "decode ", name: "meta.sigmf.gz", text: tarOf(t, tar.Header{Name: "a.sigmf-meta", Size: 1 << 40}), want: "limit of 32768 KiB"},
		{command: "decode ", name: "name.sigmf.gz", text: tarOf(t, tar.Header{Name: strings.Repeat("a", 1<<19)}), want: "limit of 1024 bytes"},
		{command: "decode ", name: "some.sigmf.zip", text: zipOf(t, 10001), want: "limit of 10000 files"},
		{command: "decode ", name: "chunks.wav", text: "RIFF\xff\xff\xff\xffWAVE", huge: true, want: "limit of 1000 chunks"},
		{command: "decode ", name: "chunk.wav", text: "RIFF\xff\xff\xff\xffWAVEJUNK\xf0\xff\xff\xff", want: "ends before its samples"},
	} {
		require.NoError(t, os.WriteFile(c.name, []byte(c.text), 0o600))
		if c.huge {
			require.NoError(t, os.Truncate(c.name, 8<<30))
		}
		requireRefused(t, exitBadInput, c.command+c.name, c.want)
	}
}

func TestPeersBeyondTheLimitsAreRefusedUnderACap(t *testing.T) {
	greeting := "\xff\x00\x00\x00\x00\x00\x00\x00\x00\x7f\x03\x00NULL" + strings.Repeat("\x00", 48) + "\x04\x19\x05READY\x0bSocket-Type\x00\x00\x00\x03REP"
	for _, c := range []struct{ radio, sent, want string }{
		{"zmq:rx=tcp://", greeting + "\x02\x00\x00\x00\x00\x10\x00\x00\x08", "the limit is 256 MiB"},
		{"zmq:timeout=300ms,rx=tcp://", greeting + "\x02\x00\x00\x00\x00\x10\x00\x00\x00", "stalled"}, // the most that it may claim
		{"rfsim:connect=", "\x01\xc0\x5d\x00\x01\x00\x00\x00" + strings.Repeat("\x00", 16), "the limits are 6144000 and 64"},
		{"rfsim:connect=", "\x01\x00\x00\x00\x41\x00\x00\x00" + strings.Repeat("\x00", 16), "the limits are 6144000 and 64"},
		{"rfsim:timeout=300ms,connect=", "\x00\xc0\x5d\x00\x40\x00\x00\x00" + strings.Repeat("\x00", 16), "stalled"},
	} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, err)
		go func() {
			if peer, err := listener.Accept(); err == nil {
				_, _ = io.WriteString(peer, c.sent) // slphy's error shows whether it came
				_, _ = io.Copy(io.Discard, peer)
				_ = peer.Close()
			}
		}()
		requireRefused(t, exitRadio, "run --role listen --config n47-10mhz --radio "+c.radio+listener.Addr().String(), c.want)
		require.NoError(t, listener.Close())
	}
}
