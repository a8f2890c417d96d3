package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/radio/file"
	"github.com/slphy/slphy/ue"
)

// receiveFlags describe a recording and where to start in it.
type receiveFlags struct {
	format     formatFlag
	rate, freq hzFlag
	start      string
	maxCFO     cfoFlag
}

func (f *receiveFlags) register(c *cobra.Command) {
	c.Flags().Var(&f.format, "format", "of a file's samples: cf32_le, ci16_le or ci8")
	c.Flags().Var(&f.rate, "rate", "a file's sample rate")
	c.Flags().Var(&f.freq, "freq", "a file's centre frequency")
	c.Flags().StringVar(&f.start, "start", "", "the slot that starts at sample 0, as `DFN.SLOT`, so that no S-SSB is needed")
	c.Flags().Var(&f.maxCFO, "max-cfo", cfoUsage)
}

func (f *receiveFlags) description() file.Description {
	return file.Description{Format: f.format.value, Rate: f.rate.value, Centre: f.freq.value}
}

func (a *app) options(f *receiveFlags, c *configs.Config, role configs.Role) (ue.Options, error) {
	o := ue.Options{Role: role, Duration: a.duration.value, Emit: a.event, Seed: a.seed, Dialect: a.spoken}
	f.maxCFO.apply(&o)
	if f.start == "" {
		return o, nil
	}
	start, err := slotOr("start", f.start, c.Carrier.Numerology, 0)
	o.Start = &start
	return o, err
}

func (a *app) decodeCommand() *cobra.Command {
	var f receiveFlags
	c := &cobra.Command{
		Use:   "decode FILE",
		Short: "Report everything in a recording",
		Long: `Report everything in a recording: a SigMF pair, or raw samples.

Without --config, --set or --start, it searches for S-SSBs at every spacing and position.
With one, it looks at the configured position, follows the sync source, and reports every
PSCCH, PSSCH and PSFCH too. A SigMF recording may have two channels, one for each antenna.`,
		Example: `  slphy decode capture.sigmf-meta
  slphy decode capture.cs8 --rate 20M --freq 5900MHz --config n47-10mhz
  slphy decode psfch.sigmf-meta --start 17.4 --json`,
		Args: oneArgument("the recording"),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			var c *configs.Config
			if a.configured() || f.start != "" {
				if c, err = a.load(); err != nil {
					return err
				}
			}
			return a.playFile(cmd.Context(), args[0], &f, c, configs.RoleListen)
		},
	}
	f.register(c)
	a.reportFlags(c)
	return c
}

func (a *app) open(path string, f *receiveFlags) (*file.Reader, error) {
	r, err := file.Open(path, f.description())
	switch noFormat, noRate := errors.Is(err, file.ErrNoFormat), errors.Is(err, file.ErrNoRate); {
	case noFormat && noRate:
		return nil, fmt.Errorf("%w; give --format (cf32_le, ci16_le or ci8) and --rate", err)
	case noFormat:
		return nil, fmt.Errorf("%w; give --format: cf32_le, ci16_le or ci8", err)
	case noRate:
		return nil, fmt.Errorf("%w; give --rate, such as 30.72M", err)
	case err != nil:
		return nil, err
	}
	a.warn(r.Warnings...)
	return r, nil
}

// playFile runs a UE over a recording, as fast as it can.
func (a *app) playFile(ctx context.Context, path string, f *receiveFlags, c *configs.Config, role configs.Role) error {
	o, err := a.options(f, c, role)
	if err != nil {
		return err
	}
	r, err := a.open(path, f)
	if err != nil {
		return err
	}
	defer r.Close()
	if r.Centre == 0 && c == nil {
		a.warn("the centre frequency is unknown, so frequencies are given from it; --freq sets it")
	}
	seen, err := a.watch(watched{name: path, config: c, info: r.Info(), options: o})
	if err != nil {
		return err
	}
	defer seen.release()
	o.Emit = seen.before(o.Emit)
	u, err := ue.New(c, seen.tap(r), o)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if role != configs.RoleListen {
		if err := a.feedGrants(ctx, c, u, false); err != nil {
			return err
		}
	}
	length := float64(r.Samples) / float64(r.Rate)
	if limit := o.Duration.Seconds(); limit > 0 && (length == 0 || limit < length) {
		length = limit
	}
	if err := a.stepToEnd(ctx, u, "decoding", length); err != nil {
		return err
	}
	return a.conclude(seen, summaryEvent{}, u.Summary())
}

// stepToEnd is UE.Run with a progress bar, if the length in seconds is known.
func (a *app) stepToEnd(ctx context.Context, u *ue.UE, label string, length float64) error {
	progress := a.progress(label)
	for ctx.Err() == nil {
		if err := u.Step(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if length > 0 {
			progress(u.Elapsed().Seconds() / length)
		}
	}
	return a.finished(ctx.Err())
}
