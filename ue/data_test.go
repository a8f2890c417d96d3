package ue_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/sched/macpdu"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/pscch"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/mac"
	"github.com/slphy/slphy/ue"
)

const slotSamples = 7680 // of the tests' carrier

// block returns a transmission that carries a packet, in a pool without PSFCH.
func block(t *testing.T, c *configs.Config, slot nr.Slot, s sci.Format2, packet ...byte) sci.Transmission {
	t.Helper()
	s.Cast = nr.Broadcast
	b := sci.Transmission{Slot: slot, SCI1: c.Link.SCI(&c.Data, sci.Format2A, sci.Place{Subchannels: 1}, false), SCI2: s}
	size, err := c.Data.Size(&b.SCI1)
	require.NoError(t, err)
	b.Data = make([]byte, size.Bits/8)
	macpdu.Pack(b.Data, mac.ID(s.SourceID), 0, packet)
	return b
}

// play returns a recording of transmissions, from slot 0 on, with an Es/N0.
func play(t *testing.T, c *configs.Config, snr nr.DB, all ...sci.Transmission) *tape {
	t.Helper()
	out := &tape{rate: 15.36e6}
	g, err := ue.NewGenerator(c, out, 0, nil)
	require.NoError(t, err)
	for _, b := range all {
		require.NoError(t, g.Send(&sched.Plan{Slot: b.Slot, SendPSSCH: true, PSSCH: b, PSSCHPower: c.Power.Class}))
	}
	in := &tape{rate: out.rate, heard: append(out.sent, make([]complex64, 2*slotSamples)...)}
	dsp.NewNoise(1, 0).Add(in.heard, (ue.Backoff-snr).Power()*512/120)
	return in
}

func deliveries(t *testing.T, c *configs.Config, in *tape) (packets [][]byte, events log) {
	t.Helper()
	events, _ = run(t, c, in, ue.Options{Role: configs.RoleListen, Start: new(nr.Slot), Deliver: func(p ue.Received) {
		packets = append(packets, slices.Clone(p.Data))
	}})
	return packets, events
}

func TestSixteenProcessesOfEachPeerAreCombined(t *testing.T) {
	c := config(t, "", "sl-PSFCH-Period=0", "mcs=16", "sl-TimeOffsetSSB=0", "sl-NumSSB-WithinPeriod=1")
	var all []sci.Transmission
	var want [][]byte
	for _, rv := range []int{0, 2} {
		want = nil
		for i := range 3 * harq.Processes {
			want = append(want, []byte{byte(i), 7})
			all = append(all, block(t, c, nr.Slot(10+len(all)), sci.Format2{SourceID: i % 3, Process: i / 3, RV: rv}, want[i]...))
		}
	}
	got, events := deliveries(t, c, play(t, c, 6, all...))
	require.Equal(t, want, got)
	for i, e := range events.only(ue.EventPSSCH, ue.RX) {
		require.Equal(t, []bool{i >= len(want), i >= len(want)}, []bool{e.PSSCH.CRCOK, e.PSSCH.Combined}, i)
	}
}

func TestEachPacketIsDeliveredOnce(t *testing.T) {
	c := config(t, "", "sl-PSFCH-Period=0")
	got, _ := deliveries(t, c, play(t, c, 20,
		block(t, c, 10, sci.Format2{}, 1),
		block(t, c, 11, sci.Format2{RV: 2}, 1),
		block(t, c, 12, sci.Format2{}, 1),
		block(t, c, 13, sci.Format2{NDI: true}, 1),              // the same bytes as a new block
		block(t, c, 14, sci.Format2{NDI: true}, 2),              // a block between the two was missed
		block(t, c, 15, sci.Format2{NDI: true, SourceID: 1}, 2), // another peer
	))
	require.Equal(t, [][]byte{{1}, {1}, {2}, {2}}, got)
}

func TestUnreadableBlocksAreReportedAndSkipped(t *testing.T) {
	c := config(t, "", "sl-PSFCH-Period=0", "sl-Additional-MCS-Table=qam256-qam64LowSE")
	for reason, spoil := range map[error]func(*sci.Format1A){
		sci.ErrFormat2D: func(s *sci.Format1A) { s.Format = sci.Format2D },
		sci.ErrTable:    func(s *sci.Format1A) { s.Table = 3 },
		sci.ErrMCS:      func(s *sci.Format1A) { s.MCS = 31 },
	} {
		in, bad := play(t, c, 20, block(t, c, 12, sci.Format2{}, 1)), block(t, c, 10, sci.Format2{})
		spoil(&bad.SCI1)
		m, at := ofdm.NewModulator(ofdm.Sampling{Numerology: c.Carrier.Numerology, Size: 512}, c.Carrier.Centre), 10*slotSamples+556
		for l, row := range pscch.NewEncoder(&c.Data).Encode(&bad).Rows {
			x := m.Append(nil, row, c.Carrier.Subcarrier(0), 10, l+1, 0)
			dsp.AddScaled(in.heard[at+548*l:][:548], x, 0.02)
		}
		got, events := deliveries(t, c, in)
		require.Equal(t, [][]byte{{1}}, got)
		require.Equal(t, bad.SCI1, events[0].PSCCH.Format1A)
		require.Equal(t, reason.Error(), events[1].Reason)
	}
}

func TestPSCCHNeedsNoAGCSymbol(t *testing.T) {
	c := config(t, "", "sl-PSFCH-Period=0", "mcs=2")
	in := play(t, c, 2, block(t, c, 10, sci.Format2{}, 1))
	dsp.NewNoise(2, 0).Add(in.heard[10*slotSamples:][:556], 10)
	got, _ := deliveries(t, c, in)
	require.Equal(t, [][]byte{{1}}, got)
}

func TestSendRefusesWhatCannotGo(t *testing.T) {
	c, r := config(t, ""), &tape{rate: 15.36e6}
	u, err := ue.New(c, r, ue.Options{Role: configs.RoleUE})
	require.NoError(t, err)
	require.ErrorIs(t, u.Send(ue.Packet{Data: make([]byte, 5000)}), harq.ErrTooLarge)
	require.ErrorContains(t, u.Send(ue.Packet{Priority: 9}), "1 to 8")
	require.ErrorContains(t, u.Send(ue.Packet{Cast: nr.Groupcast}), "member IDs")
	for range ue.MaxQueued {
		require.NoError(t, u.Send(ue.Packet{}))
	}
	require.ErrorIs(t, u.Send(ue.Packet{}), ue.ErrQueueFull)
	u, err = ue.New(c, r, ue.Options{Role: configs.RoleListen})
	require.NoError(t, err)
	require.ErrorIs(t, u.Send(ue.Packet{}), ue.ErrListener)
}

func TestQueueKeepsEachEventsData(t *testing.T) {
	q, data := ue.NewQueue(4, true), make([]byte, 3)
	for i := range byte(4) {
		copy(data, bytes.Repeat([]byte{i}, 3))
		q.Put(ue.Event{PSSCH: ue.PSSCH{Data: data}})
	}
	for i := range byte(4) {
		require.Equal(t, []byte{i, i, i}, (<-q.Events()).PSSCH.Data)
	}
}
