package feedback_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
)

const (
	interlaced = " sl-TransmissionStructureForPSCCHandPSSCH=interlaceRB "
	common     = " sl-TransmissionStructureForPSFCH=commonInterlace "
)

// From slot 4 on, k is the slot less 2. With a period of 2, slot 10 is answered in slot 12 with
// i = 1, and slot 11 in slot 14 with i = 0.
func sharedMapper(t *testing.T, preset, sets string) *feedback.Mapper {
	t.Helper()
	c, err := configs.Load(preset, strings.Fields(sets)...)
	require.NoError(t, err)
	return sched.NewRules(c.Config).Feedback
}

func sent(slot nr.Slot, at sci.Place, source int) feedback.PSSCH {
	return feedback.PSSCH{Allocation: feedback.Allocation{Slot: slot, Place: at}, SourceID: source, Cast: nr.Unicast}
}

func describe(r feedback.Resource) string {
	return fmt.Sprintf("slot %d, PRBs %v, m0 %d", r.Slot, r.PRBs, r.M0)
}

func TestEachStructureWorkedFromTheText(t *testing.T) {
	const (
		// RB set 0 has sub-channels 0 to 4, and RB set 1 has 6 to 9.
		onePRB = "sl-NumPSFCH-Occasions=2 sl-PSFCH-RB-SetList=[20-49,0-19] bwpSize=50"
		both   = "sl-PSFCH-RB-Set=0-19,56-71 "
		alloc  = " sl-PSFCH-CandidateResourceType=allocSubCH"
		// The RB sets are 0-104 and 111-215. Each has ten interlaces, in five sub-channels.
		dedicated = interlaced + "subcarrierSpacing=15 sl-NumInterlacePerSubchannel=2 sl-PSFCH-Period=1 sl-TransmissionStructureForPSFCH=dedicatedInterlace"
		// Interlaces 1 to 4 give five subsets each in an RB set, and so two for a sub-channel and slot.
		subsets = interlaced + common + "sl-NumDedicatedPRBs-ForPSFCH=2"
	)
	for name, c := range map[string]struct {
		sets             string
		slot             nr.Slot
		at               [4]int // sub-channel, their number, RB set, their number
		source, occasion int
		want             string
	}{
		"j counts within the RB set: (1 + 1·2)·2 + 1": {both, 10, [4]int{7, 1}, 3, 1, "slot 12, PRBs 63, m0 3"},
		"the sub-channel in the guard adds nothing":   {both + alloc, 11, [4]int{4, 3}, 6, 1, "slot 14, PRBs 56, m0 3"},
		"occasion 1 has three PRBs for each":          {onePRB, 10, [4]int{1, 1}, 5, 1, "slot 12, PRBs 31, m0 3"},
		"occasion 2 has two, and keeps i":             {onePRB, 10, [4]int{1, 1}, 5, 2, "slot 14, PRBs 7, m0 0"},
		"startSubCH: 13 mod 4 in the lowest RB set":   {dedicated, 10, [4]int{1, 2, 0, 2}, 13, 1, "slot 12, PRBs 3,13,23,33,43,53,63,73,83,93,103, m0 0"},
		"by interlace, then RB set, then pair":        {dedicated + alloc, 10, [4]int{1, 2, 0, 2}, 13, 1, "slot 12, PRBs 113,123,133,143,153,163,173,183,193,203,213, m0 3"},
		"occasion 2 has interlaces 5 to 9":            {dedicated + " sl-NumPSFCH-Occasions=2", 10, [4]int{3, 1, 0, 1}, 0, 2, "slot 13, PRBs 8,18,28,38,48,58,68,78,88,98, m0 0"},
		"subset 7 is the third of interlace 2":        {subsets, 10, [4]int{1, 1, 0, 1}, 1, 1, "slot 12, PRBs 22,27, m0 0"},
		"the same subset in the upper RB set":         {subsets, 10, [4]int{1, 1, 1, 1}, 3, 1, "slot 12, PRBs 77,82, m0 3"},
		"subsets over two RB sets: 6 of 8":            {subsets + alloc, 11, [4]int{0, 1, 0, 2}, 6, 1, "slot 14, PRBs 56,61, m0 3"},
		"four occasions":                              {interlaced + common + "sl-NumPSFCH-Occasions=4", 11, [4]int{4, 1, 0, 1}, 0, 4, "slot 20, PRBs 44, m0 0"},
	} {
		p := sent(c.slot, sci.Place{Subchannel: c.at[0], Subchannels: c.at[1], RBSet: c.at[2], RBSets: c.at[3]}, c.source)
		r, err := sharedMapper(t, "n46-40mhz", c.sets).At(c.occasion, p, 0, false)
		require.NoError(t, err, name)
		require.Equal(t, c.want, describe(r), name)
	}
}

func TestCommonPRBsNearADedicatedOneAreLeftOut(t *testing.T) {
	for _, c := range []struct {
		sets               string
		first, step        nr.PRB // of the common interlace, which has ten PRBs
		dedicated, without []nr.PRB
	}{
		{"", 1, 5, []nr.PRB{23}, []nr.PRB{21}},
		{"", 1, 5, []nr.PRB{24, 29}, []nr.PRB{26, 31}},
		{"", 1, 5, []nr.PRB{2}, []nr.PRB{1}}, // 46 − 2 = 44
		{"", 1, 5, []nr.PRB{3}, nil},         // 46 − 3 is too few
		{"", 1, 5, []nr.PRB{45}, []nr.PRB{46}},
		{"", 1, 5, []nr.PRB{44}, nil},
		{"", 1, 5, []nr.PRB{49}, nil},                             // three away
		{"subcarrierSpacing=15", 7, 10, []nr.PRB{9}, []nr.PRB{7}}, // 97 − 9 = 88
		{"subcarrierSpacing=15", 7, 10, []nr.PRB{10}, nil},
		{"subcarrierSpacing=15", 7, 10, []nr.PRB{12}, []nr.PRB{17}},
		{"subcarrierSpacing=15", 7, 10, []nr.PRB{52}, []nr.PRB{47, 57}},
	} {
		var dedicated, want nr.PRBSet
		for i := range nr.PRB(10) {
			want.Add(c.first + i*c.step)
		}
		for _, prb := range c.without {
			want = want.Without(nr.PRBRange(prb, 1))
		}
		for _, prb := range c.dedicated {
			dedicated.Add(prb)
		}
		m := sharedMapper(t, "n46-20mhz", fmt.Sprint(c.sets, common, "sl-PSFCH-CommonInterlaceIndex=", c.first))
		require.Equal(t, want.String(), m.Common(dedicated).String(), c)
	}
	require.Equal(t, "60,65,70,75,85,90,95,100,105", sharedMapper(t, "n46-40mhz", common).Common(nr.PRBRange(81, 1)).String(), "only its own RB set")
}

func TestConflictInformationOverFourOccasions(t *testing.T) {
	const sets = "sl-SubchannelSize=25 sl-NumPSFCH-Occasions=4 sl-IUC-RB-SetList=[16-19,20-23,24-27,28-31] sl-PSFCH-Occasion="
	p := sent(10, sci.Place{Subchannel: 1, Subchannels: 1}, 1)
	p.Reserved = feedback.Allocation{Slot: 21, Place: sci.Place{Subchannels: 1}} // T3 is 5 slots
	for kind, want := range map[string][4]string{
		"0": {"slot 12, PRBs 19, m0 3", "slot 14, PRBs 23, m0 3", "slot 16, PRBs 27, m0 3", feedback.ErrT3.Error()},
		"1": {feedback.ErrMinGap.Error(), "slot 12, PRBs 20, m0 3", "slot 14, PRBs 24, m0 3", "slot 16, PRBs 28, m0 3"},
	} {
		m := sharedMapper(t, "n46-20mhz", sets+kind)
		for n := range want {
			if r, err := m.At(n+1, p, 5, true); err != nil {
				require.EqualError(t, err, want[n])
			} else {
				require.Equal(t, want[n], describe(r))
			}
		}
		first, err := m.Resource(p, 0, true)
		require.NoError(t, err)
		require.Equal(t, nr.Slot(12), first.Slot)
		_, err = m.At(5, p, 0, true)
		require.ErrorIs(t, err, feedback.ErrOccasion)
	}
}
