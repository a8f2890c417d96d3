package ssb_test

import (
	"fmt"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/ssb"
)

// A block is sent in slot 3, and found by a searcher that knows only its frequency.
func Example() {
	const centre, slot = 5900e6, 3
	s := ofdm.Sampling{Numerology: nr.Numerology{Mu: 1}, Size: 256}
	var grid ssb.Grid
	ssb.NewEncoder(s.Numerology).Encode(&grid, 336, nr.NewMIB(nr.NoTDD, false, 16, slot))

	x := make([]complex64, 1000)
	m := ofdm.NewModulator(s, centre)
	for l := range ssb.Symbols(s.Numerology) {
		x = m.Append(x, grid[l][:], -nr.SSBCentre, slot, l, 0)
	}
	dsp.NewNoise(1, 0).Add(x, 25) // an Es/N0 of 10 dB

	search := ssb.Search{Sampling: s, Centre: centre, MaxCFO: 10e3, Antennas: 1}
	searcher := ssb.NewSearcher(search, len(x), func(b ssb.Block) {
		fmt.Printf("identity %d in slot %d.%d, at sample %.0f\n", b.ID, b.MIB.DFN(), b.MIB.SlotIndex(), b.Start)
	})
	searcher.Push([][]complex64{x}, 0)
	searcher.Flush()
	// Output: identity 336 in slot 16.3, at sample 1000
}
