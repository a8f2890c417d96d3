package pscch_test

import (
	"fmt"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/pscch"
	"github.com/slphy/slphy/phy/sci"
)

// A receiver searches each sub-channel of a slot, and finds the one PSCCH.
func Example() {
	c, err := configs.Load("n47-20mhz")
	if err != nil {
		panic(err)
	}
	pool := &c.Data
	t := sci.Transmission{Slot: 4, Subchannel: 2, OCC: 1, SCI1: sci.Format1A{Priority: 3, MCS: 11, Layers: 1}}
	pool.Reserve(&t.SCI1, sci.Reservation{Length: 1})

	grids := ofdm.NewGrids(c.Carrier, 1)
	first := int(pool.FirstPRB(t.Subchannel)) * nr.SubcarriersPerPRB
	for l, row := range pscch.NewEncoder(pool).Encode(&t).Rows {
		copy(grids[0][pool.StartSymbol+1+l][first:], row) // after the AGC symbol
	}
	noise := dsp.NewNoise(1, 0)
	for _, symbol := range grids[0] {
		noise.Add(symbol, 0.1)
	}

	r := pscch.NewReceiver(pool, 1)
	for j := range pool.Subchannels {
		for _, found := range r.Search(grids, t.Slot, j) {
			fmt.Printf("sub-channel %d: cover code %d, priority %d, MCS %d\n", j, found.OCC, found.SCI1.Priority, found.SCI1.MCS)
		}
	}
	// Output: sub-channel 2: cover code 1, priority 3, MCS 11
}
