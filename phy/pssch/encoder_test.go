package pssch

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/vectors"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/sci"
)

// onePool has a single sub-channel, of any size.
func onePool(prbs int, patterns ...int) *sci.Pool {
	return &sci.Pool{
		Carrier:        nr.Carrier{Numerology: nr.Numerology{Mu: 1}, PRBs: prbs, BWPSize: prbs, LengthSymbols: 14},
		SubchannelSize: prbs, Subchannels: 1, PSCCHSymbols: 2, PSCCHPRBs: 10, ReservedBits: 2, MaxPerReserve: 2,
		DMRSPatterns: patterns, BetaOffsets: [4]int{7, 10, 12, 13}, Scaling: 1,
	}
}

// encode fills t with random data, and returns its grids.
func encode(t require.TestingT, p *sci.Pool, sent *sci.Transmission) (*Encoder, []ofdm.Grid) {
	sent.SCI1.Priority, sent.SCI1.Layers = max(sent.SCI1.Priority, 1), max(sent.SCI1.Layers, 1)
	size, err := p.Size(&sent.SCI1)
	require.NoError(t, err)
	sent.Data = make([]byte, size.Bits/8)
	_, _ = rand.NewChaCha8([32]byte{}).Read(sent.Data)
	e, grids := NewEncoder(p), ofdm.NewGrids(p.Carrier, 2)
	require.NoError(t, e.Encode(grids, sent, 1))
	return e, grids
}

// TS 38.101-4 A.6. For 2-1.1 and 2-1.2 in slots with PSFCH it prints 2304 and 4848 bits, which
// count the other slots' DM-RS.
func TestDemodulationReferenceChannels(t *testing.T) {
	for name, c := range map[string]struct {
		prbs, mcs, beta int
		patterns        []int
		with, without   [2]int // TBS and channel bits
	}{
		"2-1.1": {20, 4, 10, []int{3, 4}, [2]int{704, 2544}, [2]int{1128, 3744}},
		"2-1.2": {20, 11, 12, []int{2, 3}, [2]int{1800, 5088}, [2]int{2856, 7728}},
		"2-1.3": {10, 17, 12, []int{2}, [2]int{984, 2232}, [2]int{1928, 4392}},
		"2-1.4": {10, 4, 10, []int{2, 3}, [2]int{208, 744}, [2]int{432, 1464}},
		"2-1.5": {10, 27, 7, []int{2}, [2]int{3496, 3816}, [2]int{}},
		"2-1.6": {11, 11, 7, []int{2}, [2]int{928, 2424}, [2]int{1544, 4008}},
	} {
		p := onePool(c.prbs, c.patterns...)
		p.PSFCHPeriod, p.BetaOffsets[0] = 4, c.beta
		for i, want := range [][2]int{c.with, c.without} {
			if want[0] == 0 {
				continue
			}
			sent := sci.Transmission{HasPSFCH: i == 0, SCI1: sci.Format1A{MCS: c.mcs, PSFCHOverhead: i == 0, DMRSPattern: i % len(c.patterns)}}
			e, _ := encode(t, p, &sent)
			assert.Equal(t, want, [2]int{8 * len(sent.Data), e.ChannelBits()}, name)
		}
	}
}

// TS 38.101-1 A.7.
func TestReceiverReferenceChannels(t *testing.T) {
	for prbs, want := range map[int][3][2]int{
		10:  {{456, 1464}, {3240, 4248}, {4480, 5760}},
		24:  {{1608, 5160}, {11528, 15336}, {15880, 20544}},
		36:  {{2536, 8328}, {18960, 24840}, {25608, 33216}},
		50:  {{3624, 12036}, {27144, 35964}, {36896, 48000}},
		75:  {{5632, 18636}, {42016, 55764}, {58384, 74400}},
		105: {{7936, 26556}, {60456, 79524}, {81976, 106080}},
		160: {{12296, 41076}, {92200, 123084}, {127080, 164160}},
		216: {{16896, 55860}, {127080, 167436}, {172176, 223296}},
	} {
		p := onePool(prbs, 2)
		p.PSCCHSymbols, p.ExtraTables, p.BetaOffsets = 3, []sci.Table{sci.QAM256}, [4]int{6, 13}
		for i, s := range []sci.Format1A{{MCS: 4}, {MCS: 24, BetaOffset: 1}, {MCS: 23, BetaOffset: 1, Table: 1}} {
			sent := sci.Transmission{SCI1: s}
			e, _ := encode(t, p, &sent)
			got := [2]int{8 * len(sent.Data), e.ChannelBits()}
			assert.Equal(t, want[i], got, "%d PRBs, MCS %d", prbs, s.MCS)
		}
	}
}

// OpenAirInterface's reference signals conform, so ours must equal its elements wherever we put one.
func TestReferenceSignalsMatchOpenAirInterface(t *testing.T) {
	r := vectors.Recordings(t, "pssch_A_mcs09_csirs")[0]
	slot, x, p := r.Focus(), r.Samples(t), onePool(50, 2, 3, 4)
	p.PRBs, p.BWPSize, p.PSCCHPRBs, p.PSFCHPeriod, p.CSIRS = 106, 106, 12, 2, sci.CSIRS{Ports: 1, Symbol: 5}
	p.BetaOffsets[0], p.Scaling = 0, 0.5
	sent := sci.Transmission{Slot: nr.Slot(slot.Slot), HasPSFCH: true, SCI1: sci.Format1A{MCS: 9, Reserved: 1}, SCI2: sci.Format2{CSIRequest: true}}
	e, grids := encode(t, p, &sent)
	require.Equal(t, slot.PSCCH.NID, e.nID)
	require.Equal(t, slot.PSSCH.TBSPerSpec, 8*len(sent.Data))
	s, theirs := ofdm.Sampling{Numerology: p.Numerology, Size: r.Carrier.FFTSize}, make([]complex64, 600)
	for name, c := range map[string]struct{ symbol, first, step, count int }{
		"PSCCH DM-RS": {1, 1, 4, 36}, "its second symbol": {2, 1, 4, 36}, "PSSCH DM-RS": {8, 0, 2, 300}, "CSI-RS": {5, 0, 12, 24},
	} {
		at := slot.Start + int64(s.Samples(s.UsefulStart(0, c.symbol)))
		ofdm.NewDemodulator(s.Size, p.Subcarrier(0), len(theirs)).Demodulate(theirs, x[at:], at, 0)
		for i := range c.count {
			k := c.first + i*c.step
			require.InDelta(t, 0, dsp.Turns(theirs[k]*dsp.Conj(grids[0][c.symbol][k])), 0.02, "%s, subcarrier %d", name, k)
		}
	}
}

func TestConstellationsWorkedFromTheText(t *testing.T) {
	// Bits are written last one first.
	for _, c := range []struct {
		order, bits int
		want        complex64
	}{{2, 0b10, 1 - 1i}, {4, 0b0110, 3 - 1i}, {6, 0b000000, 3 + 3i}, {6, 0b111001, -1 + 7i}, {8, 0, 5 + 5i}, {8, 0b11010110, 15 - 7i}} {
		require.InDelta(t, 0, dsp.Abs2(constellations[c.order][c.bits]-c.want*dsp.Real(unit(c.order))), 1e-10, "%+v", c)
	}
	for order := 2; order <= 8; order += 2 {
		require.InDelta(t, 1, dsp.Energy(constellations[order][:])/float64(int(1)<<order), 1e-5)
	}
}

func TestAGCGuardAndPower(t *testing.T) {
	p := onePool(20, 3)
	p.StartSymbol, p.LengthSymbols, p.PSFCHPeriod = 1, 13, 1
	_, grids := encode(t, p, &sci.Transmission{HasPSFCH: true, SCI1: sci.Format1A{MCS: 4, Layers: 2}})
	for _, g := range grids {
		require.Equal(t, g[2], g[1])
	}
	for l := range maxSymbols {
		want := 0.0
		if l >= 1 && l <= 9 {
			want = 240
		}
		require.InDelta(t, want, dsp.Energy(grids[0][l])+dsp.Energy(grids[1][l]), 1e-3, l)
	}
	// Symbol 2 has the PSCCH, then DM-RS with the SCI between.
	require.Equal(t, grids[0][2][120:122], grids[1][2][120:122])
	require.Equal(t, -grids[0][2][122], grids[1][2][122])
}

func TestPTRSWorkedFromTheText(t *testing.T) {
	p := onePool(25, 2)
	p.PTRS = sci.PTRS{Provided: true, TimeDensity: [3]int{5, 10, 20}, FreqDensity: [2]int{10, 25}, Offset: 2}
	for mcs, want := range map[int]symbolSet{4: 0, 5: 1<<1 | 1<<7, 10: 1<<1 | 1<<5 | 1<<7 | 1<<9 | 1<<12, 20: 0b1101111110110} {
		e, grids := encode(t, p, &sci.Transmission{SCI1: sci.Format1A{MCS: mcs, Layers: 2}})
		require.Equal(t, want, e.ptrs, mcs)
		// 25 mod 4 is 1, so PRB 0 has the first. The ports take subcarriers 6 and 8.
		for k := 0; k < 300 && want != 0; k += 48 {
			require.Equal(t, []complex64{grids[0][3][k+6], 0}, []complex64{grids[0][7][k+6], grids[1][7][k+6]})
			require.Equal(t, []complex64{0, grids[0][3][k+8]}, []complex64{grids[0][7][k+8], grids[1][7][k+8]})
		}
	}
}

func TestCSIRSOnADMRSSymbolIsRefused(t *testing.T) {
	p := onePool(20, 2)
	p.CSIRS = sci.CSIRS{Ports: 2, Subcarrier: 4, Symbol: 10}
	sent := sci.Transmission{SCI1: sci.Format1A{Priority: 1, Layers: 1, MCS: 9}, SCI2: sci.Format2{CSIRequest: true}, Data: make([]byte, 9999)}
	require.ErrorIs(t, NewEncoder(p).Encode(ofdm.NewGrids(p.Carrier, 2), &sent, 1), ErrCSIRS)
}

func TestShortDataIsRefused(t *testing.T) {
	p := onePool(20, 2)
	sent := sci.Transmission{SCI1: sci.Format1A{Priority: 1, Layers: 1, MCS: 9}, Data: make([]byte, 10, 9999)}
	require.ErrorIs(t, NewEncoder(p).Encode(ofdm.NewGrids(p.Carrier, 1), &sent, 1), errShortData)
}

// The scheduler asks HasRoom, and must never plan what the encoder refuses.
func TestHasRoomCountsGamma(t *testing.T) {
	p, onlyForGamma := onePool(50, 2), 0
	p.ExtraTables = []sci.Table{sci.QAM64LowSE}
	e, grids := NewEncoder(p), ofdm.NewGrids(p.Carrier, 1)
	for i := range 3 * 19 * 12 {
		p.BetaOffsets[0] = i / 3 % 19
		sent := sci.Transmission{SCI1: sci.Format1A{Priority: 1, Layers: 1, Table: 1, MCS: i / 3 / 19, Format: sci.SecondStage(i % 3)}, Data: make([]byte, 9999)}
		size, err := p.Size(&sent.SCI1)
		if err != nil {
			continue
		}
		fits := e.Encode(grids, &sent, 1) == nil
		require.Equal(t, fits, p.HasRoom(size, 2, false), "%+v", size)
		if !fits {
			onlyForGamma++
		}
	}
	require.Positive(t, onlyForGamma)
}

// An interlaced PSSCH carries, PRB for PRB, the data of a contiguous one as large. Its reference
// signals follow the common resource block.
func TestInterlacedMapping(t *testing.T) {
	p, plain, wide := onePool(10, 2), onePool(10, 2), onePool(50, 2)
	interlace(p, 1, 1)
	p.RBSets, plain.ReservedBits, wide.ReservedBits = p.RBSets[:1], 6, 6 // which makes the first stages alike
	_, got := encode(t, p, &sci.Transmission{Subchannel: 3})
	_, want := encode(t, plain, &sci.Transmission{})
	_, references := encode(t, wide, &sci.Transmission{})
	for l := range 13 {
		for k, v := range got[0][l] {
			switch prb := k / 12; {
			case prb%5 != 3 || prb > 50:
				require.Zero(t, v)
			case (l == 3 || l == 10) && k%2 == 0:
				require.Equal(t, references[0][l][k], v)
			case l > 2 || k%4 != 1:
				require.Equal(t, want[0][l][prb/5*12+k%12], v)
			case prb < 10:
				require.Equal(t, references[0][l][k], v)
			}
		}
	}
}
