package iuc_test

import (
	"fmt"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/sched/iuc"
)

// A UE is set to ask its peer for preferred resources before it selects its own.
func Example() {
	c, err := configs.Load("n47-20mhz")
	if err != nil {
		panic(err)
	}
	c.Scheme1.Explicit, c.Scheme1.Type = true, iuc.Preferred
	fmt.Println("asks for a", c.Scheme1.Type, "set")
	// Output:
	// asks for a preferred set
}
