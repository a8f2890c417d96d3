package sensing_test

import (
	"fmt"

	"github.com/slphy/slphy/configs"
)

// The RSRP above which a reservation of priority 2 keeps a UE with priority 5 off a resource.
func ExampleConfig_Threshold() {
	c, err := configs.Load("n47-20mhz")
	if err != nil {
		panic(err)
	}
	fmt.Printf("%.0f dBm\n", c.Sensing.Threshold(2, 5))
	// Output:
	// -110 dBm
}
