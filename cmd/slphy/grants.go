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
	"github.com/slphy/slphy/internal/pipe"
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
	path string // empty for standard input
}

func (s *grantSource) stat() (os.FileInfo, error) {
	if s.path == "" {
		return os.Stdin.Stat()
	}
	return os.Stat(s.path)
}

// read passes on the source's bytes, which end with ctx.
func (s *grantSource) read(ctx context.Context, take func(io.Reader) error) error {
	if s.path == "" {
		return take(pipe.Reader(ctx, os.Stdin))
	}
	f, err := pipe.Open(s.path)
	if err != nil {
		return err
	}
	defer f.Close()
	return take(pipe.Reader(ctx, f))
}

// grantSource returns nil where there are none to read.
func (a *app) grantSource(c *configs.Config) (*grantSource, error) {
	switch path := a.grants; {
	case path != "" && !c.Link.Mode1:
		return nil, errors.New("--grants is for a UE in mode 1: add --set mode=1")
	case path == "-", path == "" && c.Link.Mode1 && c.BaseStation.Period == 0 && !term.IsTerminal(int(os.Stdin.Fd())):
		return &grantSource{name: "standard input"}, nil
	case path == "":
		return nil, nil
	default:
		return &grantSource{path, path}, nil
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
			if err := source.read(ctx, func(r io.Reader) error { return a.followGrants(ctx, source, r, u) }); err != nil && ctx.Err() == nil {
				a.warn(err.Error() + "; no more grants are read")
			}
		}()
		return nil
	}
	if a.grants == "" && info.Mode()&(os.ModeNamedPipe|os.ModeSocket) != 0 {
		a.note("reading grants from standard input, up to its end")
	}
	done := make(chan error, 1)
	go func() { done <- source.read(ctx, func(r io.Reader) error { return source.readAll(ctx, r, u) }) }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return nil // the run that follows ends at once, and says so
	}
}

func (s *grantSource) readAll(ctx context.Context, r io.Reader, u *ue.UE) error {
	raw, err := io.ReadAll(io.LimitReader(r, maxGrantFile+1))
	if ctx.Err() != nil {
		return nil //nolint:nilerr // the last line may be cut short, and the run is over
	}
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

func (a *app) followGrants(ctx context.Context, s *grantSource, r io.Reader, u *ue.UE) error {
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
