//go:build !linux

package realtime

import (
	"errors"
	"time"
)

var errLinux = errors.New("slphy does this only on Linux")

// Prioritise does nothing here.
func Prioritise() (restore func(), err error) { return func() {}, errLinux }

// LockMemory does nothing here.
func LockMemory() (unlock func(), err error) { return func() {}, errLinux }

// Sleep waits.
func Sleep(d time.Duration) { time.Sleep(d) }
