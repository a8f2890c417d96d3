package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/textfile"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/ue"
)

// Limits of the grants that a program gives.
const (
	maxGrantLine = 4 << 10
	maxGrantFile = 16 << 20
)

func (a *app) grantsFlag(c *cobra.Command) {
	c.Flags().StringVar(&a.grants, "grants", "", "mode 1: read grants, one JSON object a line, from a `FILE`, or - for standard input (run's default, unless that is a terminal); see docs/mode1.md")
}

// grantSource is where grants are read from.
type grantSource struct {
	name string
	open func() (io.ReadCloser, error) // a named pipe makes it wait for its writer
	stat func() (os.FileInfo, error)
}

// grantSource returns nil where there are none to read.
func (a *app) grantSource(c *configs.Config) (*grantSource, error) {
	switch path, stdin := a.grants, os.Stdin; {
	case path != "" && !c.Link.Mode1:
		return nil, errors.New("--grants is for a UE in mode 1: add --set mode=1")
	case path == "-", path == "" && c.Link.Mode1 && c.BaseStation.Period == 0 && !term.IsTerminal(int(stdin.Fd())):
		return &grantSource{"standard input", func() (io.ReadCloser, error) { return io.NopCloser(stdin), nil }, stdin.Stat}, nil
	case path == "":
		return nil, nil
	default:
		return &grantSource{path, func() (io.ReadCloser, error) { return os.Open(path) }, func() (os.FileInfo, error) { return os.Stat(path) }}, nil
	}
}

// feedGrants gives a UE the grants that a program writes, in place of any scripted base station's. A
// live UE gets each line of a pipe as it comes, and a bad one is only warned of. Otherwise all are
// read first, so that a run repeats exactly.
func (a *app) feedGrants(ctx context.Context, c *configs.Config, u *ue.UE, live bool) error {
	source, err := a.grantSource(c)
	if source == nil {
		return err
	}
	info, err := source.stat()
	switch {
	case err != nil:
		return fmt.Errorf("--grants: %w", err)
	case info.IsDir():
		return fmt.Errorf("--grants: %s is a folder", source.name)
	}
	c.BaseStation = configs.BaseStation{}
	if live && !info.Mode().IsRegular() {
		go func() {
			if err := a.followGrants(ctx, source, u); err != nil && ctx.Err() == nil {
				a.warn(err.Error() + "; no more grants are read")
			}
		}()
		return nil
	}
	if a.grants == "" && info.Mode()&(os.ModeNamedPipe|os.ModeSocket) != 0 {
		a.note("reading grants from standard input, up to its end")
	}
	done := make(chan error, 1)
	go func() { done <- source.readAll(u) }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return nil // the run that follows ends at once, and says so
	}
}

func (s *grantSource) readAll(u *ue.UE) error {
	r, err := s.open()
	if err != nil {
		return err
	}
	defer func() { _ = r.Close() }() // it was only read
	raw, err := io.ReadAll(io.LimitReader(r, maxGrantFile+1))
	if len(raw) > maxGrantFile {
		return fmt.Errorf("%s is larger than the limit of %d MiB", s.name, maxGrantFile>>20)
	}
	text, undecoded := textfile.Decode(raw)
	if err := cmp.Or(err, undecoded); err != nil {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	return s.scan(strings.NewReader(text), func(d sched.Downlink, err error) error {
		if err != nil {
			return err
		}
		if err := u.Grant(d); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
		return nil
	})
}

func (a *app) followGrants(ctx context.Context, s *grantSource, u *ue.UE) error {
	r, err := s.open()
	if err != nil {
		return err
	}
	defer func() { _ = r.Close() }() // it was only read
	return s.scan(r, func(d sched.Downlink, err error) error {
		if ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			a.warn(err.Error())
			return nil
		}
		for err = u.Grant(d); errors.Is(err, ue.ErrGrantsFull) && ctx.Err() == nil; err = u.Grant(d) {
			time.Sleep(time.Millisecond)
		}
		return err
	})
}

func (s *grantSource) scan(r io.Reader, take func(sched.Downlink, error) error) error {
	lines, number := bufio.NewScanner(r), 1
	for lines.Buffer(nil, maxGrantLine); lines.Scan(); number++ {
		if line := bytes.TrimSpace(bytes.TrimPrefix(lines.Bytes(), []byte("\ufeff"))); len(line) > 0 {
			if err := take(configs.ParseDownlink(s.name, number, line)); err != nil {
				return err
			}
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("%s:%d: the line is longer than the limit of %d KiB", s.name, number, maxGrantLine>>10)
	}
	return lines.Err()
}
