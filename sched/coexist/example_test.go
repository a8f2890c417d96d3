package coexist_test

import (
	"fmt"

	"github.com/slphy/slphy/sched/coexist"
)

// A PUSCH gives way only to a PSSCH whose priority value is below sl-PriorityThreshold.
func ExampleConfig_Yields() {
	c, pusch := coexist.Config{Threshold: 4}, coexist.Activity{Kind: coexist.Uplink}
	fmt.Println(c.Yields(pusch, 3), c.Yields(pusch, 4))
	// Output:
	// true false
}
