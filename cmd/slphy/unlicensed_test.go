package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func unlicensedFlags(sets string) string {
	long := strings.NewReplacer("data=", "sl-TransmissionStructureForPSCCHandPSSCH=", "psfch=", "sl-TransmissionStructureForPSFCH=")
	return " --config n46-40mhz " + strings.Join(append([]string{""}, strings.Fields(long.Replace(sets))...), " --set ")
}

// requireExtension checks a measured CP extension against the one that was sent.
func requireExtension(t *testing.T, sent, found event) {
	t.Helper()
	var want, got float64
	require.NoError(t, json.Unmarshal(sent["cpeNs"], &want))
	require.NoError(t, json.Unmarshal(found["cpeNs"], &got))
	require.InDelta(t, want, got, 150)
	require.Equal(t, sent["cpe"], found["cpe"])
}

func TestUnlicensedPSSCHThroughGenDecodeAndExplain(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, c := range []struct{ sets, flags, want string }{
		{"", "--rb-set 1 --subchannel 1 --cpe 1", "subchannel=7 prbs=[70,71,72,73,74,75,76,77,78,79]"},
		{"data=contiguousRB", "--subchannel 4 --subchannels 3 --cpe 6", "subchannel=4 subchannels=3"},
		{"data=contiguousRB sl-StartRB-Subchannel=3", "--subchannel 3 --subchannels 2", "prbs=[33,34,35,36,37,38,39,40,41,42,43,44,45,46,47,48,49]"},
		{"data=interlaceRB", "--rb-set 1 --subchannel 2 --cpe 3", "rbSet=1 prbs=[57,62,67,72,77,82,87,92,97,102]"},
		{"data=interlaceRB bandwidth=100MHz frequency=5250MHz", "--rb-set 1 --rb-sets 4 --subchannels 5 --cpe 2", "rbSet=1 subchannels=5"},
		{"data=interlaceRB subcarrierSpacing=15 sl-NumInterlacePerSubchannel=2 sl-FreqResourcePSCCH=15 sl-PSFCH-Period=0", "--subchannel 4 --cpe 5", "subchannel=4"},
		{"data=interlaceRB sl-StartingSymbolSecond=5 sl-NumRefSymbolLength=10 sl-PSFCH-Period=0", "--second-symbol --cpe 4", "subchannel=0"},
		{"data=contiguousRB subcarrierSpacing=60 sl-StartingSymbolFirst=1 sl-StartingSymbolSecond=3 sl-PSFCH-Period=0", "--second-symbol --rb-set 1 --cpe 3", "subchannel=3"},
	} {
		config := unlicensedFlags(c.sets)
		sent := events(t, 0, "gen pssch --at 1.5 --out a.sigmf-meta "+c.flags+config)
		found := events(t, 0, "decode a.sigmf-meta --start 1.4"+config)
		require.Len(t, found, 3, c)
		requireFields(t, found[1], c.want+" crcOk=true data="+string(sent[1]["data"])+" sci2="+string(sent[1]["sci2"]))
		requireExtension(t, sent[1], found[1])
		requireFields(t, events(t, 0, "explain tbs --at 1.5 "+c.flags+config)[0], "tbs="+string(found[1]["tbs"]))
		slphy(t, 0, "explain carrier"+config)
	}
}

// R.PSSCH.2-1.6 of TS 38.101-4 A.6, on the interlace that has 11 PRBs.
func TestUnlicensedReferenceChannel(t *testing.T) {
	config := unlicensedFlags("bandwidth=20MHz data=interlaceRB sl-NumReferencePRBs-OfInterlace=11 psfch=commonInterlace sl-PSFCH-Period=4 betaOffsetIndicator=0")
	requireFields(t, events(t, 0, "explain tbs --mcs 11 --at 0.1"+config)[0], "tbs=928 channelBits=2424")
	requireFields(t, events(t, 0, "explain tbs --mcs 11 --at 0.2"+config)[0], "tbs=1544 channelBits=4008")
}

func TestUnlicensedPSFCHThroughGenDecodeAndExplain(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, c := range []struct{ sets, flags, start, want string }{
		{"sl-NumPSFCH-Occasions=2 sl-CPE-StartingPositionPSFCH=2", "--rb-set 1 --subchannel 1 --occasion 2", "0.13", `slot=14 prbs=[89] occasion=2 value="ack"`},
		{"data=interlaceRB psfch=dedicatedInterlace sl-PSFCH-Period=1 sl-CPE-StartingPositionPSFCH=1", "--rb-set 1 --subchannel 4 --source-id 1 --harq nack", "0.11",
			`slot=12 prbs=[59,64,69,74,79,84,89,94,99,104] m0=3 value="nack"`},
		{"data=interlaceRB psfch=commonInterlace sl-NumDedicatedPRBs-ForPSFCH=2 sl-PSFCH-PowerOffset=6", "--subchannel 1 --source-id 1", "0.11", "slot=12 prbs=[22,27] m0=0"},
		{"data=interlaceRB sl-NumPSFCH-Occasions=2 sl-IUC-RB-SetList=[0-9,10-19] sl-PSFCH-Occasion=1 sl-RBSetIndexOfResourcePool=1", "--conflict --reserved-at 1.1 --reserved-subchannel 2 --reserved-rb-set 0 --occasion 2", "0.15",
			`slot=16 prbs=[70] occasion=2 value="conflict"`},
	} {
		config := unlicensedFlags(c.sets)
		sent := events(t, 0, "gen psfch --pssch-at 0.10 --out a.sigmf-meta "+c.flags+config)
		found := events(t, 0, "decode a.sigmf-meta --start "+c.start+config)
		explained := events(t, 0, "explain psfch --pssch-at 0.10 "+c.flags+config)
		require.Equal(t, []int{2, 1}, []int{len(found), len(explained)}, c)
		for _, e := range []event{sent[0], found[0], explained[0]} {
			requireFields(t, e, c.want)
		}
		requireExtension(t, sent[0], found[0])
		slphy(t, 0, "explain psfch --pssch-at 0.10 "+c.flags+config)
	}
}

func TestUnlicensedSSBThroughGenDecodeAndExplain(t *testing.T) {
	t.Chdir(t.TempDir())
	config := unlicensedFlags("sl-NumOfSSSBRepetition=2 sl-GapBetweenSSSBRepetition=9 ssbNonAnchorStartPRBs=60 sl-SSSBPowerOffsetOfAnchorRBSet=value2 " +
		"sl-NumOfAdditionalSSSBOccasion=1 sl-GapOfAdditionalSSSB-Occasion=3 sl-CPE-StartingPositionS-SSB=2")
	sent := events(t, 0, "gen ssb --at 0.7 --out a.sigmf-meta"+config)
	requireFields(t, sent[0], "blocks=4 additionalOccasion=1 dbm=13.98")
	found := events(t, 0, "decode a.sigmf-meta"+config)
	requireFields(t, found[0], `type="ssb" slot=7 blocks=2`)
	requireExtension(t, sent[0], found[0])
	require.Len(t, events(t, 0, "decode a.sigmf-meta"), 5, "without a configuration, each block is found on its own")
	text, _ := slphy(t, 0, "explain ssb"+config)
	require.Contains(t, text, "PRBs 60-70,80-90")
}

func TestRBSetFlagWithContiguousSubchannels(t *testing.T) {
	config := unlicensedFlags("")
	for _, flags := range []string{"--rb-set 1 --subchannel 1", "--rb-set 1 --subchannel 7", "--subchannel 7"} {
		requireFields(t, events(t, 0, "explain psfch "+flags+config)[0], "psschSubchannel=7")
	}
	for flags, want := range map[string]string{
		"--rb-set 1 --subchannel 4": "0 to 3 within it, which are the pool's 6 to 9",
		"--rb-set 0 --subchannel 7": "allowed: 0 to 4",
		"--subchannel 5":            "guard band",
		"--rb-set 2":                "allowed: 0 to 1",
		"--rb-sets 2":               "--rb-sets is 2",
		"--occasion 2":              "--occasion is 2",
	} {
		_, errs := slphy(t, 2, "explain psfch "+flags+config)
		require.Contains(t, errs, want)
	}
}
