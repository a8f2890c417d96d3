package mode1_test

import (
	"fmt"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/sched/mode1"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/uplink"
)

// A DCI grants one resource. The PSSCH in it is acknowledged, and the UE reports that.
func ExampleUE() {
	c, err := configs.Load("n47-20mhz", "mode=1")
	if err != nil {
		panic(err)
	}
	u, err := mode1.New(c.Mode1.Config, mode1.PoolOf(&c.Config, sched.NewRules(c.Config)), 0)
	if err != nil {
		panic(err)
	}
	for slot := range nr.Slot(40) {
		if slot == 10 {
			if err := u.Receive(slot, uplink.DCI{Slot: slot, NDI: 1, Subchannel: 1, Timing: 1}); err != nil {
				panic(err)
			}
		}
		for _, g := range u.Starting(slot) {
			fmt.Println("PSSCH in slot", g.Resources[0].Slot)
			u.Sent(g.ID, 0, mode1.PSSCH{Cast: nr.Unicast, Priority: 3, Feedback: true})
			u.Heard(g.ID, 0, []feedback.Value{feedback.ACK})
		}
		for r, ok := u.Due(slot); ok; r, ok = u.Due(slot) {
			fmt.Println("report", r.Bits, "in uplink slot", r.Slot)
		}
	}
	// Output:
	// PSSCH in slot 13
	// report 1 in uplink slot 20
}
