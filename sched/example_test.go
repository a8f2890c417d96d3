package sched_test

import (
	"fmt"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
)

// Where and how loud a PSSCH in the pool's first slot is acknowledged.
func ExampleRules() {
	c, err := configs.Load("n47-20mhz")
	if err != nil {
		panic(err)
	}
	rules := sched.NewRules(c.Config)
	asked := feedback.PSSCH{Cast: nr.Unicast, Priority: 3, SourceID: 7}
	asked.Slot, asked.Place = rules.Slots.Slot(0), sci.Place{Subchannel: 1, Subchannels: 1}
	r, err := rules.Feedback.Resource(asked, 0, false)
	if err != nil {
		panic(err)
	}
	plan := sched.Plan{Slot: r.Slot, PSFCHs: []sched.PSFCH{{Resource: r, PSSCH: asked, Value: feedback.ACK}}}
	rules.PowerPSFCHs(&plan)
	fmt.Printf("PSSCH in %s, PSFCH in %s on PRB %v at %.0f dBm\n", c.Carrier.FormatSlot(asked.Slot), c.Carrier.FormatSlot(r.Slot), r.PRBs, plan.PSFCHPower)
	// Output:
	// PSSCH in 0.1, PSFCH in 0.4 on PRB 17 at 23 dBm
}
