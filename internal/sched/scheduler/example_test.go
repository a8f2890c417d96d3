package scheduler_test

import (
	"fmt"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/sched/scheduler"
	"github.com/slphy/slphy/phy/nr"
)

// A sync source plans its first 160 ms. Package ue does this against a radio's clock.
func Example() {
	c, err := configs.Load("n47-20mhz")
	if err != nil {
		panic(err)
	}
	s, plan := scheduler.New(c.Config, true, 1), scheduler.NewPlan()
	group := scheduler.Group{{Scheduler: s, Plan: &plan}}
	for slot := range nr.Slot(320) {
		group.Plan(slot)
		if plan.SendSSB {
			fmt.Printf("%s: S-SSB %d at %.0f dBm\n", c.Carrier.FormatSlot(slot), plan.SSB.ID, plan.SSB.Power)
		}
		s.Done(&plan)
		group.PlanFeedback()
		s.Done(&plan)
	}
	// Output:
	// 0.3: S-SSB 336 at 23 dBm
	// 4.3: S-SSB 336 at 23 dBm
}
