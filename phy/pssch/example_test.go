package pssch_test

import (
	"fmt"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/ldpc"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/pscch"
	"github.com/slphy/slphy/phy/pssch"
	"github.com/slphy/slphy/phy/sci"
)

// A transport block goes into a slot's grid and through noise. The receiver knows only the pool and the slot.
func Example() {
	check := func(err error) {
		if err != nil {
			panic(err)
		}
	}
	c, err := configs.Load("n47-20mhz")
	check(err)
	pool, grids := &c.Data, ofdm.NewGrids(c.Carrier, 1)

	sent := sci.Transmission{
		Slot: 4, Subchannel: 1,
		SCI1: sci.Format1A{Priority: 3, MCS: 11, Layers: 1},
		SCI2: sci.Format2{SourceID: 42, DestID: 7},
	}
	pool.Reserve(&sent.SCI1, sci.Reservation{Length: 2})
	size, err := pool.SizeOf(&sent)
	check(err)
	sent.Data = make([]byte, size.Bits/8)
	copy(sent.Data, "hello")
	check(pssch.NewEncoder(pool).Encode(grids, &sent, 1))

	noise := dsp.NewNoise(1, 0)
	for _, symbol := range grids[0] {
		noise.Add(symbol, 0.03)
	}

	found := pscch.NewReceiver(pool, 1).Search(grids, 4, 1)[0]
	t := sci.Transmission{Slot: 4, Subchannel: 1, OCC: found.OCC, SCI1: found.SCI1}
	r := pssch.NewReceiver(pool, 1)
	_, err = r.Measure(grids, &t, &found)
	check(err)
	_, err = r.ReadSCI2(grids, &t)
	check(err)
	soft, err := r.ReadData(&t)
	check(err)

	// A retransmission would be combined into the same buffer.
	buffer := make([]int8, soft.Code.SoftBits())
	ldpc.Combine(buffer, soft.Planes, soft.Stride, soft.Code, soft.Rate)
	if data, ok := ldpc.NewDecoder(soft.Code.Bits).Decode(buffer, soft.Code); ok {
		fmt.Printf("%d bytes from %d: %q\n", len(data), t.SCI2.SourceID, data[:5])
	}
	// Output: 405 bytes from 42: "hello"
}
