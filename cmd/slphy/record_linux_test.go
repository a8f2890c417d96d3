package main

import (
	"os"
	"os/exec"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/testenv"
)

func TestFullDiskLeavesAWholeRecording(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.Mkdir("small", 0o700))
	onSmallDisk := func(script string) *exec.Cmd {
		c := program(t, "")
		c.Args = []string{"sh", "-c", "mount -t tmpfs -o size=2m none small && " + script, c.Path}
		c.Path, c.SysProcAttr = "/bin/sh", &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
		return c
	}
	testenv.Radios.Need(t, "a mount namespace", onSmallDisk("true").Run())
	out, err := onSmallDisk(`"$0" run --radio sim --config n47-10mhz --duration 1m --record small/a.sigmf-meta 2>&1; echo "exit $?"; ls small; cp small/* .`).Output()
	require.NoError(t, err)
	require.Regexp(t, `Summary of (.|\n)*no space left on device; the run was stopped, and small/a.sigmf-meta is whole and holds its first 16\.\d+ms\nexit 2\na.sigmf-data\na.sigmf-meta\n$`, string(out))
	got, stderr := decoded(t, "decode a")
	require.Len(t, got, 1)
	require.Empty(t, stderr)
	require.Len(t, annotationsOf(t, "a.sigmf-meta"), 1)
}
