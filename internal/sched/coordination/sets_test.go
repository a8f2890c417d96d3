package coordination

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/slphy/slphy/internal/sched/sensor"
	"github.com/slphy/slphy/internal/seeded"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/iuc"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
)

func claim(slot pool.Index, subchannel, subchannels, period int) sensor.Claim {
	return sensor.Claim{Resource: sensing.Resource{Slot: slot, Place: sci.Place{Subchannel: subchannel, Subchannels: subchannels}}, Period: period}
}

func TestFieldsOfASet(t *testing.T) {
	p, slots := testPool()
	claims := []sensor.Claim{claim(1003, 1, 2, 50), claim(1007, 3, 2, 50), claim(1013, 2, 2, 50), claim(1043, 4, 1, 0), claim(1074, 2, 1, 0)}
	want := sci.Provided{Reference: sci.SlotField{DFN: 50, Slot: 3}, FirstLocation: 40, Combinations: [2]sci.Combination{
		{Assignment: sci.Assignment{TRIV: 30*(10-4-1) + 4 + 31, FRIV: 3 + 2*4 + 25}, Period: 2, Subchannel: 1},
		{Assignment: sci.Assignment{TRIV: 31, FRIV: 2}, Subchannel: 4},
	}}
	require.Equal(t, want, Codec{p, slots}.Pack(slices.Clone(claims)))
	set := Codec{p, slots}.Unpack(&want, iuc.Preferred, 990)
	require.Equal(t, claims, set.All())
}

func interlace(p *sci.Pool) {
	p.Shared = sci.Shared{RBSets: []nr.RBSet{{First: 0, Size: 50}, {First: 56, Size: 50}}, Structure: sci.InterlaceRB, PerSubchannel: 1}
}

func TestRBSetFieldsOfASet(t *testing.T) {
	p, slots := testPool()
	interlace(p)
	claims := []sensor.Claim{claim(20, 0, 1, 0), claim(21, 0, 1, 0), claim(22, 0, 1, 0), claim(23, 0, 1, 0)}
	for i, sets := range [][2]int{{1, 1}, {0, 1}, {1, 1}, {0, 2}} {
		claims[i].RBSet, claims[i].RBSets = sets[0], sets[1]
	}
	v := Codec{p, slots}.Pack(claims).Combinations
	require.Equal(t, []int{1, 0 + 1*2, 0, 2 * 2}, []int{v[0].RBSet, v[0].RBSetFRIV, v[1].RBSet, v[1].RBSetFRIV})
}

func TestSetSurvivesItsSCI(t *testing.T) {
	p, slots := testPool()
	interlace(p)
	codec, first := Codec{p, slots}, &sci.Format1A{Format: sci.Format2C}
	seeded.Check(t, func(t *rapid.T) {
		now := rapid.SampledFrom([]pool.Index{0, 20400, 3*20480 - 1}).Draw(t, "now") // the DFN wraps at 20480
		claims := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) sensor.Claim {
			c := claim(now+pool.Index(rapid.IntRange(1, 300).Draw(t, "slot")), rapid.IntRange(0, 3).Draw(t, "start"), rapid.IntRange(1, 2).Draw(t, "length"), 50*rapid.IntRange(0, 1).Draw(t, "period"))
			c.RBSet = rapid.IntRange(0, 1).Draw(t, "set")
			c.RBSets = rapid.IntRange(1, 2-c.RBSet).Draw(t, "sets")
			return c
		}), 1, 12).Draw(t, "claims")
		bits := p.Pack2(first, sci.Format2{Provided: codec.Pack(slices.Clone(claims))})
		got := p.Unpack2(first, &bits)
		set := codec.Unpack(&got.Provided, iuc.NonPreferred, nr.Slot(now))
		require.Positive(t, set.Count)
		require.Subset(t, claims, set.All())
	})
}

func TestAnyBitsGiveASetWithinThePool(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		p, slots := testPool()
		if rapid.Bool().Draw(t, "interlaced") {
			interlace(p)
		}
		first := &sci.Format1A{Format: sci.Format2C}
		bits := sci.Bits{Len: p.Len2(first)}
		copy(bits.Bit[:], rapid.SliceOfN(rapid.ByteRange(0, 1), bits.Len, bits.Len).Draw(t, "bits"))
		got := p.Unpack2(first, &bits)
		set := Codec{p, slots}.Unpack(&got.Provided, iuc.Preferred, 0)
		for _, c := range set.All() {
			require.True(t, p.Contains(c.Place))
		}
	})
}

func newAdviser(c iuc.Scheme1, heard ...sensor.SCI) *Adviser {
	p, slots := testPool()
	sensor := sensor.New(*thresholds(), p, slots)
	for _, one := range heard {
		sensor.Hear(one)
	}
	return NewAdviser(c, sensor, slots, rand.New(rand.NewPCG(1, 2)))
}

func TestPreferredSet(t *testing.T) {
	for allowsOwn, want := range map[bool][]sensor.Claim{false: {claim(1002, 3, 2, 0)}, true: {claim(1002, 3, 2, 0), claim(1003, 0, 2, 0)}} {
		a := newAdviser(iuc.Scheme1{AllowsOwn: allowsOwn},
			sensor.SCI{Claim: claim(902, 0, 3, 50), Priority: 1, RSRP: -60}, sensor.SCI{Claim: claim(903, 2, 3, 50), Priority: 1, RSRP: -60})
		a.sensor.Percentage[0] = 10
		r := &sensor.Request{Now: 1000, First: 1002, Last: 1003, Priority: 1, Shape: sci.Place{Subchannels: 2}}
		require.ElementsMatch(t, want, a.Preferred(r, []sensor.Claim{claim(993, 0, 5, 5)}))
	}
	r := &sensor.Request{Now: 1000, First: 1003, Last: 1003, Priority: 1, Shape: sci.Place{Subchannels: 2}}
	require.Empty(t, newAdviser(iuc.Scheme1{}).Preferred(r, []sensor.Claim{claim(1003, 0, 5, 0)}), "the UE sends in the only slot")
}

func TestNonPreferredSet(t *testing.T) {
	c := iuc.Scheme1{Above: [8]nr.DBm{-70, -50}, Below: [8]nr.DBm{-90, -120}}
	a := newAdviser(c,
		sensor.SCI{Claim: claim(901, 0, 1, 50), Priority: 1, RSRP: -69},
		sensor.SCI{Claim: claim(902, 0, 1, 50), Priority: 1, RSRP: -70},
		sensor.SCI{Claim: claim(903, 0, 1, 50), Priority: 2, RSRP: -69},
		sensor.SCI{Claim: claim(904, 0, 1, 50), Priority: 1, RSRP: -91, ForMe: true},
		sensor.SCI{Claim: claim(905, 0, 1, 50), Priority: 1, RSRP: -91},
		sensor.SCI{Claim: claim(906, 0, 1, 50), Priority: 2, RSRP: -91, ForMe: true},
		sensor.SCI{Claim: claim(907, 0, 1, 50), Priority: 1, RSRP: -60, SourceID: 7},
		sensor.SCI{Claim: claim(950, 0, 1, 50), Priority: 1, RSRP: -60},
		sensor.SCI{Claim: claim(998, 2, 1, 5), Priority: 1, RSRP: -60},
	)
	got := a.NonPreferred(&sensor.Request{Now: 1000, First: 1001, Last: 1040}, []sensor.Claim{claim(930, 0, 5, 50), claim(1041, 0, 5, 0)}, 7)
	require.ElementsMatch(t, []sensor.Claim{claim(1001, 0, 1, 50), claim(1004, 0, 1, 50), claim(1008, 2, 1, 5), claim(1030, 0, 5, 50)}, got)
}
