// Command slphy is a 5G NR sidelink transmitter and receiver.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/dialect"
)

// Exit statuses.
const (
	exitDone = iota
	exitNothing
	exitBadInput
	exitRadio
)

// errNothing ends a run whose summary has already said what is missing.
var errNothing = errors.New("nothing was found, or a test failed")

// radioError is a failure of the radio, not of what the user gave.
type radioError struct{ error }

func main() {
	// Nearly all that start-up allocates is kept, so collecting it would only take time.
	percent := debug.SetGCPercent(1000)
	time.AfterFunc(100*time.Millisecond, func() { debug.SetGCPercent(percent) })
	os.Exit(execute(untilSignal(), os.Args[1:], os.Stdout, os.Stderr))
}

// app holds the flags that all commands share, and their output.
type app struct {
	*output
	config   string
	sets     []string
	duration durationFlag
	seed     uint64
	dialect  string
	spoken   dialect.Dialect // what that names
	grants   string          // where a UE in mode 1 gets them from
	cutShort bool            // a closed output has ended the run
	view     view
	starters []func(watched) (watcher, error)
}

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	a := &app{output: &output{stdout: stdout, stderr: stderr, stop: cancel}}
	root := a.root()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	err := root.ExecuteContext(ctx)
	a.endProgress()
	// A reader that has had enough is no failure, but must not hide one.
	if closed := errors.Is(a.err, syscall.EPIPE); a.err != nil && (!closed || errors.Is(err, errNothing) || errors.Is(err, context.Canceled)) {
		err = fmt.Errorf("cannot write the results: %w", a.err)
	}
	switch {
	case err == nil, errors.Is(err, syscall.EPIPE):
		return exitDone
	case errors.Is(err, errNothing):
		return exitNothing
	}
	for line := range strings.Lines(err.Error()) {
		a.note("error: %s", strings.TrimRight(line, "\n"))
	}
	if errors.As(err, &radioError{}) {
		return exitRadio
	}
	return exitBadInput
}

func (a *app) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "slphy",
		Short: "A 5G NR sidelink (PC5) transmitter and receiver",
		Long: `A 5G NR sidelink (PC5) transmitter and receiver. Start with: slphy demo

Frequencies read as 5900MHz, 5.9G or 5.9e9, and slots as DFN.SLOT, such as 17.3.
Exit status: 0 done; 1 nothing found, or a test failed; 2 bad input; 3 radio failure.`,
		Example: `  slphy demo
  slphy gen ssb --out ssb.sigmf-meta && slphy decode ssb.sigmf-meta
  slphy explain psfch --pssch-at 17.3 --source-id 42`,
		SilenceUsage: true, SilenceErrors: true,
		PersistentPreRunE: func(c *cobra.Command, args []string) error {
			return cmp.Or(checkPaths(c, args), a.applyDialect())
		},
	}
	root.SetFlagErrorFunc(func(c *cobra.Command, err error) error {
		return fmt.Errorf("%w (see %s --help)", err, c.CommandPath())
	})
	f := root.PersistentFlags()
	f.StringVar(&a.config, "config", "", "a `FILE`, or a preset: "+strings.Join(configs.Presets(), ", ")+" (default "+configs.DefaultPreset+")")
	f.StringArrayVar(&a.sets, "set", nil, "override a parameter, as `NAME=VALUE`; repeatable")
	f.BoolVar(&a.json, "json", false, "print one JSON object a line")
	f.Var(&a.duration, "duration", "stop after this much signal, such as 2s")
	f.Uint64Var(&a.seed, "seed", 1, "seed of all that is random")
	f.StringVar(&a.dialect, "dialect", "", "whose reading of the standard to follow, by `NAME`: "+strings.Join(dialect.Names(), ", ")+" (default 3gpp)")
	cobra.EnableCommandSorting = false
	root.AddCommand(a.demoCommand(), a.runCommand(), a.simCommand(), a.genCommand(), a.decodeCommand(), a.explainCommand(), a.sweepCommand(), a.benchCommand())
	root.AddCommand(a.deviceCommands()...)
	root.AddCommand(a.labCommands()...)
	root.AddCommand(a.versionCommand())
	addCompletion(root)
	return root
}

// group returns a command that only holds others.
func group(use, short string, commands ...*cobra.Command) *cobra.Command {
	var names, examples []string
	for _, c := range commands {
		first, _, _ := strings.Cut(c.Example, "\n")
		names, examples = append(names, c.Name()), append(examples, first)
	}
	g := &cobra.Command{
		Use: use, Short: short, Example: strings.Join(examples, "\n"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return fmt.Errorf("%s takes one of: %s (see %s --help)", use, strings.Join(names, ", "), cmd.CommandPath())
		},
		FParseErrWhitelist: cobra.FParseErrWhitelist{UnknownFlags: true},
	}
	g.AddCommand(commands...)
	return g
}

// oneArgument requires a single argument, and says what it should be.
func oneArgument(what string) cobra.PositionalArgs {
	return func(c *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("%s takes one argument: %s", c.Name(), what)
		}
		return nil
	}
}

// load reads the configuration that the flags name.
func (a *app) load() (*configs.Config, error) {
	c, err := configs.Load(a.config, a.sets...)
	if err == nil {
		a.warn(c.Warnings...)
	}
	return c, err
}

// finished treats an interruption, or a reader that has had enough, as an early end whose results
// still count.
func (a *app) finished(err error) error {
	switch failure := a.failure(); {
	case !errors.Is(err, context.Canceled):
		return err
	case failure == nil:
		a.note("interrupted")
	case errors.Is(failure, syscall.EPIPE):
		a.cutShort = true
	default:
		return err
	}
	return nil
}
