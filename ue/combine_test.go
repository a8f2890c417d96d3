package ue_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/sched/macpdu"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/mac"
	"github.com/slphy/slphy/ue"
)

// attempt is a transmission on process 0. Every sender has source ID 1 in its SCI.
type attempt struct {
	slot    nr.Slot
	sender  mac.ID
	ndi     bool
	rv      int
	content byte
	weak    bool // it is decoded only together with another
}

func TestReceivingProcess(t *testing.T) {
	const a, b = 0x101, 0x201
	for name, one := range map[string]struct {
		attempts []attempt
		want     []byte
	}{
		"two senders take turns": {
			[]attempt{{10, a, true, 0, 1, false}, {11, b, true, 0, 2, false}, {12, a, true, 3, 1, false}, {13, b, true, 3, 2, false}, {14, a, true, 0, 1, false}}, []byte{1, 2}},
		"two senders with opposite NDIs": {
			[]attempt{{10, a, true, 0, 1, false}, {11, b, false, 0, 2, false}, {12, a, true, 3, 1, false}, {13, b, false, 3, 2, false}}, []byte{1, 2}},
		"two senders with the same packet": {
			[]attempt{{10, a, true, 0, 1, false}, {11, b, true, 0, 1, false}, {12, a, true, 3, 1, false}}, []byte{1, 1}},
		"the other sender's block fails between two repeats": {
			[]attempt{{10, a, true, 0, 1, false}, {11, b, false, 0, 2, true}, {12, a, true, 3, 1, false}}, []byte{1}},
		"the other sender's block is not taken for a repeat": {
			[]attempt{{10, a, true, 0, 1, false}, {11, b, true, 0, 2, true}, {12, b, true, 2, 2, true}}, []byte{1, 2}},
		"the other sender's soft bits are no hindrance": {
			[]attempt{{10, a, true, 0, 1, true}, {11, b, true, 0, 2, false}, {12, a, true, 3, 1, false}}, []byte{2, 1}},
		"a block is missed after one that was decoded": {
			[]attempt{{10, a, true, 0, 1, false}, {20, a, true, 0, 3, true}, {21, a, true, 2, 3, true}, {22, a, true, 3, 3, true}}, []byte{1, 3}},
		"a block is missed after one that failed": {
			[]attempt{{10, a, true, 0, 1, true}, {80, a, true, 0, 3, true}, {81, a, true, 2, 3, true}}, []byte{3}},
		"a block fails between two with the same packet": {
			[]attempt{{10, a, true, 0, 1, false}, {11, a, false, 0, 1, true}, {12, a, true, 0, 1, false}, {13, a, true, 3, 1, false}}, []byte{1, 1}},
	} {
		c := config(t, "", "sl-PSFCH-Period=0", "mcs=16")
		var all []sci.Transmission
		for _, x := range one.attempts {
			sent, packet := block(t, c, x.slot, sci.Format2{SourceID: 1, NDI: x.ndi, RV: x.rv}), make([]byte, 150)
			for i := range packet {
				packet[i] = x.content * byte(1+i*i/3)
			}
			macpdu.Pack(sent.Data, x.sender, 0, packet)
			all = append(all, sent)
		}
		in, noise := play(t, c, 30, all...), dsp.NewNoise(2, 0)
		for _, x := range one.attempts {
			if x.weak {
				noise.Add(in.heard[x.slot*slotSamples:][:slotSamples], (ue.Backoff-4).Power()*512/120)
			}
		}
		packets, events := deliveries(t, c, in)
		var got []byte
		for _, p := range packets {
			got = append(got, p[0])
		}
		require.Equal(t, one.want, got, name)
		received := events.only(ue.EventPSSCH, ue.RX)
		require.Len(t, received, len(all), name)
		for i, e := range received {
			require.True(t, !e.PSSCH.CRCOK || !one.attempts[i].weak || e.PSSCH.Combined || e.PSSCH.Repeat, "%s: %d is weak", name, i)
			require.False(t, e.PSSCH.Repeat && bytes.IndexByte(got, one.attempts[i].content) < 0, "%s: %d is acknowledged but lost", name, i)
		}
	}
}
