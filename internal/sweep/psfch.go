package sweep

import (
	"errors"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/scenario"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/ue"
)

var errNoFeedback = errors.New("no PSFCH slot came in a minute of simulated time")

// feedbackErrors has one UE expect ACKs and NACKs from another, which sends them or stays silent.
// Both keep the same time, as UEs on GNSS do.
func feedbackErrors(send bool) func(batch) (int, error) {
	return func(b batch) (wrong int, err error) {
		c, trials, rng := b.config, b.trials, b.rng
		if c.Feedback.Period == 0 {
			return 0, feedback.ErrNoPSFCH
		}
		at := c.Data.Cell(rng.IntN(c.Pool.Subchannels))
		for cell := 0; c.Data.CheckPlace(at) != nil; cell++ {
			at = c.Data.Cell(cell)
		}
		e := sched.Entry{
			Every: c.Feedback.Period, Place: at, SourceID: rng.IntN(256),
			Priority: 1, Members: []int{0}, Values: []feedback.Value{feedback.None},
		}
		if send {
			e.Values = []feedback.Value{feedback.ACK, feedback.NACK}
		}
		asks, answers := *c, *c
		asks.Traffic, answers.Traffic = nil, nil
		asks.Script, answers.Script = sched.Script{Expect: []sched.Entry{e}}, sched.Script{Answer: []sched.Entry{e}}
		asks.Shared.Senses, answers.Shared.Senses = false, false
		rules := sched.NewRules(c.Config)
		r, err := rules.Feedback.Resource(feedback.PSSCH{Allocation: feedback.Allocation{Slot: rules.Slots.Slot(0), Place: at}, SourceID: e.SourceID}, 0, false)
		if err != nil {
			return 0, err
		}
		one := sched.Plan{PSFCHs: []sched.PSFCH{{Resource: r}}}
		rules.PowerPSFCHs(&one)
		run, err := scenario.New(&configs.Scenario{
			SNR: b.snr - nr.DB(one.PSFCHPower-c.Power.Class) - dsp.ToDB(nr.SSBPRBs),
			UEs: []configs.ScenarioUE{{Role: configs.RoleSyncRef, Config: &asks, Antennas: b.antennas}, {Role: configs.RoleSyncRef, Config: &answers}},
		}, rng.Uint64(), func(e ue.Event) {
			if e.Type == ue.EventHARQ && trials > 0 {
				if trials--; e.HARQ.Wrong() {
					wrong++
				}
			}
		})
		for before := trials; err == nil && trials > 0; {
			var now time.Duration
			if now, err = run.Step(); now > time.Minute && trials == before {
				err = errNoFeedback
			}
		}
		return wrong, err
	}
}
