package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/slphy/slphy/internal/atomicfile"
)

// echo is how long further signals count as the first. timeout(1) and a closing terminal each send two.
const echo = 500 * time.Millisecond

// untilSignal returns a context that the first signal ends, so that the command finishes its files.
// A later signal removes those that are unfinished, and ends the program at once.
func untilSignal() context.Context {
	// A closed pipe must come back as an error, so that files are finished then too.
	signal.Ignore(syscall.SIGPIPE)
	signals := make(chan os.Signal, 1)
	if signal.Notify(signals, os.Interrupt, syscall.SIGTERM); !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		const patience, bySignal = 2 * time.Second, 128
		<-signals
		first := time.Now()
		cancel()
		time.AfterFunc(patience, func() {
			fmt.Fprintln(os.Stderr, "still waiting for a pipe, a disk or the radio; a second Ctrl-C ends slphy at once, without its unfinished files")
		})
		for s := range signals {
			if number, _ := s.(syscall.Signal); time.Since(first) > echo {
				atomicfile.Abandon()
				os.Exit(bySignal + int(number))
			}
		}
	}()
	return ctx
}
