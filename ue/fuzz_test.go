package ue_test

import (
	"encoding/binary"
	"encoding/json"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/radiotest"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/ue"
)

const twoWay = `
traffic: [{destination: 1, bytes: 20, period: 1ms, delayBudget: 4}]
sl-MultiReserveResource: true
sl-ResourceReservePeriodList: [0, 5, 20]
`

// variants are a licensed pool with inter-UE coordination, an interlaced one in shared spectrum, and a dialect's.
func variants(f *testing.F) []*configs.Config {
	f.Helper()
	shared, err := configs.Parse("shared.yaml", []byte("version: 1\nextends: n46-20mhz\n"+twoWay), "channelAccess=false", "cotSharing=true",
		"sl-TransmissionStructureForPSCCHandPSSCH=interlaceRB", "sl-TransmissionStructureForPSFCH=commonInterlace", "sl-StartingSymbolSecond=4",
		"sl-NumOfSSSBRepetition=2", "sl-CPE-StartingPositionPSFCH=1")
	require.NoError(f, err)
	return []*configs.Config{
		config(f, twoWay, "sl-MaxNumPerReserve=3", "sl-RB-SetPSFCH=16-19", "sl-IUC-Explicit=enabled", "sl-Additional-MCS-Table=qam256"),
		shared,
		config(f, "traffic: [{destination: 1, bytes: 20, period: 1ms}]", "dialect=oai-sl-1.0", "sl-NumSubchannel=1", "sl-SubchannelSize=20"),
	}
}

// hearAll plays samples to a listener and to a UE that takes part. Each event must be printable.
func hearAll(t *testing.T, c *configs.Config, x []complex64, start *nr.Slot) (all log) {
	t.Helper()
	for _, role := range []configs.Role{configs.RoleListen, configs.RoleUE} {
		u, err := ue.New(c, &tape{rate: c.Carrier.SampleRate(), heard: x}, ue.Options{Role: role, Start: start, Emit: func(e ue.Event) {
			_, err := json.Marshal(e)
			require.NoError(t, err)
			require.NotContains(t, e.String(), "%!")
			if e.PSSCH.Data = slices.Clone(e.PSSCH.Data); e.Dir == ue.RX {
				all.add(e)
			}
		}})
		require.NoError(t, err)
		require.NoError(t, u.Run(t.Context()))
		_, err = json.Marshal(u.Summary())
		require.NoError(t, err)
	}
	return all
}

// generate returns a plan's slot, and silence for some more.
func generate(t *testing.T, c *configs.Config, p *sched.Plan, slots nr.Slot) []complex64 {
	t.Helper()
	out := &tape{rate: c.Carrier.SampleRate()}
	g, err := ue.NewGenerator(c, out, p.Slot-1, nil)
	require.NoError(t, err)
	require.NoError(t, g.Send(p))
	return append(out.sent, make([]complex64, int(g.Start(p.Slot+slots))-len(out.sent))...)
}

// FuzzSamplesOfALink writes arbitrary numbers over a link's samples, which must give its blocks or none.
func FuzzSamplesOfALink(f *testing.F) {
	all := variants(f)
	clean, blocks := make([][]complex64, len(all)), make([][]string, len(all))
	for i, c := range all {
		out := &tape{rate: c.Carrier.SampleRate(), heard: make([]complex64, int(c.Carrier.SampleRate())*6/1000)}
		var sent log
		u, err := ue.New(c, out, ue.Options{Role: configs.RoleSyncRef, Emit: func(e ue.Event) {
			e.PSSCH.Data = slices.Clone(e.PSSCH.Data)
			sent.add(e)
		}})
		require.NoError(f, err)
		require.NoError(f, u.Run(f.Context()))
		clean[i], blocks[i] = append(out.sent, make([]complex64, slotSamples)...), radiotest.Data(sent)
		require.NotEmpty(f, blocks[i])
		f.Add(uint8(i), uint16(0), uint16(0), uint16(0), []byte{})
		f.Add(uint8(i), uint16(40000), uint16(9000), uint16(2), []byte("\xff\xff\xff\x7f\x00\x00\x80\x7f\x01\x00\x00\x00\xff\xff\x7f\x4f"))
	}
	f.Fuzz(func(t *testing.T, variant uint8, from, count, skip uint16, raw []byte) {
		i := int(variant) % len(all)
		x, words := slices.Clone(clean[i]), len(raw)/4
		word := func(n int) float32 { return math.Float32frombits(binary.LittleEndian.Uint32(raw[n%words*4:])) }
		for n := 0; words > 0 && n < int(count); n++ {
			x[(int(from)*len(x)>>16+n*(1+int(skip)))%len(x)] = complex(word(2*n), word(2*n+1))
		}
		heard := radiotest.Data(hearAll(t, all[i], x, new(nr.Slot)))
		if require.Subset(t, blocks[i], heard); words == 0 {
			require.NotEmpty(t, heard)
		}
	})
}

// FuzzMIB has a UE follow a block with any identity and any MIB.
func FuzzMIB(f *testing.F) {
	all := variants(f)
	f.Add(uint8(0), uint16(336), uint32(0xffffffff))
	f.Add(uint8(1), uint16(0), uint32(0x0007fe4c))
	f.Add(uint8(2), uint16(671), uint32(0x38480000))
	f.Fuzz(func(t *testing.T, variant uint8, id uint16, mib uint32) {
		c := all[int(variant)%len(all)]
		block := sched.SSB{ID: nr.SLSSID(id % nr.SLSSIDs), MIB: nr.MIB(mib), Power: c.Power.Class}
		heard := hearAll(t, c, generate(t, c, &sched.Plan{Slot: 3, SendSSB: true, SSB: block}, 12), nil).only(ue.EventSSB, ue.RX)
		require.Len(t, heard, 2)
		for _, e := range heard {
			require.Equal(t, []int{int(block.ID), int(block.MIB)}, []int{int(e.SSB.ID), int(e.SSB.MIB)})
		}
	})
}

func fillBits(b sci.Bits, raw []byte) *sci.Bits {
	for i := range min(b.Len, 8*len(raw)) {
		b.Bit[i] = raw[i/8] >> (7 - i%8) & 1
	}
	return &b
}

// FuzzPeer has a UE act on any SCIs and any transport block whose CRCs hold.
func FuzzPeer(f *testing.F) {
	all := variants(f)
	for i := range uint8(len(all)) {
		f.Add(i, []byte{}, []byte("\x00\x04\x00\x03\xa0"), []byte("\x10\x00\x00\x00\x04\x02hi"))
	}
	f.Add(uint8(0), []byte("\x00\x01\x00"), []byte("\x00\x04\x00\x03\xff\xff\xff\xff\xff\xff\xff\xff"), []byte("\x10\x00\x00\x00\x3d\xff\xff"))
	f.Fuzz(func(t *testing.T, variant uint8, first, second, data []byte) {
		c := all[int(variant)%len(all)]
		pool, slot := &c.Data, nr.Slot(10+variant>>7)
		sent := sci.Transmission{Slot: slot, HasPSFCH: sched.NewRules(c.Config).Feedback.HasPSFCH(slot), SCI1: pool.Unpack1(fillBits(pool.Pack1(sci.Format1A{}), first))}
		if sent.SCI1.Layers = 1; pool.Check(&sent) != nil {
			t.Skip("no transmitter can send it")
		}
		sent.SCI2 = pool.Unpack2(&sent.SCI1, fillBits(pool.Pack2(&sent.SCI1, sci.Format2{}), second))
		size, err := pool.SizeOf(&sent)
		if err != nil {
			t.Skip("no transmitter can send it")
		}
		sent.Data = make([]byte, size.Bits/8)
		copy(sent.Data, data)
		x := generate(t, c, &sched.Plan{Slot: slot, SendPSSCH: true, PSSCH: sent, PSSCHPower: c.Power.Class}, 12)
		require.Subset(t, []string{string(sent.Data)}, radiotest.Data(hearAll(t, c, x, new(slot-1))))
	})
}
