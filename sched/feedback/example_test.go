package feedback_test

import (
	"fmt"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/pool"
)

// Where a unicast PSSCH is answered.
func ExampleMapper_Resource() {
	c, err := configs.Load("n47-20mhz")
	if err != nil {
		panic(err)
	}
	m := feedback.NewMapper(&c.Data, pool.NewSlots(c.Carrier, c.Sync, c.TDD, c.Pool), c.Feedback)
	at := feedback.Allocation{Slot: c.Carrier.Join(17, 3), Place: sci.Place{Subchannel: 1, Subchannels: 1}}
	r, err := m.Resource(feedback.PSSCH{Allocation: at, SourceID: 42, Cast: nr.Unicast}, 0, false)
	if err != nil {
		panic(err)
	}
	fmt.Printf("slot %s, PRB %v, m0 %d, m_cs %d for an ACK\n", c.Carrier.FormatSlot(r.Slot), r.PRBs, r.M0, feedback.ACK.MCS())
	// Output: slot 17.6, PRB 12, m0 0, m_cs 6 for an ACK
}
