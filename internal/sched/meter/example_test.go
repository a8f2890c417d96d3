package meter_test

import (
	"fmt"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/sched/meter"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/congestion"
	"github.com/slphy/slphy/sched/pool"
)

// Others fill two of five sub-channels, and the UE sends until it reaches its limit for that load.
func Example() {
	c, err := configs.Load("n47-20mhz")
	if err != nil {
		panic(err)
	}
	limits := congestion.Config{Measures: true, Threshold: -94, Classes: []congestion.Class{
		{Priority: 8, Ranges: []congestion.Range{{CBR: 0.3, CRLimit: 1}, {CBR: 1, CRLimit: 0.001}}},
	}}
	m := meter.New(limits, c.Carrier.Numerology, pool.NewSlots(c.Carrier, c.Sync, c.TDD, c.Pool), 5)
	slot := nr.Slot(0)
	for ; slot < 200; slot++ {
		m.Measure(slot, []nr.DBm{-70, -80, -105, -105, -105})
	}
	cbr, _ := m.CBR(slot)
	fmt.Println("CBR", cbr)

	const priority, subchannels = 5, 2
	for ; m.Allows(slot, priority, subchannels) == nil; slot++ {
		m.Use(slot, priority, subchannels)
	}
	fmt.Println("stopped after", slot-200, "transmissions")
	// Output:
	// CBR 0.4
	// stopped after 4 transmissions
}
