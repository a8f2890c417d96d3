package main

import (
	"encoding/csv"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestGenAndDecodePSSCH(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, c := range []struct{ sets, flags, want string }{
		{"", "--subchannel 1 --subchannels 2 --mcs 14 --source-id 9 --dest-id 300", `subchannel=1 subchannels=2 mcs=14 sourceId=9 destId=300 cast="unicast"`},
		{"", "--sci2 2-B --zone 77 --format ci16_le --rate 25M", `cast="groupcast-nack" zoneId=77`},
		{"", "--sci2 2-C --mcs 5 --format ci8", `sci2Format="2-C"`},
		{"layers=2 mcsTable=qam256 sl-Additional-MCS-Table=qam256", "--mcs 24 --cast broadcast", `layers=2 mcsTable="qam256"`},
		{"subcarrierSpacing=60 cyclicPrefix=extended sl-TimeResourcePSCCH=3", "--mcs 3 --rv 3", "rv=3"},
		{"subcarrierSpacing=15 sl-StartSymbol=3 sl-LengthSymbols=8 sl-PSFCH-Period=0 sl-SubchannelSize=25", "", "mcs=9"},
	} {
		sets := ""
		for set := range strings.FieldsSeq(c.sets) {
			sets += " --set " + set
		}
		sent := events(t, 0, "gen pssch --at 17.3 --out a.sigmf-meta "+c.flags+sets)
		found := events(t, 0, "decode a.sigmf-meta --start 17.2"+sets)
		require.Len(t, found, 3)
		requireFields(t, found[0], `type="pscch" dfn=17 slot=3 sci1=`+string(sent[0]["sci1"]))
		requireFields(t, found[1], c.want+" crcOk=true data="+string(sent[1]["data"])+" sci2="+string(sent[1]["sci2"]))
	}
}

func TestDecodePairsFeedbackWithItsPSSCH(t *testing.T) {
	t.Chdir(t.TempDir())
	slphy(t, 0, "sim casts --duration 200ms --record air.sigmf-meta")
	sent, paired := map[string]bool{}, 0
	for _, e := range events(t, 0, "decode air --set sl-PSSCH-DMRS-TimePatternList=[2,3]") {
		switch string(e["type"]) {
		case `"pssch"`:
			sent[string(e["dfn"])+"."+string(e["slot"])+string(e["cast"])] = true
		case `"psfch"`:
			require.True(t, sent[string(e["psschDfn"])+"."+string(e["psschSlot"])+string(e["cast"])], e)
			paired++
		}
	}
	require.GreaterOrEqual(t, paired, 3)
}

func TestExplainTBSGivesAReferenceChannel(t *testing.T) {
	// R.PSSCH.2-1.3 of TS 38.101-4 A.6, in a slot without PSFCH.
	e := events(t, 0, "explain tbs --mcs 17 --at 0.2 --set sl-PSFCH-Period=4 --set betaOffsetIndicator=2")
	requireFields(t, e[0], "tbs=1928 channelBits=4392")
}

func TestStartThatABlockContradicts(t *testing.T) {
	t.Chdir(t.TempDir())
	slphy(t, 0, "gen ssb --at 16.3 --out a.sigmf-meta")
	out, _ := slphy(t, 0, "decode a.sigmf-meta --start 0.2")
	require.Contains(t, out, "a MIB names slot 16.3, but counted from the start given it is 0.3")
}

func TestWeakSignalInFewBitsEarnsAWarning(t *testing.T) {
	t.Chdir(t.TempDir())
	_, errs := slphy(t, 0, "gen pssch --set sl-MaxTransPower=-10 --out a.cs8")
	require.Contains(t, errs, "too weak for ci8")
}

func TestSweepShardsMakeTheWhole(t *testing.T) {
	t.Chdir(t.TempDir())
	rows := func(flags string) [][]string {
		slphy(t, 0, "sweep 11.1.6 --snr -6:-3 --trials 20 --csv a.csv --plot a.svg "+flags)
		text, err := os.ReadFile("a.csv")
		require.NoError(t, err)
		all, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
		require.NoError(t, err)
		return all[1:]
	}
	require.ElementsMatch(t, append(rows("--shard 1/2"), rows("--shard 2/2")...), rows(""))
	plot, err := os.ReadFile("a.svg")
	require.NoError(t, err)
	require.Contains(t, string(plot), "11.1.6")
	requireFields(t, events(t, 1, "sweep 11.1.2.1.1-3 --snr 14.8 --trials 200 --antennas 1")[0], "pass=false")
}
