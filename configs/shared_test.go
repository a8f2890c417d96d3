package configs

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
)

// parseShared reads lines of the unlicensed section, on 40 MHz in n46.
func parseShared(lines string) (*Config, error) {
	return Parse("u.yaml", []byte("version: 1\nextends: n46-40mhz\nunlicensed:\n  "+strings.ReplaceAll(lines, "; ", "\n  ")+"\n"))
}

func setsText(sets []nr.RBSet) string { return strings.ReplaceAll(describeSets(sets), "PRBs ", "") }

// TS 38.101-1 Table 5.3.3-2.
func TestNominalRBSets(t *testing.T) {
	for carrier, want := range map[string]string{
		"15 20": "0-105", "15 40": "0-104, 111-215",
		"30 20": "0-50", "30 40": "0-49, 56-105", "30 60": "0-49, 56-105, 112-161", "30 80": "0-49, 56-105, 111-160, 167-216",
		"30 100": "0-49, 56-105, 112-160, 167-216, 223-272",
		"60 20":  "0-23", "60 40": "0-22, 28-50", "60 60": "0-22, 28-50, 56-78", "60 80": "0-22, 28-50, 56-78, 84-106",
		"60 100": "0-22, 28-50, 56-78, 84-106, 112-134",
	} {
		scs, mhz, _ := strings.Cut(carrier, " ")
		for band, centre := range map[string]string{"n46": "5250MHz", "n96": "6525MHz", "n102": "6225MHz"} {
			for _, structure := range []string{"", "contiguousRB", "interlaceRB"}[:3-strings.Count(scs, "60")] {
				c := load(t, "band="+band, "frequency="+centre, "subcarrierSpacing="+scs, "bandwidth="+mhz+"MHz", dataStructure+"="+structure)
				require.Equal(t, []string{want, want}, []string{setsText(c.Shared.RBSets), setsText(c.Data.RBSets)}, carrier)
				require.Empty(t, c.Warnings, carrier)
			}
		}
	}
}

func TestConfiguredRBSets(t *testing.T) {
	const interlaces = dataStructure + ": interlaceRB; "
	for lines, want := range map[string][2]string{ // the bandwidth part's and the pool's
		guardBands + ": [{startCRB: 49, nrofCRBs: 7}]":               {"0-48, 56-105", "0-48, 56-105"},
		guardBands + ": '53:0'":                                      {"0-52, 53-105", "0-52, 53-105"},
		guardBands + ": '50:6'; offsetToCarrier: 9":                  {"0-49, 56-105", "0-49, 56-105"},
		"bwpStartPRB: 56; bwpSize: 50":                               {"0-49", "0-49"},
		"sl-NumSubchannel: 5":                                        {"0-49, 56-105", "0-49"},
		poolSets + ": [1]":                                           {"0-49, 56-105", "56-105"},
		interlaces + poolSets + ": [1]":                              {"0-49, 56-105", "56-105"},
		interlaces + "sl-StartRB-Subchannel: 0; sl-RB-Number: 50":    {"0-49, 56-105", "0-49"},
		interlaces + "sl-StartRB-Subchannel: 0; sl-NumSubchannel: 5": {"0-49, 56-105", "0-49, 56-105"},
	} {
		c, err := parseShared(lines)
		require.NoError(t, err, lines)
		require.Equal(t, want, [2]string{setsText(c.Shared.RBSets), setsText(c.Data.RBSets)}, lines)
		require.Equal(t, strings.Contains(lines, "53:0"), c.Shared.Access.NoGuardBands)
		require.Empty(t, c.Warnings, lines)
	}
}

func TestPlacesOfRepeatedBlocks(t *testing.T) {
	// A block from PRB 57 has subcarrier 66 at 5190 MHz + (57·12 + 66 − 636) · 30 kHz, which is ARFCN 746228.
	const rest = "; ssbStartPRB: 2; sl-AbsoluteFrequencySSB-NonAnchorList: [746228]; sl-SSSBPowerOffsetOfAnchorRBSet: value2"
	for _, lines := range []string{
		"sl-NumOfSSSBRepetition: [3, 2]; sl-GapBetweenSSSBRepetition: [4, 20]",
		"sl-RBSetConfigList: [{sl-RBSetIndex: 1, sl-NumOfSSSBRepetition: 2, sl-GapBetweenSSSBRepetition: 20}, {sl-RBSetIndex: 0, sl-NumOfSSSBRepetition-r18: 3, sl-GapBetweenSSSBRepetition: 4}]",
	} {
		c, err := parseShared(lines + rest)
		require.NoError(t, err)
		require.Equal(t, [][]nr.PRB{{17, 32}, {57, 88}}, [][]nr.PRB{c.Sync.Repeats, c.Sync.NonAnchor})
	}
}

func TestExtensionsByPriority(t *testing.T) {
	c, err := parseShared(cpeInitiate + "List: [{sl-Priority: 2, sl-CPE-StartingPositions: [3, 4]}, {sl-Priority: 8, sl-CPE-StartingPositions: 1}]")
	require.NoError(t, err)
	require.Equal(t, [8][]nr.CPE{1: {3, 4}, 7: {1}}, c.Shared.Initiate.ByPriority)
}

func TestDraftNamesMeanTheFinalOnes(t *testing.T) {
	base := []string{
		"band=n46", "frequency=5190MHz", "bandwidth=40MHz", "subcarrierSpacing=15", "sl-PSFCH-Period=1", dataStructure + "=interlaceRB", secondSymbol + "=5",
		"sl-NumOfSSSBRepetition=2", "sl-NumOfAdditionalSSSBOccasion=1", "sl-TransmissionStructureForPSFCH=commonInterlace",
	}
	for _, names := range [][2]string{
		{"sl-NumberRepeatedSSB=3", "sl-NumOfSSSBRepetition=3"},
		{"sl-GapRepeatedSSB=7", "sl-GapBetweenSSSBRepetition=7"},
		{"sl-CP-Extension-SSB=2", "sl-CPE-StartingPositionS-SSB=2"},
		{"sl-CP-Extension-PSFCH=2", "sl-CPE-StartingPositionPSFCH=2"},
		{"sl-NumAdditionalOccasionPerSSB=3", "sl-NumOfAdditionalSSSBOccasion=3"},
		{"sl-TimeGapAdditionalOccasion=9", "sl-GapOfAdditionalSSSB-Occasion=9"},
		{"sl-PowerOffsetAnchor=value1", "sl-SSSBPowerOffsetOfAnchorRBSet=value1"},
		{"sl-candidatePSFCH-Occasions=2", "sl-NumPSFCH-Occasions=o2"},
		{"sl-PSFCH-Type=type1", "sl-TransmissionStructureForPSFCH=dedicatedInterlace"},
		{"sl-PSFCH-Type=type2 sl-PSFCH-Type2-CommonInterlace=4", "sl-PSFCH-CommonInterlaceIndex=4"},
		{"sl-PSFCH-Type2-DedicatedPRB=5", "sl-NumDedicatedPRBs-ForPSFCH=prb5"},
		{"transmissionStructureForPSCCHandPSSCH=contiguousRB", "sl-TransmissionStructureForPSCCHandPSSCH=contiguousRB"},
		{"numInterlacePerSubchannel=2", "sl-NumInterlacePerSubchannel=sc2"},
		{"intraCellGuardBandsSL-List=104:7", "sl-IntraCellGuardBandsSL-List=104:7"},
		{"startingSymbolFirst=1", "sl-StartingSymbolFirst=sym1"},
		{"startingSymbolSecond=3", "sl-StartingSymbolSecond=sym3"},
		{"numRefSymbolLength=12", "sl-NumRefSymbolLength=sym12"},
		{"numRefPRBOfInterlace=11", "sl-NumReferencePRBs-OfInterlace=prb11"},
		{"CPEStartingPositionsPSCCH-PSSCH-InitiateCOT=[1,2]", "sl-CPE-StartingPositionsPSCCH-PSSCH-InitiateCOT-List=[1,2]"},
		{"CPEStartingPositionsPSCCH-PSSCH-SharedCOT=[1,2]", "sl-CPE-StartingPositionsPSCCH-PSSCH-WithinCOT-List=[1,2]"},
		{"DefaultCPEStartingPositionsPSCCH-PSSCH-InitiateCOT=3", "sl-CPE-StartingPositionsPSCCH-PSSCH-InitiateCOT-Default=3"},
		{"DefaultCPEStartingPositionsPSCCH-PSSCH-SharedCOT=3", "sl-CPE-StartingPositionsPSCCH-PSSCH-WithinCOT-Default=3"},
	} {
		final := load(t, slices.Concat(base, names[1:])...)
		require.Equal(t, final, load(t, slices.Concat(base, strings.Fields(names[0]))...), names)
		require.NotEqual(t, final, load(t, base...), names)
	}
}

func TestErrorsInSharedSpectrum(t *testing.T) {
	const interlaces, common = dataStructure + ": interlaceRB; ", psfchStructure + ": commonInterlace; "
	for lines, want := range map[string]string{
		guardBands + ": '20:6'":                                                  "leaves an RB set of 80 PRBs",
		guardBands + ": ['50:6', '40:6']":                                        "leaves an RB set of -16 PRBs",
		guardBands + ": ['50:6', '274:15']":                                      "leaves an RB set of 218 PRBs",
		interlaces + "subcarrierSpacing: 60":                                     "interlaceRB needs 15 or 30 kHz",
		common + "subcarrierSpacing: 60":                                         "needs 15 or 30 kHz",
		poolSets + ": [0, 2]; bandwidth: 60MHz":                                  "must be adjacent",
		poolSets + ": [2]":                                                       "from 0 to 1",
		poolSets + ": [0]; sl-NumSubchannel: 8":                                  "gives it only PRBs 0-49",
		interlaces + "sl-StartRB-Subchannel: 200":                                "RB sets",
		interlaces + "sl-FreqResourcePSCCH: 12":                                  "sl-FreqResourcePSCCH",
		secondSymbol + ": 4; " + firstSymbol + ": 4":                             "must come after the first",
		secondSymbol + ": 7; sl-LengthSymbols: 13":                               "leave 6 symbols",
		"sl-NumOfSSSBRepetition: 4; sl-GapBetweenSSSBRepetition: 3":              "must lie within an RB set of its own",
		"ssbStartPRB: 45":                                                        "must lie within an RB set of its own",
		"ssbNonAnchorStartPRBs: 0":                                               "must lie within an RB set of its own",
		"sl-RBSetConfigList: [{sl-NumOfSSSBRepetition: 2}]":                      "needs sl-RBSetIndex",
		"sl-RBSetConfigList: [{sl-RBSetIndex: 0, sl-NumOfSSSBRepetition: 12}]":   "from 1 to 9",
		"sl-NumOfAdditionalSSSBOccasion: 1; sl-GapOfAdditionalSSSB-Occasion: 79": "two S-SSB occasions fall in slot 83",
		psfchStructure + ": dedicatedInterlace":                                  "HARQ-ACK needs 10 interlaces",
		psfchOccasions + ": 2; sl-PSFCH-RB-Set: 0-9,56-63":                       "needs one for each",
		"sl-PSFCH-RB-Set: 0-9":                                                   "has 0 PRBs in RB set 1",
		"sl-PSFCH-RB-Set: 0-9,56-63; sl-IUC-RB-SetList: ['9-18,64-71']":          "share PRB 9",
		common + commonIndex + ": 5":                                             "from 0 to 4",
		common + dedicatedPRBs + ": 5; sl-PSFCH-RB-Set: 1-9":                     "sl-PSFCH-RB-Set has",
		cpeInitiate + "Default: 9":                                               "0 to 8 at 30 kHz",
		cpeWithin + "List: [{sl-Priority: 1}]":                                   "needs sl-Priority and sl-CPE-StartingPositions",
		"cotSharing: true":                                                       "cotSharing needs",
		"sl-LBT-FailureInstanceMaxCount: 4; sl-LBT-RecoveryTimer: 33":            "sl-LBT-RecoveryTimer",
		"sl-MaxEnergyDetectionThreshold: -40":                                    "-85 to -52",
	} {
		_, err := parseShared(lines)
		require.ErrorContains(t, err, want, lines)
		require.ErrorContains(t, err, "u.yaml:", lines)
	}
}

func TestWarningsInSharedSpectrum(t *testing.T) {
	for lines, want := range map[string]string{
		"sl-StartRB-Subchannel: 3":        "does not fill its RB sets",
		"bwpSize: 80":                     "does not start and end with RB sets",
		"bandwidth: 30MHz":                "no nominal guard bands",
		guardBands + ": '51:4'":           "fewer than 5 PRBs",
		"ssbNonAnchorStartPRBs: 60":       "no other gets a block",
		referenceLength + ": 12":          "counts only with",
		"sl-CPE-StartingPositionPSFCH: 3": "only the drafts",
		psfchOccasions + ": 2; " + harqLists + ": ['0-9,56-63', '9-18,64-71']": "PRBs of an earlier one",
		psfchStructure + ": commonInterlace; sl-PSFCH-RB-Set: 0-9,56-63":       "PRBs of the common interlace",
	} {
		c, err := parseShared(lines)
		require.NoError(t, err, lines)
		require.Contains(t, strings.Join(c.Warnings, "\n"), want)
	}
}
