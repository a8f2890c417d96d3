package pssch

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/seeded"
	"github.com/slphy/slphy/phy/ldpc"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/pscch"
	"github.com/slphy/slphy/phy/sci"
)

// pass gives what some antennas get of the ports, through gain(antenna, port, symbol, subcarrier).
func pass(p *sci.Pool, ports []ofdm.Grid, antennas int, snr nr.DB, gain func(a, j, l, k int) complex64) []ofdm.Grid {
	out, noise := ofdm.NewGrids(p.Carrier, antennas), dsp.NewNoise(1, 0)
	for a := range out {
		for l, row := range out[a] {
			for j := range ports {
				for k := range row {
					row[k] += ports[j][l][k] * gain(a, j, l, k)
				}
			}
			noise.Add(row, (-snr).Power())
		}
	}
	return out
}

// receive requires a transmission to come through whole.
func receive(t require.TestingT, p *sci.Pool, grids []ofdm.Grid, sent *sci.Transmission) (Measurement, Soft) {
	found := pscch.NewReceiver(p, len(grids)).Search(grids, sent.Slot, sent.RBSet*p.Subchannels+sent.Subchannel)
	require.Len(t, found, 1)
	got := sci.Transmission{Slot: sent.Slot, HasPSFCH: sent.HasPSFCH, Subchannel: sent.Subchannel, RBSet: sent.RBSet, OCC: found[0].OCC, SCI1: found[0].SCI1}
	r := NewReceiver(p, len(grids))
	m, err := r.Measure(grids, &got, &found[0])
	require.NoError(t, err)
	_, err = r.ReadSCI2(grids, &got)
	require.NoError(t, err)
	s, err := r.ReadData(&got)
	require.NoError(t, err)
	soft := make([]int8, s.Code.SoftBits())
	ldpc.Combine(soft, s.Planes, s.Stride, s.Code, s.Rate)
	got.Data, _ = ldpc.NewDecoder(s.Code.Bits).Decode(soft, s.Code)
	require.NotNil(t, got.Data, "CRC, with %+v and an EVM of %.3f", m, s.EVM)
	require.Equal(t, *sent, got)
	return m, s
}

func drawPool(t *rapid.T) *sci.Pool {
	p := onePool(rapid.SampledFrom([]int{10, 12, 15, 20, 25}).Draw(t, "size"), rapid.SampledFrom([][]int{{2}, {2, 3}, {2, 3, 4}}).Draw(t, "patterns")...)
	p.Subchannels, p.StartPRB, p.OffsetToCarrier = 3, 2, rapid.IntRange(0, 50).Draw(t, "offset")
	p.PRBs, p.BWPSize, p.ScrambleID, p.PSFCHPeriod = 80, 80, 65535, 2
	p.LengthSymbols = rapid.IntRange(7, 14).Draw(t, "length")
	p.StartSymbol, p.PSCCHSymbols = rapid.IntRange(0, 14-p.LengthSymbols).Draw(t, "start"), rapid.IntRange(2, 3).Draw(t, "PSCCH symbols")
	p.PSCCHPRBs = rapid.SampledFrom([]int{10, p.SubchannelSize}).Draw(t, "PSCCH PRBs")
	p.ExtraTables, p.PTRS = []sci.Table{sci.QAM256, sci.QAM64LowSE}, sci.PTRS{Provided: rapid.Bool().Draw(t, "PT-RS"), TimeDensity: [3]int{0, 8, 16}, FreqDensity: [2]int{1, 30}}
	p.CSIRS = sci.CSIRS{Ports: rapid.IntRange(1, 2).Draw(t, "CSI-RS ports"), Subcarrier: 4, Symbol: p.StartSymbol + p.LengthSymbols - 2}
	return p
}

// interlace makes a pool of 40 MHz interlaced. Only 15 kHz has two interlaces in a sub-channel.
func interlace(p *sci.Pool, mu, each int) {
	p.Mu, p.PRBs, p.BWPSize = mu, 106, 106
	p.Shared = sci.Shared{Structure: sci.InterlaceRB, PerSubchannel: 1, ReferencePRBs: 10, RBSets: []nr.RBSet{{Size: 50}, {First: 56, Size: 50}}}
	if mu == 0 {
		p.PRBs, p.BWPSize, p.PerSubchannel, p.RBSets = 216, 216, each, []nr.RBSet{{Size: 105}, {First: 111, Size: 105}}
	}
	p.Subchannels, p.PSCCHPRBs = p.Interlaces()/p.PerSubchannel, min(p.PSCCHPRBs, 10*p.PerSubchannel)
}

func TestEveryShapeComesThrough(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		p := drawPool(t)
		if rapid.Bool().Draw(t, "interlaced") {
			interlace(p, rapid.IntRange(0, 1).Draw(t, "µ"), rapid.IntRange(1, 2).Draw(t, "interlaces"))
		}
		sent := sci.Transmission{
			Slot: 37, HasPSFCH: rapid.Bool().Draw(t, "PSFCH"), Subchannel: 1, OCC: rapid.IntRange(0, 2).Draw(t, "OCC"),
			SCI1: sci.Format1A{
				Priority: 5, Layers: rapid.IntRange(1, 2).Draw(t, "layers"), MCS: rapid.IntRange(0, 24).Draw(t, "MCS"), Table: rapid.IntRange(0, 2).Draw(t, "table"),
				Format: sci.SecondStage(rapid.IntRange(0, 2).Draw(t, "format")), DMRSPattern: rapid.IntRange(0, len(p.DMRSPatterns)-1).Draw(t, "pattern"),
			},
			SCI2: sci.Format2{Process: 9, SourceID: 200, DestID: 60000},
		}
		sent.SCI1.PSFCHOverhead = sent.HasPSFCH
		if sent.SCI1.Format == sci.Format2B {
			sent.SCI2.Cast = nr.GroupcastNACK
		} else {
			sent.SCI2.CSIRequest = rapid.Bool().Draw(t, "CSI")
		}
		p.Reserve(&sent.SCI1, sci.Reservation{Length: rapid.IntRange(1, 2).Draw(t, "sub-channels"), RBSets: rapid.IntRange(1, 2).Draw(t, "RB sets")})
		e := NewEncoder(p)
		if _, err := e.set(&sent, e.pscch); err != nil || e.prepare(&sent) != nil || float64(e.size.Bits+24) > 0.93*float64(e.ChannelBits()) {
			t.Skip("the standard allows no such transmission")
		}
		_, ports := encode(t, p, &sent)
		delay, turn := rapid.Float64Range(-0.06, 0.06).Draw(t, "delay"), rapid.Float64Range(-0.1, 0.1).Draw(t, "turn")
		grids := pass(p, ports, rapid.IntRange(sent.SCI1.Layers, 2).Draw(t, "antennas"), 36, func(a, j, l, k int) complex64 {
			echo := dsp.Phasor(-0.004*float64(k)+0.3*float64(a+j)) * 0.3
			return (1 + echo) * dsp.Phasor(turn*float64(l)-delay*float64(k)+0.4*float64(a*j))
		})
		receive(t, p, grids, &sent)
	})
}

func TestMeasurements(t *testing.T) {
	p, sent := onePool(50, 2), sci.Transmission{SCI1: sci.Format1A{MCS: 12}}
	_, ports := encode(t, p, &sent)
	m, s := receive(t, p, pass(p, ports, 1, 40, func(_, _, l, k int) complex64 { return 0.1 * dsp.Phasor(0.03*float64(l)-0.02*float64(k)) }), &sent)
	require.InDeltaSlice(t, []float64{0.02, 0.03}, []float64{m.Delay, m.Turn}, 3e-4)
	require.InDeltaSlice(t, []float64{20, -20, -20 + 27.82}, []float64{float64(m.SNR), float64(m.RSRP), float64(m.RSSI)}, 0.4)
	require.InDelta(t, 0.1, s.EVM, 0.006)
}

// The PSCCH has a port of its own, so a sender may beam it differently.
func TestPSCCHWithItsOwnPhase(t *testing.T) {
	for _, phase := range []float64{0.03, 0.15, 0.5} {
		p, sent := onePool(20, 2), sci.Transmission{SCI1: sci.Format1A{MCS: 24}}
		_, ports := encode(t, p, &sent)
		_, s := receive(t, p, pass(p, ports, 1, 25, func(_, _, l, k int) complex64 {
			if l <= 2 && k < 120 {
				return dsp.Phasor(phase)
			}
			return 1
		}), &sent)
		require.Less(t, s.EVM, 0.065)
	}
}

// pilotsAndPSCCH is a transmission whose first DM-RS symbol the PSCCH shares, to within an estimator's block.
func pilotsAndPSCCH(t *testing.T, gain complex64) (*sci.Pool, *sci.Transmission, []ofdm.Grid) {
	t.Helper()
	p, sent := onePool(20, 3), sci.Transmission{SCI1: sci.Format1A{MCS: 4}}
	p.PSCCHPRBs = 12
	_, ports := encode(t, p, &sent)
	for _, row := range ports[0][:3] {
		dsp.Scale(row[:12*perPRB], row, gain)
	}
	return p, &sent, ports
}

// PSSCH-RSRP is that of the PSSCH's own DM-RS (TS 38.215 5.1.23).
func TestMeasurementsLeaveOutAPSCCHWithItsOwnGain(t *testing.T) {
	for _, gain := range []complex64{-1, 0.3} {
		p, sent, ports := pilotsAndPSCCH(t, gain)
		m, _ := receive(t, p, pass(p, ports, 1, 35, func(_, _, _, _ int) complex64 { return 1 }), sent)
		require.InDelta(t, 35, float64(m.SNR), 0.7)
		require.InDelta(t, 0, float64(m.RSRP), 0.1)
	}
}

func TestAWeakPSCCHWithItsOwnPhaseIsNotTakenForFading(t *testing.T) {
	p, sent, ports := pilotsAndPSCCH(t, -1)
	r, grids, noise, taken := NewReceiver(p, 1), ofdm.NewGrids(p.Carrier, 1), dsp.NewNoise(1, 0), 0
	for range 200 {
		for l, row := range grids[0] {
			copy(row, ports[0][l])
			noise.Add(row, 1)
		}
		_, err := r.Measure(grids, sent, &pscch.Detection{})
		require.NoError(t, err)
		if r.time.useExtra {
			taken++
		}
	}
	require.Less(t, taken, 20)
}

func TestPilotsThatAreNotNumbersSpoilOnlyTheirSlot(t *testing.T) {
	p, sent, ports := pilotsAndPSCCH(t, 1)
	good := pass(p, ports, 1, 20, func(_, _, _, _ int) complex64 { return 1 })
	want, err := NewReceiver(p, 1).Measure(good, sent, &pscch.Detection{})
	require.NoError(t, err)
	for _, v := range []float64{math.NaN(), math.Inf(1), 1e19} {
		r := NewReceiver(p, 1)
		_, err := r.Measure(pass(p, ports, 1, 20, func(_, _, _, _ int) complex64 { return dsp.Real(v) }), sent, &pscch.Detection{})
		require.NoError(t, err)
		got, err := r.Measure(good, sent, &pscch.Detection{})
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
}

func TestPTRSTakesOutPhaseNoise(t *testing.T) {
	p, sent := onePool(50, 2), sci.Transmission{SCI1: sci.Format1A{MCS: 24}}
	p.PTRS = sci.PTRS{Provided: true, FreqDensity: [2]int{0, 276}}
	_, ports := encode(t, p, &sent)
	_, s := receive(t, p, pass(p, ports, 1, 30, func(_, _, l, _ int) complex64 { return dsp.Phasor(0.04 * math.Sin(float64(l*l))) }), &sent)
	require.Less(t, s.EVM, 0.04)
}

func TestTwoPSCCHsOnOneSubchannel(t *testing.T) {
	p := onePool(10, 2)
	_, one := encode(t, p, &sci.Transmission{OCC: 0, SCI1: sci.Format1A{MCS: 5}})
	_, two := encode(t, p, &sci.Transmission{OCC: 2, SCI1: sci.Format1A{MCS: 9}})
	grids := pass(p, []ofdm.Grid{one[0], two[0]}, 1, 15, func(_, j, _, _ int) complex64 { return dsp.Phasor(0.2 * float64(j)) })
	found := pscch.NewReceiver(p, 1).Search(grids, 0, 0)
	require.Len(t, found, 2)
	require.ElementsMatch(t, []int{5, 9}, []int{found[0].SCI1.MCS, found[1].SCI1.MCS})
}

func TestNoPSCCHInNoise(t *testing.T) {
	p, noise := onePool(10, 2), dsp.NewNoise(2, 0)
	r, grids := pscch.NewReceiver(p, 1), ofdm.NewGrids(p.Carrier, 1)
	require.Empty(t, r.Search(grids, 0, 0))
	for slot := range nr.Slot(20000) {
		for _, row := range grids[0][1:3] {
			clear(row)
			noise.Add(row, 1)
		}
		require.Empty(t, r.Search(grids, slot, 0))
	}
}
