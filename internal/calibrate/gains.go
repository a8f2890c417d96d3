package calibrate

import (
	"cmp"
	"context"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/calfile"
	"github.com/slphy/slphy/internal/loop"
	"github.com/slphy/slphy/radio"
)

// mostAbove is how far above its first setting a gain is measured. The probe is weakened by as much,
// so that the receiver never gets more than the user has allowed for.
const mostAbove dsp.DB = 20

func (b *bench) measureGains(ctx context.Context, l *calfile.Loop) (err error) {
	rx, tx := b.Gains()
	defer func() { err = cmp.Or(err, b.SetGains(rx.Value, tx.Value)) }()
	l.TX.Steps, err = b.walk(ctx, tx, func(g dsp.DB) (dsp.DB, error) {
		err := b.SetGains(rx.Value, g)
		_, got := b.Gains()
		return got.Value, err
	})
	if err != nil {
		return err
	}
	l.RX.Steps, err = b.walk(ctx, rx, func(g dsp.DB) (dsp.DB, error) {
		err := b.SetGains(g, tx.Value)
		got, _ := b.Gains()
		return got.Value, err
	})
	return err
}

// walk measures settings about 1 dB apart, down and then up from the first, for as long as the probe
// is neither lost in noise nor clipped.
func (b *bench) walk(ctx context.Context, first radio.Gain, set func(dsp.DB) (dsp.DB, error)) (steps calfile.Steps, err error) {
	for _, settings := range [][]dsp.DB{loop.Settings(first, first.Min), loop.Settings(first, min(first.Max, first.Value+mostAbove))[1:]} {
		for _, wanted := range settings {
			setting, err := set(wanted)
			if err != nil {
				return nil, err
			}
			f, clips, err := b.echo(ctx, b.probe(calfile.Level-max(setting-first.Value, 0)), true)
			if err != nil {
				return nil, err
			}
			if clips || f.SNR < leastSNR {
				break
			}
			steps = append(steps, calfile.Step{Setting: setting, Loop: f.Level()})
		}
	}
	if len(steps) == 0 {
		return nil, loop.Failf("the loop was lost while its gain was measured: check the cable")
	}
	slices.SortFunc(steps, func(x, y calfile.Step) int { return cmp.Compare(x.Setting, y.Setting) })
	return slices.CompactFunc(steps, func(x, y calfile.Step) bool { return x.Setting == y.Setting }), nil
}
