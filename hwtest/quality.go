package hwtest

import (
	"context"
	"math"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/calfile"
	"github.com/slphy/slphy/internal/iq"
	"github.com/slphy/slphy/internal/txmeas"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/pssch"
)

// fitted is a clip, compared with what was sent.
type fitted struct {
	*clip
	txmeas.Fit
}

// sendWide sends a PSSCH over the whole pool at each of some powers.
func (b *bench) sendWide(ctx context.Context, order int, powers ...nr.DBm) (all []fitted, err error) {
	plans, err := b.wide(order, powers...)
	if err != nil {
		return nil, err
	}
	clips, err := b.send(ctx, b.config, plans...)
	for i := 0; err == nil && i < len(clips); i++ {
		all = append(all, fitted{clip: clips[i]})
		all[i].Fit, err = b.fit(clips[i])
	}
	return all, err
}

// sendFull sends some at the power class.
func (b *bench) sendFull(ctx context.Context, order, count int) ([]fitted, error) {
	return b.sendWide(ctx, order, slices.Repeat([]nr.DBm{b.config.Power.Class}, count)...)
}

func testEVM(order int) func(*bench, context.Context) (Result, error) {
	return func(b *bench, ctx context.Context) (Result, error) {
		c, pool := b.config.Carrier, &b.config.Data
		all, err := b.sendFull(ctx, order, c.SlotsPerFrame())
		if err != nil {
			return Result{}, err
		}
		var evm txmeas.EVM
		encoder, ideal := pssch.NewEncoder(pool), ofdm.NewGrids(c, 1)
		for _, f := range all {
			if err := encoder.Encode(ideal, &f.plan.PSSCH, 1); err != nil {
				return Result{}, skipped{err}
			}
			new(iq.Mapper).Apply(f.Aligned, iq.Map{Gain: 1, DC: -f.Leakage})
			b.analyser.AddEVM(&evm, f.Aligned, txmeas.Slot{
				Carrier: c, Number: f.plan.Slot, First: pool.StartSymbol, End: pool.StartSymbol + pool.Duration(false), Ideal: &ideal[0],
				Start: b.place(f.clip, c.Start(f.plan.Slot, 0)) - float64(f.at), Offset: b.offset(), TermShift: c.Centre - c.PhaseFrequency(),
			})
		}
		return atMost(100*evm.Ratio(), 100*txmeas.MaxEVM(order), "%", "over %d slots of %d PRBs", len(all), pool.Subchannels*pool.SubchannelSize), nil
	}
}

// fewSlots is enough for a figure that one slot gives well.
const fewSlots = 4

func (b *bench) testFrequency(ctx context.Context) (Result, error) {
	all, err := b.sendFull(ctx, 2, fewSlots)
	if err != nil {
		return Result{}, err
	}
	var worst dsp.Hz
	for _, f := range all {
		if math.Abs(float64(f.Frequency)) > math.Abs(float64(worst)) {
			worst = f.Frequency
		}
	}
	ppm := dsp.PPM(1e6 * math.Abs(float64(worst/b.config.Carrier.Centre)))
	return atMost(ppm, txmeas.MaxFrequencyError, "ppm", "the transmitter is %v from the receiver", worst).advise("give both one reference clock"), nil
}

// mixer measures one of the mixer's products, against the signal.
func (b *bench) mixer(ctx context.Context, limit dsp.DB, detail string, share func(txmeas.Fit, []complex64, dsp.Hz) float64) (Result, error) {
	all, err := b.sendFull(ctx, 2, fewSlots)
	if err != nil {
		return Result{}, err
	}
	var sum float64
	for _, f := range all {
		sum += share(f.Fit, f.sent, calfile.MaxError.Of(b.Centre))
	}
	return atMost(dsp.ToDB(sum/fewSlots), limit, "dBc", "%s", detail).advise("slphy calib corrects it"), nil
}

func (b *bench) testLeakage(ctx context.Context) (Result, error) {
	return b.mixer(ctx, txmeas.MaxLeakage, "at the radio's centre, without the receiver's own DC", b.analyser.Leakage)
}

func (b *bench) testImage(ctx context.Context) (Result, error) {
	return b.mixer(ctx, txmeas.MaxImage, "of the transmitter and the receiver together", b.analyser.Image)
}
