package sci

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
)

// sharedPool has the two RB sets of 40 MHz at 30 kHz.
func sharedPool(s Structure) *Pool {
	p := testPool()
	p.Shared = Shared{Structure: s, PerSubchannel: 1, ReferencePRBs: 11, RBSets: []nr.RBSet{{Size: 50}, {First: 56, Size: 50}}}
	p.ReservePeriods, p.ExtraTables, p.DMRSPatterns, p.PSFCHPeriod, p.MaxPerReserve = nil, nil, []int{2}, 0, 2
	p.ReservedBits, p.IndicationUEB, p.OffsetToCarrier = 3, true, 2
	if p.Subchannels = 10; s == InterlaceRB {
		p.Subchannels = 5
	}
	return p
}

func TestGuardBandsInAContiguousPool(t *testing.T) {
	p := sharedPool(ContiguousRB)
	require.ErrorIs(t, p.CheckPlace(Place{Subchannel: 5, Subchannels: 2}), ErrGuardBand)
	require.Equal(t, "40-59", p.Allocation(Place{Subchannel: 4, Subchannels: 2}).String(), "it reaches the second set, so the guard is used")
	p.SubchannelSize, p.Subchannels = 13, 8
	require.Equal(t, "26-49", p.Allocation(Place{Subchannel: 2, Subchannels: 2}).String(), "it ends in the guard")
	s := Format1A{Layers: 1}
	p.Reserve(&s, Reservation{Length: 2})
	size, err := p.Size(&s)
	require.NoError(t, err)
	require.Equal(t, 26, size.PRBs, "the block is sized for whole sub-channels")
}

func TestInterlacedPlaces(t *testing.T) {
	p := sharedPool(InterlaceRB)
	// PRB 0 is common resource block 2.
	require.Equal(t, "59,64,69,74,79,84,89,94,99,104", p.Allocation(Place{1, 1, 1, 1}).String())
	both := p.Allocation(Place{1, 2, 0, 2})
	require.True(t, both.Has(50) && both.Has(54) && both.Has(55))
	require.Equal(t, 43, both.Len())
	require.Equal(t, "4,9,14,19,24,29,34,39,44,49", p.PSCCH(Place{1, 2, 0, 2}).String())
	require.Equal(t, Cells(0b00110_00110), p.Cells(Place{1, 2, 0, 2}))
	require.ErrorIs(t, p.CheckPlace(Place{1, 2, 1, 2}), errSubchannels)
	p.RBSets[0].Size = 49
	require.ErrorIs(t, p.CheckPlace(Place{1, 1, 0, 1}), errThinInterlace)
}

func TestSharedSpectrumFields(t *testing.T) {
	p, s := sharedPool(InterlaceRB), Format1A{Priority: 1, Layers: 1, SharesCOT: true}
	r := Reservation{Length: 2, RBSets: 1, Count: 1, Later: [2]Resource{{Offset: 3, Subchannel: 2, RBSet: 1}}}
	p.Reserve(&s, r)
	require.Equal(t, r, p.Reservation(&s))
	require.Equal(t, "000"+"01"+"0111"+"00011"+"00"+"00"+"0"+"00000"+"0"+"1"+"0", p.Pack1(s).String())
	offer := Format2{Cast: nr.Broadcast, Offer: Offer{CAPC: 3, Cast: nr.Unicast, SourceID: 1, DestID: 2, Remaining: 7}}
	require.Equal(t, "10"+"10"+"00000001"+"0000000000000010"+"00111", p.Pack2(&s, offer).String()[35:])

	s.Format = Format2C
	var provided Format2
	provided.Provided.Combinations[0] = Combination{Assignment: Assignment{TRIV: 1, FRIV: 2, RBSetFRIV: 3}, Subchannel: 4, RBSet: 1}
	b := p.Pack2(&s, provided).String()
	require.Equal(t, "000000001"+"000010"+"011", b[34:52])
	require.Equal(t, "100"+"000"+"1"+"0", b[len(b)-8:])
	request := p.Pack2(&s, Format2{Requests: true, Request: Request{Priority: 1, Subchannels: 3, RBSets: 2}})
	require.Equal(t, "000"+"010"+"1", request.String()[34:41])
}

func TestTwoStartingSymbolsShareOneSize(t *testing.T) {
	p, s := sharedPool(InterlaceRB), Format1A{Layers: 1, MCS: 11}
	p.SecondSymbol, p.ReferenceSymbols = 4, 12
	first, err := p.Size(&s)
	require.NoError(t, err)
	second, _ := p.FromSecond().Size(&s)
	require.Equal(t, first, second)
	require.Equal(t, []int{11, 10}, []int{first.PRBs, first.Symbols})
	require.Equal(t, uint16(1<<7|1<<12), p.FromSecond().DMRSSymbols(2, false), "3 and 8 of 9 symbols, from symbol 4")
}
