package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/ue"
)

// Limits of the grants that a program gives.
const (
	maxGrantLine   = 4 << 10
	maxGrantsAhead = 1 << 16
)

func (a *app) grantsFlag(c *cobra.Command) {
	c.Flags().StringVar(&a.grants, "grants", "", "mode 1: read grants, one JSON object a line, from a `FILE`, or - for standard input (run's default, unless that is a terminal)")
}

// openGrants returns nil where there are none to read.
func (a *app) openGrants(c *configs.Config) (r io.ReadCloser, name string, err error) {
	switch {
	case a.grants != "" && !c.Link.Mode1:
		return nil, "", errors.New("--grants is for a UE in mode 1: add --set mode=1")
	case a.grants == "-", a.grants == "" && c.Link.Mode1 && c.BaseStation.Period == 0 && !term.IsTerminal(int(os.Stdin.Fd())):
		return io.NopCloser(os.Stdin), "standard input", nil
	case a.grants == "":
		return nil, "", nil
	}
	r, err = os.Open(a.grants)
	return r, a.grants, err
}

// feedGrants gives a UE the grants that a program writes. A live UE gets each as it comes, and a bad
// line is only warned of. Where time is simulated all are read first, so that a run repeats exactly.
func (a *app) feedGrants(ctx context.Context, c *configs.Config, u *ue.UE, live bool) error {
	r, name, err := a.openGrants(c)
	if r == nil || err != nil {
		return err
	}
	if !live {
		defer func() { _ = r.Close() }() // it was only read
		var all []sched.Downlink
		err := readGrants(r, name, func(d sched.Downlink, err error) error {
			if all = append(all, d); len(all) > maxGrantsAhead {
				return fmt.Errorf("%s has more than the limit of %d grants", name, maxGrantsAhead)
			}
			return err
		})
		return errors.Join(err, u.Script(all))
	}
	go func() {
		defer func() { _ = r.Close() }() // it was only read
		err := readGrants(r, name, func(d sched.Downlink, err error) error {
			for err == nil && ctx.Err() == nil {
				if err = u.Grant(d); !errors.Is(err, sched.ErrDownlinks) {
					break
				}
				err = nil
				time.Sleep(time.Millisecond)
			}
			if err != nil {
				a.warn(err.Error())
			}
			return ctx.Err()
		})
		if err != nil && ctx.Err() == nil {
			a.warn(err.Error() + "; no more grants are read")
		}
	}()
	return nil
}

func readGrants(r io.Reader, name string, take func(sched.Downlink, error) error) error {
	lines, number := bufio.NewScanner(r), 1
	for lines.Buffer(nil, maxGrantLine); lines.Scan(); number++ {
		if line := bytes.TrimSpace(bytes.TrimPrefix(lines.Bytes(), []byte("\ufeff"))); len(line) > 0 {
			if err := take(configs.ParseDownlink(name, number, line)); err != nil {
				return err
			}
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("%s:%d: the line is longer than the limit of %d KiB", name, number, maxGrantLine>>10)
	}
	return lines.Err()
}
