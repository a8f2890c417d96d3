package sci

import (
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/slphy/slphy/internal/seeded"
	"github.com/slphy/slphy/internal/vectors"
	"github.com/slphy/slphy/phy/nr"
)

func testPool() *Pool {
	return &Pool{
		Carrier: nr.Carrier{Numerology: nr.Numerology{Mu: 1}, LengthSymbols: 14}, SubchannelSize: 10, Subchannels: 5, PSFCHPeriod: 4,
		PSCCHSymbols: 2, PSCCHPRBs: 10, ReservedBits: 2, MaxPerReserve: 2, DMRSPatterns: []int{3, 4}, Scaling: 1,
	}
}

func TestFormatsWorkedFromTheText(t *testing.T) {
	p := testPool()
	require.Equal(t, 26, p.Pack1(Format1A{}).Len, "R.PSCCH.2-1.1")
	p.MaxPerReserve, p.ReservePeriods, p.ExtraTables, p.IndicationUEB, p.ReservedBits = 3, []int{0, 20, 100}, []Table{QAM256, QAM64LowSE}, true, 3
	s := Format1A{Priority: 3, FRIV: 41, TRIV: 300, Period: 2, DMRSPattern: 1, Format: Format2B, BetaOffset: 2, Layers: 2, MCS: 19, Table: 2, PSFCHOverhead: true, TakesConflict: true}
	b := p.Pack1(s)
	require.Equal(t, "010"+"101001"+"100101100"+"10"+"1"+"01"+"10"+"1"+"10011"+"10"+"1"+"00"+"1", b.String())
	require.Equal(t, s, p.Unpack1(&b))

	const head = "1011" + "1" + "10" + "10000001" + "0000000100000010" + "1"
	common := Format2{Process: 11, NDI: true, RV: 2, SourceID: 129, DestID: 258, Feedback: true}
	a, zoned, request, provided := common, common, common, common
	a.Cast, a.CSIRequest = nr.Unicast, true
	zoned.Cast, zoned.Zone, zoned.Range = nr.GroupcastNACK, 2049, 5
	request.Requests, request.Request = true, Request{8, 3, 0, 1, [2]SlotField{{1, 2}, {3, 19}}}
	provided.NonPreferred, provided.Provided.FirstLocation = true, 7
	provided.Provided.Combinations = [2]Combination{{Subchannel: 1}, {Assignment: Assignment{FRIV: 3, TRIV: 5}, Subchannel: 4}}
	for _, c := range []struct {
		format SecondStage
		fields Format2
		tail   string
	}{
		{Format2A, a, "10" + "1"},
		{Format2B, zoned, "100000000001" + "0101"},
		{Format2C, request, "0" + "1" + "111" + "010" + "01" + "000000000100010" + "000000001110011" + "00000000000000000000000000"},
		{Format2C, provided, "0" + "0" + "00000000000000000" + "000000101" + "000011" + "00" + "00000111" + "000000000000000" + "1" + "001" + "100"},
	} {
		b := p.Pack2(&Format1A{Format: c.format}, c.fields)
		require.Equal(t, head+c.tail, b.String(), c.format)
		require.Equal(t, c.fields, p.Unpack2(&Format1A{Format: c.format}, &b))
	}
}

func TestOpenAirInterfaceFieldOrder(t *testing.T) {
	p := testPool()
	p.Subchannels, p.DMRSPatterns = 1, []int{2, 3, 4}
	slot := vectors.Recordings(t, "pssch_A_mcs09_csirs")[0].Focus()
	require.Equal(t, slot.PSCCH.Bits, p.Pack1(Format1A{Priority: 1, Layers: 1, MCS: 9, Reserved: 1}).String())
	require.Equal(t, slot.SCI2.Bits, p.Pack2(&Format1A{}, Format2{Process: 11, NDI: true, SourceID: 1, Cast: nr.Groupcast, CSIRequest: true}).String())
}

func TestReservationsWorkedFromTheText(t *testing.T) {
	p := testPool()
	for _, c := range []struct {
		most       int
		r          Reservation
		friv, triv int
	}{
		{2, Reservation{Length: 1}, 0, 0},
		{2, Reservation{3, 1, [2]Resource{{31, 2, 0}}, 0}, 2 + 5 + 4, 31},
		{3, Reservation{2, 2, [2]Resource{{1, 3, 0}, {2, 1, 0}}, 0}, 3 + 1*4 + 25, 32},
		{3, Reservation{5, 2, [2]Resource{{4, 0, 0}, {20, 0, 0}}, 0}, 25 + 16 + 9 + 4, 30*15 + 4 + 31},
		{3, Reservation{1, 2, [2]Resource{{4, 4, 0}, {21, 4, 0}}, 0}, 24, 30*14 + 62 - 4},
	} {
		p.MaxPerReserve = c.most
		var s Format1A
		p.Reserve(&s, c.r)
		require.Equal(t, [2]int{c.friv, c.triv}, [2]int{s.FRIV, s.TRIV})
	}
}

func TestEveryReservationReadsBack(t *testing.T) {
	p := testPool()
	p.MaxPerReserve = 3
	for t1 := 1; t1 <= 30; t1++ {
		for t2 := t1 + 1; t2 <= MaxSlotOffset; t2++ {
			length := 1 + t2%5
			r, s := Reservation{length, 2, [2]Resource{{t1, t1 % (6 - length), 0}, {t2, 5 - length, 0}}, 0}, Format1A{}
			p.Reserve(&s, r)
			require.Equal(t, r, p.Reservation(&s))
		}
	}
	require.Zero(t, p.Reservation(&Format1A{FRIV: 55}))
}

func TestAnyPayloadIsSafeToRead(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		p := testPool()
		p.Subchannels, p.MaxPerReserve = rapid.IntRange(1, 27).Draw(t, "sub-channels"), rapid.IntRange(2, 3).Draw(t, "most")
		p.DMRSPatterns, p.ExtraTables = []int{2, 3, 4}, []Table{QAM256, QAM64LowSE}
		b := p.Pack1(Format1A{})
		copy(b.Slice(), rapid.SliceOfN(rapid.ByteRange(0, 1), b.Len, b.Len).Draw(t, "bits"))
		sent := Transmission{SCI1: p.Unpack1(&b), HasPSFCH: rapid.Bool().Draw(t, "PSFCH")}
		require.Equal(t, b, p.Pack1(sent.SCI1))
		if p.Check(&sent) == nil {
			size, _ := p.Size(&sent.SCI1)
			require.Zero(t, size.Bits%8)
			require.Less(t, size.Bits, p.MaxBlockBits())
		}
	})
}

func TestDMRSTable(t *testing.T) {
	p := testPool()
	for duration, want := range map[int][3]uint16{
		5: {}, 6: {0b100010}, 8: {0b100010}, 9: {0b100001000, 0b10010010}, 10: {0b100001000, 0b10010010},
		11: {0b10000001000, 0b1000100010, 0b10010010010}, 12: {0b10000001000, 0b1000100010, 0b10010010010}, 13: {0b10000001000, 0b100001000010, 0b10010010010},
	} {
		p.LengthSymbols = duration + 1
		require.Equal(t, want, [3]uint16{p.DMRSSymbols(2, false), p.DMRSSymbols(3, false), p.DMRSSymbols(4, false)}, duration)
	}
	p.PSCCHSymbols, p.StartSymbol, p.LengthSymbols = 3, 1, 13
	require.Equal(t, uint16(1<<5|1<<9), p.DMRSSymbols(2, true))
}

func TestRefusals(t *testing.T) {
	for want, sent := range map[error]Transmission{
		ErrFormat2D: {SCI1: Format1A{Format: Format2D}}, ErrTable: {SCI1: Format1A{Table: 1}}, ErrMCS: {SCI1: Format1A{MCS: 29}},
		errSubchannels: {Subchannel: 4, SCI1: Format1A{FRIV: 5}}, ErrPattern: {HasPSFCH: true, SCI1: Format1A{DMRSPattern: 1}},
	} {
		require.ErrorIs(t, testPool().Check(&sent), want)
	}
}
