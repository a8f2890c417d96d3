package configs_test

import (
	"fmt"

	"github.com/slphy/slphy/configs"
)

func ExampleLoad() {
	c, err := configs.Load("n47-40mhz", "sl-SubchannelSize=20")
	if err != nil {
		panic(err)
	}
	fmt.Println(c.Carrier.PRBs, "PRBs at", c.Carrier.Centre, "in", c.Pool.Subchannels, "sub-channels")
	fmt.Println("sampled at", c.Stream().Rate)
	// Output:
	// 106 PRBs at 5900 MHz in 5 sub-channels
	// sampled at 61.44 MHz
}

// An error gives the line, the value and what is allowed.
func ExampleParse() {
	_, err := configs.Parse("lab.yaml", []byte(`version: 1
extends: n47-20mhz
pool:
  sl-PSFCH-Period: 3
`))
	fmt.Println(err)
	// Output: lab.yaml:4: sl-PSFCH-Period is "3"; allowed: 0, 1, 2, 4
}
