package sci_test

import (
	"fmt"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/sci"
)

// A first-stage SCI for two sub-channels reserves a retransmission, and gives the size of its block.
func ExamplePool() {
	c, err := configs.Load("n47-20mhz")
	if err != nil {
		panic(err)
	}
	pool := &c.Data
	s := sci.Format1A{Priority: 3, MCS: 11, Layers: 1}
	pool.Reserve(&s, sci.Reservation{Length: 2, Count: 1, Later: [2]sci.Resource{{Offset: 8, Subchannel: 3}}})
	payload := pool.Pack1(s)
	fmt.Println(payload)

	read := pool.Unpack1(&payload)
	size, err := pool.Size(&read)
	if err != nil {
		panic(err)
	}
	later := pool.Reservation(&read).Later[0]
	fmt.Println(size.Bits, "bits, again in", later.Offset, "slots on sub-channel", later.Subchannel)
	// Output:
	// 0101000010000000001011000
	// 3240 bits, again in 8 slots on sub-channel 3
}
