package mode1

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/slphy/slphy/internal/seeded"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/uplink"
)

func drawCell(t *rapid.T, codebook uplink.Codebook) (uplink.Config, Pool) {
	n := nr.Numerology{Mu: rapid.IntRange(0, 2).Draw(t, "µ")}
	c := uplink.Default(n)
	c.Codebook, c.UplinkMu = codebook, rapid.IntRange(max(n.Mu-2, 0), n.Mu+1).Draw(t, "uplink µ")
	c.PSFCHToPUCCH = []int{15, 6, 7, 8, 9, 10, 11, 13}
	c.SharedSpectrum, c.PSFCHOccasions = true, rapid.IntRange(1, 2).Draw(t, "occasions")
	for index := range rapid.IntRange(0, 2).Draw(t, "configured grants") {
		g := configured(rapid.IntRange(1, 2).Draw(t, "type"))
		g.Index, g.Period = index, time.Duration(rapid.IntRange(1, 9).Draw(t, "period"))*time.Millisecond
		g.PSFCHToPUCCH = rapid.SampledFrom(c.PSFCHToPUCCH).Draw(t, "k")
		c.Grants = append(c.Grants, g)
	}
	bitmap := rapid.SampledFrom([]string{everySlot, "11011101110"}).Draw(t, "bitmap")
	return c, newPool(n, bitmap, rapid.SampledFrom([]int{1, 2, 4}).Draw(t, "PSFCH period"))
}

// key tells grants apart at both ends.
type key struct {
	slot                             nr.Slot
	subchannel, process, configIndex int
}

func keyOf(g uplink.Grant) key {
	return key{g.Resources[0].Slot, g.Resources[0].Subchannel, g.Process, g.ConfigIndex}
}

// message is something that the station sent.
type message struct {
	dci   uplink.DCI
	grant uplink.Grant
	pusch *uplink.PUSCH
	lost  bool
}

// script has the station send for 60 slots, mostly towards a few uplink slots, so that codebooks grow long.
func script(t *rapid.T, s *Station, start nr.Slot) (messages []message) {
	c := s.cell
	for slot := start; slot < start+60; slot++ {
		d := uplink.DCI{Slot: slot, Process: int(slot % 16), TimeGap: rapid.IntRange(0, 7).Draw(t, "gap"), PUCCH: 1, TRIV: rapid.SampledFrom([]int{0, 0, 2, 33}).Draw(t, "TRIV")}
		kind := rapid.IntRange(0, 19).Draw(t, "kind")
		switch kind {
		case 17:
			d.CSRNTI, d.Process = true, 0
		case 18:
			d.CSRNTI, d.Process, d.FRIV = true, 15, 63
		case 19:
			p := &uplink.PUSCH{Slot: slot, UplinkSlot: (convert(slot, c.downlink, c.uplink)/8 + 1) * 8}
			if rapid.Bool().Draw(t, "has SAI") {
				p.SAI = new(int)
			}
			if s.SendUplink(p) == nil {
				messages = append(messages, message{dci: d, pusch: p})
			}
			continue
		}
		for d.Timing = 7; d.Timing > 0; d.Timing-- {
			if _, g, _ := c.read(d); g.ReportSlot%8 == 0 {
				break
			}
		}
		if _, g, _ := c.read(d); !d.CSRNTI && s.Expect(g.ReportSlot).OnPUSCH {
			continue // its uplink grant has gone out
		}
		if g, err := s.Send(&d); err == nil {
			messages = append(messages, message{dci: d, grant: g})
		}
	}
	return messages
}

// lose marks up to three DCIs in a row of each report, never the last.
func lose(t *rapid.T, messages []message) {
	run := map[nr.Slot]int{}
	for i := len(messages) - 1; i >= 0; i-- {
		m := &messages[i]
		if m.pusch != nil || m.dci.CSRNTI {
			continue
		}
		n, hasLater := run[m.grant.ReportSlot]
		if m.lost = hasLater && n < 3 && rapid.Bool().Draw(t, "lost"); m.lost {
			run[m.grant.ReportSlot]++
		} else {
			run[m.grant.ReportSlot] = 0
		}
	}
}

// play runs the UE, which hears an ACK or a NACK at random for each grant.
func play(t *rapid.T, u *UE, start nr.Slot, messages []message) (reports map[nr.Slot]uplink.Report, acked map[key]bool) {
	reports, acked = map[nr.Slot]uplink.Report{}, map[key]bool{}
	for slot := start; slot < start+200; slot++ {
		for ; len(messages) > 0 && messages[0].dci.Slot == slot; messages = messages[1:] {
			if m := messages[0]; m.pusch != nil {
				require.NoError(t, u.ReceiveUplink(slot, *m.pusch))
			} else if !m.lost {
				require.NoError(t, u.Receive(slot, m.dci))
			}
		}
		for _, g := range u.Starting(slot) {
			v := rapid.SampledFrom([]feedback.Value{ack, ack, nack}).Draw(t, "PSFCH")
			acked[keyOf(g)] = v == ack
			sent(nr.Unicast, held(v))(u, g.ID, 0)
		}
		for r, due := u.Due(slot); due; r, due = u.Due(slot) {
			require.NoError(t, r.Err)
			reports[r.Slot] = r
		}
	}
	return reports, acked
}

func agree(t *testing.T, codebook uplink.Codebook) {
	t.Helper()
	longest, lost := 0, 0
	seeded.Check(t, func(t *rapid.T) {
		c, p := drawCell(t, codebook)
		start := nr.Slot(rapid.SampledFrom([]int{0, p.Carrier.SlotsPerCycle() - 40, -40}).Draw(t, "start"))
		u, err := New(c, p, start)
		require.NoError(t, err)
		s, err := NewStation(c, p, start)
		require.NoError(t, err)
		messages := script(t, s, start)
		lose(t, messages)
		reports, acked := play(t, u, start, messages)

		for slot := convert(start, u.cell.sidelink, u.cell.uplink); slot < u.open; slot++ {
			l, r := s.Expect(slot), reports[slot]
			if codebook == uplink.SemiStatic && r.Bits.Len() == 1 && len(l.Places) > 4 {
				continue // the fifth DCI, heard alone, looks like the first and falls back
			}
			require.Equal(t, l.Length, r.Bits.Len(), "slot %d", slot)
			require.Equal(t, l.OnPUSCH && l.Length > 0, r.OnPUSCH)
			want := make([]bool, l.Length)
			taken := map[int]bool{}
			for _, place := range l.Places {
				if ok, received := acked[keyOf(place.Grant)]; received {
					want[place.Bit], taken[place.Bit] = ok && (want[place.Bit] || !taken[place.Bit]), true
				} else {
					lost++
				}
			}
			for i, ok := range want {
				require.Equal(t, ok, r.Bits.ACK(i), "bit %d of %v in slot %d", i, r.Bits, slot)
			}
			longest = max(longest, len(l.Places))
		}
	})
	require.Greater(t, longest, 8, "the counter wraps twice")
	require.Greater(t, lost, 100)
}

func TestBothEndsAgreeOnType2DespiteLostDCIs(t *testing.T) { agree(t, uplink.Dynamic) }

func TestBothEndsAgreeOnType1DespiteLostDCIs(t *testing.T) { agree(t, uplink.SemiStatic) }

func TestStationSetsTheSAI(t *testing.T) {
	for codebook, want := range map[uplink.Codebook][]int{uplink.Dynamic: {3, 0, 1, 2, 3, 0}, uplink.SemiStatic: {0, 0, 1, 1, 1, 1}} {
		for n, sai := range want {
			c, p := setup(func(c *uplink.Config, _ *Pool) { c.Codebook = codebook }).build()
			s, err := NewStation(c, p, 0)
			require.NoError(t, err)
			for i := range n {
				d := toSlot20(nr.Slot(7+i), 2)
				_, err := s.Send(&d)
				require.NoError(t, err)
				require.Equal(t, i%4, d.SAI)
			}
			g := uplink.PUSCH{Slot: 12, UplinkSlot: 20, SAI: new(int)}
			require.NoError(t, s.SendUplink(&g))
			require.Equal(t, sai, *g.SAI)
			_, err = s.Send(&uplink.DCI{Slot: 2100})
			require.NoError(t, err)
			require.Empty(t, s.slots, "after a second")
		}
	}
}
