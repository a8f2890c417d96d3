package configs

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
)

func TestLinkAndTraffic(t *testing.T) {
	c, err := Parse("a.yaml", []byte(`version: 1
extends: n47-20mhz
pool: {sl-Additional-MCS-Table: qam256-qam64LowSE, sl-CSI-RS-FreqAllocation: "000100", sl-CSI-RS-FirstSymbol: 6}
link: {layer2Id: 0xABCDEF, mcsTable: qam64LowSE, mcs: 20}
traffic:
  - {cast: broadcast, bytes: 30, period: 20ms}
`))
	require.NoError(t, err)
	require.Equal(t, []int{0xabcdef, 2, 20}, []int{int(c.Link.ID), c.Link.Table, c.Link.MCS})
	require.Equal(t, sci.CSIRS{Ports: 2, Subcarrier: 4, Symbol: 6}, c.Data.CSIRS)
	require.Equal(t, nr.Broadcast, c.Traffic[0].Cast)
	require.Equal(t, 20*time.Millisecond, c.Traffic[0].Period)
}

func TestDataRulesAreChecked(t *testing.T) {
	for text, want := range map[string]string{
		"sl-FreqResourcePSCCH: 12":                             "up to sl-SubchannelSize",
		"mcsTable: qam256":                                     "does not include",
		"mcs: 29":                                              "0 to 28",
		"dmrsSymbols: 4":                                       "does not include",
		"sl-MultiReserveResource: true":                        "needs sl-ResourceReservePeriodList",
		"sl-CSI-RS-FirstSymbol: 5":                             "needs both",
		"traffic: [{bytes: 10}]":                               "needs a destination",
		"traffic: [{destination: 2, bytes: 9000}]":             "does not fit one transport block",
		"traffic: [{destination: 2, period: 1us}]":             "one slot",
		"traffic: [{destination: 2, cast: groupcast}]":         "member IDs",
		"traffic: [{destination: 2, cast: unicast, range: 9}]": "only groupcast-nack",
	} {
		_, err := Parse("a.yaml", []byte("version: 1\nextends: n47-20mhz\n"+text))
		require.ErrorContains(t, err, want, text)
		require.ErrorContains(t, err, "a.yaml:3", text)
	}
}

func TestSetTakesListsOfMappings(t *testing.T) {
	c, err := Load("n47-10mhz", "carriers=[{frequency: 5910MHz}]", "traffic=[{destination: 2, bytes: 7, carrier: 1}]", "script={answer: [{every: 2}]}", "groups=[]")
	require.NoError(t, err)
	require.Equal(t, []int{7, 1, 0}, []int{c.Carriers[0].Traffic[0].Bytes, len(c.Script.Answer), len(c.Link.Groups)})
	_, err = Load("", "timetable=[{kind: uplink")
	require.ErrorContains(t, err, "--set: timetable is")
	_, err = Load("", "traffic=[{destinaton: 2}]")
	require.ErrorContains(t, err, "the nearest is destination")
}
