package pool_test

import (
	"fmt"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/pool"
)

// Which slots are in a pool, and why the others are not.
func ExampleSlots() {
	c, err := configs.Load("n47-20mhz", "sl-TimeResource=1101111111")
	if err != nil {
		panic(err)
	}
	slots := pool.NewSlots(c.Carrier, c.Sync, c.TDD, c.Pool)
	for slot := range nr.Slot(6) {
		fmt.Println(c.Carrier.FormatSlot(slot), slots.Kind(slot))
	}
	// Output:
	// 0.0 a reserved slot
	// 0.1 in the pool
	// 0.2 in the pool
	// 0.3 an S-SSB slot
	// 0.4 a 0 in sl-TimeResource
	// 0.5 in the pool
}
