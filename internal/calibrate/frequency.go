package calibrate

import (
	"context"
	"errors"
	"io"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/loop"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

// Blocks is how many S-SSBs Frequency waits for.
const Blocks = 8

// searched is the largest error that Frequency finds.
const searched dsp.PPM = 50

// Oscillator is a radio's frequency error, as some S-SSBs show it.
type Oscillator struct {
	Error       dsp.PPM // positive if the radio runs fast
	Uncertainty dsp.PPM // one standard deviation; 0 from a single block
	ID          nr.SLSSID
	Blocks      int
}

// Frequency takes the first sync source that it hears within a time as true. A source whose ID
// differs from that one's is ignored.
func Frequency(ctx context.Context, r radio.Radio, c *configs.Config, within time.Duration) (o Oscillator, err error) {
	var ppms []float64
	first := *c
	first.Carriers = nil
	u, err := ue.New(&first, r, ue.Options{Role: configs.RoleListen, MaxPPM: searched, Duration: within, Emit: func(e ue.Event) {
		if e.Type == ue.EventSSB && (ppms == nil || e.SSB.ID == o.ID) {
			o.ID, ppms = e.SSB.ID, append(ppms, -1e6*float64(e.Quality.CFO/(e.SSB.Frequency+e.Quality.CFO)))
		}
	}})
	if err != nil {
		return o, loop.Failf("%w", err)
	}
	for err == nil && len(ppms) < Blocks {
		if err = ctx.Err(); err == nil {
			err = u.Step()
		}
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return o, err
	}
	if o.Blocks = len(ppms); o.Blocks == 0 {
		return o, loop.Failf("no S-SSB was heard in %v, within ±%g ppm: %s", within, searched, u.Summary().Reason)
	}
	if o.Error = dsp.PPM(stat.Mean(ppms, nil)); o.Blocks > 1 {
		o.Uncertainty = dsp.PPM(stat.StdErr(stat.StdDev(ppms, nil), float64(o.Blocks)))
	}
	return o, nil
}
