package pipe

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// Open opens any file for Reader, which then does the waiting for a named pipe's writer.
func Open(path string) (*os.File, error) { return os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0) }

// readable waits briefly for bytes or the end. A deadline would not do, since standard input takes none.
// A failure counts as readable, so that the read reports it.
func readable(f *os.File) bool {
	const waitMS = 50
	ready := true
	if raw, err := f.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			n, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, waitMS)
			ready = n != 0 && !errors.Is(err, unix.EINTR)
		})
	}
	return ready
}
