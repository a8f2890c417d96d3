package harq_test

import (
	"fmt"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/harq"
)

// The fewest sub-channels whose transport block holds 300 bytes.
func ExampleLink_Fit() {
	c, err := configs.Load("n47-20mhz")
	if err != nil {
		panic(err)
	}
	link := harq.Link{MCS: 10, Layers: 1}
	shape, size, err := link.Fit(&c.Data, sci.Format2A, 300)
	if err != nil {
		panic(err)
	}
	fmt.Println(shape.Subchannels, "sub-channels hold", size, "bytes")
	// Output:
	// 3 sub-channels hold 405 bytes
}
