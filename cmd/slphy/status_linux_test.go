package main

import (
	"context"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// inTerminal runs a command on a pseudo-terminal, interrupts it once it has shown a text, and returns all that it showed.
func inTerminal(t *testing.T, line, until string) string {
	t.Helper()
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip(err)
	}
	defer screen.Close()
	require.NoError(t, unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetUint32(int(screen.Fd()), unix.TIOCGPTN)
	require.NoError(t, err)
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	require.NoError(t, err)

	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	status := make(chan int, 1)
	go func() {
		defer terminal.Close()
		status <- execute(ctx, strings.Fields(line), terminal, terminal)
	}()
	var shown string
	for buf := make([]byte, 4096); err == nil; { // until the other end is closed
		var n int
		n, err = screen.Read(buf)
		if shown += string(buf[:n]); strings.Contains(shown, until) {
			interrupt()
		}
	}
	require.Equal(t, exitDone, <-status, shown)
	return shown
}

func TestStatusDisplayInATerminal(t *testing.T) {
	const line, locked = "run --radio sim --config n47-10mhz --duration 1m", "Sync      locked to ID 336"
	t.Setenv("TERM", "xterm")
	t.Setenv("NO_COLOR", "")
	shown := inTerminal(t, line, locked)
	require.Contains(t, shown, "\x1b[32m"+locked)
	require.NotContains(t, shown, "MIB")
	require.Regexp(t, `^interrupted\s+Summary of[^\x1b]*$`, shown[strings.LastIndex(shown, "\x1b[J")+3:], "the display is erased")

	t.Setenv("NO_COLOR", "1")
	shown = inTerminal(t, line, locked)
	require.Contains(t, shown, locked)
	require.NotRegexp(t, `\x1b\[[\d;]*m`, shown)

	for flag, terminal := range map[string]string{" --plain": "xterm", " --json": "xterm", " --margins": "xterm", "": "dumb"} {
		t.Setenv("TERM", terminal)
		shown = inTerminal(t, line+flag, "fff0000c")
		require.Contains(t, shown, "fff0000c")
		require.NotContains(t, shown, "\x1b")
	}
}
