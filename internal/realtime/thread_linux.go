package realtime

import (
	"errors"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// priority lies below the kernel's interrupt threads, which bring the samples.
const priority = 40

// Prioritise pins the calling goroutine to its thread, and runs that ahead of all ordinary ones until
// the same goroutine calls restore.
func Prioritise() (restore func(), err error) {
	if runtime.NumCPU() < 2 {
		return func() {}, errors.New("on one core it would starve the radio's own threads")
	}
	runtime.LockOSThread()
	before, err := unix.SchedGetAttr(0, 0)
	if err == nil {
		err = unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: priority}, 0)
	}
	if err != nil {
		runtime.UnlockOSThread()
		return func() {}, err
	}
	return func() {
		// If this fails the thread stays pinned, and ends with its goroutine.
		if unix.SchedSetAttr(0, before, 0) == nil {
			runtime.UnlockOSThread()
		}
	}, nil
}

// LockMemory keeps the pages that the process now has in RAM. Later ones are left out, since Go
// cannot survive an allocation that the limit refuses.
func LockMemory() (unlock func(), err error) {
	return func() { _ = unix.Munlockall() }, unix.Mlockall(unix.MCL_CURRENT) // unlocking has no way to fail
}

// Sleep blocks the thread itself, as a wait for samples does. Go's own timers are coarser.
func Sleep(d time.Duration) {
	t := unix.NsecToTimespec(int64(d))
	_ = unix.Nanosleep(&t, nil) // a signal only ends it early
}
