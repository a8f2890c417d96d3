package slss_test

import (
	"fmt"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/slss"
)

// The slots of two periods that have a block.
func ExampleConfig_Has() {
	n := nr.Numerology{Mu: 1}
	c := slss.Config{Count: 2, Offset: 3, Interval: 79}
	for slot := range nr.Slot(2 * slss.Period(n)) {
		if c.Has(n, slot) {
			fmt.Println(n.FormatSlot(slot))
		}
	}
	// Output:
	// 0.3
	// 4.3
	// 16.3
	// 20.3
}
