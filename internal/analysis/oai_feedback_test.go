package analysis_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/hwtest"
	"github.com/slphy/slphy/internal/vectors"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
)

// The recordings hold one direction. With the PSSCHs that were answered put back, F4 and F5 show in full.
func TestOpenAirInterfaceAnswersOnTheWrongResource(t *testing.T) {
	truth := vectors.Recordings(t, "long_*")[0]
	o := optionsOf(t, truth, "sl-TimeResource=1111111111")
	r := newRecording(t, o.Info.Rate, 1, "")
	r.config, r.sender, r.info, r.rules, r.first, r.x = o.Config, *o.Config, o.Info, sched.NewRules(o.Config.Config), *o.Start, truth.Samples(t)
	answers := 0
	for _, s := range truth.Slots {
		for _, f := range s.PSFCH {
			r.send(r.pssch(o.Config.Carrier.Join(f.Answers.Frame, f.Answers.Slot), 2, f.Answers.SourceID, sci.Place{Subchannels: 1}))
			answers++
		}
	}
	v := analyse(t, o, r.x)
	require.Equal(t, 25, answers)
	require.EqualValues(t, answers, v.row("psfch-prb").Value, v.row("psfch-prb").Detail)
	require.Equal(t, hwtest.Fail, v.row("psfch-slot").Verdict)
}
