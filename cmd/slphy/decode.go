package main

import (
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
	c.Flags().Var(&f.format, "format", "of a file's samples: "+formatNames)
	c.Flags().Var(&f.rate, "rate", "the sample rate of a file, zmq or rfsim")
	c.Flags().Var(&f.freq, "freq", "the centre frequency of a file, zmq or rfsim")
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
		Long: `Report everything in a recording: SigMF (a pair or an archive), WAV, or raw samples.
A FILE of - is standard input. docs/recordings.md has the formats.

Without --config, --set or --start, it searches for S-SSBs at every spacing and position.
With one, it looks at the configured position, follows the sync source, and reports every
PSCCH, PSSCH and PSFCH too. A SigMF recording may have two channels, one for each antenna.`,
		Example: `  slphy decode capture.sigmf-meta
  slphy decode capture.cs8 --rate 20M --freq 5900MHz --config n47-10mhz
  hackrf_transfer -r - -f 5900e6 -s 20e6 | slphy decode - --format ci8 --rate 20M --freq 5900M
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
