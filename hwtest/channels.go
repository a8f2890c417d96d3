package hwtest

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/slphy/slphy/internal/txmeas"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/ue"
)

func (b *bench) testSSB(ctx context.Context) (Result, error) {
	// The first and the last identity of each S-PSS.
	var plans []*sched.Plan
	for i, id := range []nr.SLSSID{0, nr.SLSSIDs/2 - 1, nr.SLSSIDs / 2, nr.SLSSIDs - 1} {
		plans = append(plans, b.ssb(nr.Slot(1+1000*i+b.rng.IntN(1000)), id))
	}
	clips, err := b.send(ctx, b.config, plans...)
	if err != nil {
		return Result{}, err
	}
	found, snr := 0, nr.DB(math.Inf(1))
	for _, c := range clips {
		events, err := b.listen(ctx, b.config, c, ue.EventSSB, false)
		if err != nil {
			return Result{}, err
		}
		if len(events) == 1 && events[0].SSB.ID == c.plan.SSB.ID && events[0].SSB.MIB == c.plan.SSB.MIB {
			found, snr = found+1, min(snr, events[0].Quality.SNR)
		}
	}
	detail := "found from cold with the right ID and MIB"
	if found > 0 {
		detail += fmt.Sprintf(", at an Es/N0 of %.1f dB or more", snr)
	}
	return atLeast(found, len(clips), "blocks", "%s", detail), nil
}

func (b *bench) testPSFCH(ctx context.Context) (Result, error) {
	c := b.config
	if c.Feedback.Period == 0 {
		return Result{}, skipf("the pool has no PSFCH: set sl-PSFCH-Period")
	}
	rules, prbs := sched.NewRules(c.Config), slices.Collect(c.Feedback.PRBs.All())
	// One slot number keeps the hopping still, so that m0 and m_cs walk through every shift on the air.
	index, _ := rules.Slots.Index(1)
	for !rules.Feedback.HasPSFCH(rules.Slots.Slot(index)) {
		index++
	}
	var clips []*clip
	for shift := range 2 * shiftPairs {
		value, prb := [...]feedback.Value{feedback.NACK, feedback.ACK}[shift/shiftPairs], prbs[shift*(len(prbs)-1)/(2*shiftPairs-1)]
		one, err := b.render(c, b.psfch(rules.Slots.Slot(index), prb, c.Feedback.M0(shift%shiftPairs), value))
		if err != nil {
			return Result{}, err
		}
		clips = append(clips, one...)
	}
	if err := b.exchange(ctx, clips); err != nil {
		return Result{}, err
	}
	var wrong []int
	for shift, clip := range clips {
		events, err := b.listen(ctx, c, clip, ue.EventPSFCH, true)
		if err != nil {
			return Result{}, err
		}
		// What leaks into other PRBs and shifts is the matter of other tests.
		sent, strongest := clip.plan.PSFCHs[0], ue.Event{Quality: ue.Quality{RSRP: nr.DB(math.Inf(-1))}}
		for _, e := range events {
			if e.Quality.RSRP > strongest.Quality.RSRP {
				strongest = e
			}
		}
		if got := strongest.PSFCH; got.PRBs != sent.PRBs || got.M0 != sent.M0 || got.Value != sent.Value {
			wrong = append(wrong, shift)
		}
	}
	return atLeast(len(clips)-len(wrong), len(clips), "shifts", "read right, on PRBs %d to %d", prbs[0], prbs[len(prbs)-1]).
		advise(fmt.Sprintf("m0 + m_cs of the others: %v", wrong)), nil
}

// testExtension sends an S-SSB with each row of TS 38.211 Table 5.3.1-3.
func (b *bench) testExtension(ctx context.Context) (Result, error) {
	n := b.config.Carrier.Numerology
	if n.MaxCPE() == 0 {
		return Result{}, skipf("there is no CP extension at %v", n.SCS())
	}
	var clips []*clip
	for row := range n.MaxCPE() + 1 {
		c := *b.config
		c.Sync.CPE = row
		one, err := b.render(&c, b.ssb(1, c.Sync.ID))
		if err != nil {
			return Result{}, err
		}
		clips = append(clips, one...)
	}
	if err := b.exchange(ctx, clips); err != nil {
		return Result{}, err
	}
	worst, detail := -1.0, ""
	for row, c := range clips {
		f, err := b.fit(c)
		if err != nil {
			return Result{}, err
		}
		start := b.place(c, n.Start(1, 0)) + f.Delay
		got := b.analyser.Extension(c.heard, start, n.UsefulStart(1, 0)-n.Start(1, 0), n.Useful(), f.Frequency+b.offset())
		want := b.analyser.Samples(n.Extension(nr.CPE(row), 1, 0))
		if wrong := math.Abs(got - want); wrong > worst {
			worst, detail = wrong, fmt.Sprintf("row %d has %.2f µs for %.2f", row, b.Micros(got), b.Micros(want))
		}
	}
	return atMost(1e3*b.Micros(worst), txmeas.MaxTimingError(n).Seconds()*1e9, "ns", "the worst of rows 0 to %d: %s", n.MaxCPE(), detail), nil
}
