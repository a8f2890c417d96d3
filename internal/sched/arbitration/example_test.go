package arbitration_test

import (
	"fmt"

	"github.com/slphy/slphy/internal/sched/arbitration"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/coexist"
)

// A PUSCH in every slot gives way only to a PSSCH whose priority value is below sl-PriorityThreshold.
func Example() {
	n := nr.Numerology{Mu: 1}
	pusch := coexist.Entry{Activity: coexist.Activity{Kind: coexist.Uplink}, Every: 1, End: 14}
	a := arbitration.New(coexist.Config{Timetable: []coexist.Entry{pusch}, Threshold: 4}, n)

	for i, priority := range []int{2, 6} {
		slot := nr.Slot(i)
		a.Begin(slot)
		urgent := func(arbitration.Span, bool) int { return priority }
		err := a.Judge(arbitration.Symbols(n, slot, 0, 13), true, priority, urgent, func(_ coexist.Activity, why error) {
			fmt.Println("PUSCH dropped:", why)
		})
		if err != nil {
			fmt.Println("PSSCH dropped:", err)
		}
	}
	// Output:
	// PUSCH dropped: the sidelink has the higher priority (TS 38.213 16.2.4.3.1)
	// PSSCH dropped: an uplink transmission has the higher priority (TS 38.213 16.2.4.3.1)
}
