package scenario

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/ue"
)

type place struct {
	ue        string
	dfn, slot int
}

func TestEveryCastType(t *testing.T) {
	events, _ := play(t, load(t, "casts"), 1)
	arrived, ended, missed := map[nr.Cast]int{}, map[nr.Cast]int{}, 0
	for _, e := range events {
		switch {
		case e.Type == ue.EventPacket && e.UE == "near":
			arrived[e.Packet.Cast]++
		case e.Type == ue.EventPacket && e.UE == "far":
			require.NotEqual(t, nr.Unicast, e.Packet.Cast)
		case e.Type == ue.EventPacket:
			ended[e.Packet.Cast]++
			require.Equal(t, e.Packet.Cast == nr.Broadcast, e.Packet.Outcome == harq.SentBlind && e.Packet.Transmissions == 2)
		case e.Type == ue.EventPSFCH && e.Dir == ue.TX && e.PSFCH.Answers.Cast == nr.GroupcastNACK:
			require.Equal(t, "near", e.UE, "far is out of range")
			require.Equal(t, feedback.NACK, e.PSFCH.Value)
		case e.Type == ue.EventPSSCH && e.UE == "far" && e.PSSCH.Cast == nr.GroupcastNACK && !e.PSSCH.CRCOK:
			missed++
		}
	}
	require.Len(t, ended, 4)
	require.Equal(t, ended, arrived)
	require.Positive(t, missed, "far had cause to send a NACK")
}

func TestBothWaysAtOnceIsHalfDuplex(t *testing.T) {
	s := load(t, "data", "bandwidth=10MHz", "sl-MaxTransNum=16")
	for i, u := range s.UEs {
		traffic := s.UEs[0].Config.Traffic[0]
		traffic.Destination, traffic.Period, traffic.Count = s.UEs[1-i].Config.Link.ID, traffic.Period/10, 20
		u.Config.Traffic = append(u.Config.Traffic[:0:0], traffic)
	}
	s.Duration *= 2
	events, summaries := play(t, s, 1)
	sent, together := map[place]bool{}, 0
	for _, e := range events {
		if here := (place{e.UE, e.DFN, e.Slot}); e.Type == ue.EventPSCCH && e.Dir == ue.TX {
			if sent[here] = true; sent[place{"alice", e.DFN, e.Slot}] && sent[place{"bob", e.DFN, e.Slot}] {
				together++
			}
		} else if e.Type == ue.EventPSCCH {
			require.False(t, sent[here])
		}
	}
	require.Positive(t, together)
	for _, summary := range summaries {
		require.Equal(t, []int{20, 20}, []int{summary.Delivered, summary.Completed})
	}
}
