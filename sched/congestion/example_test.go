package congestion_test

import (
	"fmt"

	"github.com/slphy/slphy/sched/congestion"
)

// The busier the pool, the less of it a UE may take.
func ExampleConfig_Range() {
	c := congestion.Config{Classes: []congestion.Class{
		{Priority: 8, Ranges: []congestion.Range{{CBR: 0.3, CRLimit: 1}, {CBR: 1, CRLimit: 0.02}}},
	}}
	const priority = 5
	for _, cbr := range []float64{0.2, 0.4} {
		fmt.Println("CBR", cbr, "allows a CR of", c.Range(priority, cbr, true).CRLimit)
	}
	// Output:
	// CBR 0.2 allows a CR of 1
	// CBR 0.4 allows a CR of 0.02
}
