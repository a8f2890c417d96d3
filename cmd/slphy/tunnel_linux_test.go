package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/slphy/slphy/internal/testenv"
)

// inside calls f in a process's network namespace. Sockets and processes that f makes stay there.
func (p *process) inside(f func() error) {
	p.t.Helper()
	failed := make(chan error)
	go func() {
		runtime.LockOSThread() // for good, so that the thread ends with the goroutine
		namespace, err := os.Open(fmt.Sprintf("/proc/%d/ns/net", p.Process.Pid))
		if err == nil {
			err = errors.Join(unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET), namespace.Close())
		}
		if err == nil {
			err = f()
		}
		failed <- err
	}()
	require.NoError(p.t, <-failed)
}

func (p *process) shell(line string) (out []byte) {
	p.t.Helper()
	p.inside(func() (err error) {
		words := strings.Fields(line)
		if out, err = exec.CommandContext(p.t.Context(), words[0], words[1:]...).CombinedOutput(); err != nil {
			return fmt.Errorf("%s: %w\n%s", line, err, out)
		}
		return nil
	})
	return out
}

// transferBetweenNamespaces gives two UEs a network namespace each, joined by nothing but their samples.
// One burst in ten is lost, and the rest are noisy.
func transferBetweenNamespaces(t *testing.T, config string, size int) {
	t.Helper()
	alone := func(c *exec.Cmd) *exec.Cmd {
		c.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
		return c
	}
	testenv.Radios.Need(t, "a TUN device in a network namespace, and ip", alone(exec.CommandContext(t.Context(), "ip", "tuntap", "add", "sl0", "mode", "tun")).Run())
	_, err := exec.LookPath("ping")
	testenv.Radios.Need(t, "ping", err)

	t.Chdir(t.TempDir())
	line := "run --tun sl0 --set mcs=20 --set delayBudget=20 --config " + config + " --radio zmq:noise=-32dBFS,loss=10%,timeout=1m,"
	a := start(t, alone(program(t, line+"tx=ipc://a,rx=ipc://b --set layer2Id=1 --dest-id 2 --role syncref")))
	b := start(t, alone(program(t, line+"tx=ipc://b,rx=ipc://a --set layer2Id=2 --dest-id 1")))
	<-b.locked
	a.shell("ip address add 192.0.2.1/24 dev sl0")
	b.shell("ip address add 192.0.2.2/24 dev sl0")
	require.Regexp(t, `3008 bytes from 192\.0\.2\.2`, string(a.shell("ping -n -c 3 -i 0.2 -w 60 -s 3000 192.0.2.2")))

	var listener net.Listener
	var sender net.Conn
	b.inside(func() (err error) {
		listener, err = net.Listen("tcp", "192.0.2.2:5001")
		return err
	})
	a.inside(func() (err error) {
		sender, err = net.DialTimeout("tcp", "192.0.2.2:5001", time.Minute)
		return err
	})
	want := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(want)
	require.NoError(t, sender.SetDeadline(time.Now().Add(9*time.Minute)))
	go func() {
		_, _ = sender.Write(want) // a failure shows in what arrives
		_ = sender.Close()
	}()
	receiver, err := listener.Accept()
	require.NoError(t, err)
	require.NoError(t, receiver.SetDeadline(time.Now().Add(9*time.Minute)))
	got, err := io.ReadAll(receiver)
	require.NoError(t, errors.Join(err, receiver.Close(), listener.Close()))
	require.True(t, bytes.Equal(want, got), "%d bytes of %d", len(got), len(want))

	require.NoError(t, a.Process.Signal(os.Interrupt))
	a.requireEnd(exitDone, "")
	b.requireEnd(exitRadio, "")
	require.NotEqual(t, "0", string(a.last["summary"]["unanswered"]), "the channel loses bursts")
	requireFields(t, b.last["tunnel"], "foreignBlocks=0")
	for _, p := range []*process{a, b} {
		t.Logf("%s\n%s", p.last["tunnel"], p.last["summary"])
	}
}

func TestPingAndTransferBetweenNamespaces(t *testing.T) {
	transferBetweenNamespaces(t, "n47-10mhz", 100_000)
}
