package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/internal/livepage"
)

// webFlags adds what asks for a live page or a status display, to a command that has its RunE.
func (a *app) webFlags(c *cobra.Command) {
	v := &a.view
	c.Flags().Var(&v.address, "web", "serve a live page and /metrics on a port of this computer, such as 8080, or on HOST:PORT")
	c.Flags().Var(&v.speed, "speed", "with --web, how fast a simulation or a recording plays; 1 is real time (default: slow enough to watch)")
	c.Flags().BoolVar(&v.plain, "plain", false, "print each event as a line in a terminal too, in place of the status display")
	run := c.RunE
	c.RunE = func(c *cobra.Command, args []string) error {
		if margins, _ := c.Flags().GetBool("margins"); margins { // only run has it
			v.plain = true
		}
		v.ctx, a.starters = c.Context(), append(a.starters, a.startView)
		if v.address.given {
			return a.withPage(c, func() error { return run(c, args) })
		}
		if v.speed.value > 0 {
			return errors.New("--speed sets the pace for a live page, and needs --web")
		}
		return run(c, args)
	}
}

var errNoPage = errors.New("a run that only writes a file has nothing to show on a live page")

// withPage runs a command with its server.
func (a *app) withPage(c *cobra.Command, run func() error) (err error) {
	v := &a.view
	if uri, _ := c.Flags().GetString("radio"); strings.HasPrefix(uri, "file:tx=") {
		return fmt.Errorf("--web: %w", errNoPage)
	}
	switch v.server, err = livepage.Listen(v.address.value); {
	case errors.Is(err, syscall.EADDRINUSE):
		return fmt.Errorf("--web: %v is in use; choose another port, or 0 for any that is free", v.address.value)
	case err != nil:
		return fmt.Errorf("--web: %w", err)
	}
	defer v.server.Close()
	if err = run(); err != nil && !errors.Is(err, errNothing) {
		return err
	}
	if !v.served {
		a.warn("--web: " + errNoPage.Error())
	} else if v.stays {
		a.keepPage(c.Context())
	}
	return err
}

// keepPage leaves a run that has ended on view.
func (a *app) keepPage(ctx context.Context) {
	if ctx.Err() == nil {
		a.note("The run has ended. Its page stays at %s until Ctrl-C.", a.view.server.URL())
		if <-ctx.Done(); isTerminal(a.stderr) {
			a.note("") // so that the prompt does not follow the echo of ^C
		}
	}
}

type addressFlag struct {
	unshown
	value livepage.Address
	given bool
}

func (*addressFlag) Type() string { return "ADDR" }

func (f *addressFlag) Set(text string) (err error) {
	f.value, err = livepage.ParseAddress(text)
	f.given = true
	return err
}

type speedFlag struct {
	unshown
	value float64
}

func (*speedFlag) Type() string { return "FACTOR" }

func (f *speedFlag) Set(text string) (err error) {
	const least, most = 0.0001, 100
	if f.value, err = strconv.ParseFloat(text, 64); err != nil || !(f.value >= least && f.value <= most) {
		return fmt.Errorf("it must be a number from %v to %v, such as 0.1", least, most)
	}
	return nil
}
