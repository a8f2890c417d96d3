package configs

import (
	"encoding/binary"
	"os"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/phy/nr"
)

func oaiExample(t testing.TB) string {
	t.Helper()
	text, err := os.ReadFile("testdata/sidelink.conf")
	require.NoError(t, err)
	return string(text)
}

func TestOAIFileEqualsThePreset(t *testing.T) {
	want, err := Load("oai-n38", "dialect=oai-sl-1.0", "layer2Id=0x010001", "memberId=1")
	require.NoError(t, err)
	got, err := Load("testdata/sidelink.conf", "dialect=oai-sl-1.0")
	require.NoError(t, err)
	require.Equal(t, want, got)
	require.Empty(t, got.Warnings)
	require.Equal(t, [2]nr.Hz{2595e6, 2584.95e6}, [2]nr.Hz{got.Carrier.Centre, got.SSBFrequency()})
	require.Equal(t, []nr.Slot{8, 128, 248}, []nr.Slot{got.Sync.Slot(0), got.Sync.Slot(1), got.Sync.Slot(got.Sync.Count - 1)})
}

func TestOAIFileDoesNotChooseTheDialect(t *testing.T) {
	for text, name := range map[string]string{oaiExample(t): "oai-sl-1.0", oaiRoot + " = ({});": "oai-develop"} {
		c, err := Parse("any-name", []byte(text))
		require.NoError(t, err)
		require.Equal(t, dialect.Standard, c.Carrier.Dialect)
		require.Contains(t, strings.Join(c.Warnings, "\n"), "need --dialect "+name)
	}
}

func TestOAIDefaultsAndIndexes(t *testing.T) {
	c, err := Parse("a.conf", []byte(oaiRoot+` = ({ sl_BWP = ({ sl_LengthSymbols = 4L }); sl_RxResPools = ({ sl_SubchannelSize = 0x5; sl_NumSubchannel = 2 }) })`), "dialect=oai-develop")
	require.NoError(t, err)
	require.Equal(t, "n47", c.Band)
	require.Equal(t, []int{11, 50, 25, 3, 0, 10, 60}, []int{c.Carrier.LengthSymbols, c.Data.SubchannelSize, c.Data.PSCCHPRBs, c.Data.PSCCHSymbols, c.Feedback.Period, int(c.Sync.StartPRB), c.Sync.Interval})
}

func TestOAIProblems(t *testing.T) {
	good := oaiExample(t)
	for _, c := range [][3]string{
		{"sl_SubchannelSize = 5", "sl_SubchannelSize = 50", `a.conf:26: sl_SubchannelSize is "50"; allowed: an index from 0 to 7, for 10, 12, 15, 20, 25, 50, 75, 100`},
		{"sl_PSFCH_HopID = 1", "sl_PSFCH_HopID = 1024", "a.conf:32: sl-PSFCH-HopID is \"1024\"; allowed: a whole number from 0 to 1023"},
		{"sl_RB_Number = 50", "sl_RB_Number = 50.0", "a.conf:27: sl_RB_Number"},
		{"sl_RB_Number = 50", "sl_RB_Number = 50,5", `a.conf:27: not a valid OpenAirInterface configuration: expected a setting's name, but found "5"`},
		{"sl_RB_Number = 50", "sl_RB_Number = 50; sl_rb_number = 40", "given twice"},
		{"sl_BWP = (", "sl_BWP = ( {},", "sl_BWP must be a list of one group"},
		{oaiRoot, "gNBs", "a.conf has no " + oaiRoot},
		{"\n);", "", "to close the ( of line 2"},
		{"# ", strings.Repeat("#", maxFileBytes), "limit of 128 KiB"},
	} {
		_, err := Parse("a.conf", []byte(strings.Replace(good, c[0], c[1], 1)))
		require.ErrorContains(t, err, c[2])
	}
	for _, c := range [][3]string{
		{"sl_PSFCH_HopID", "sl_PSFCH_HopId2", `a.conf:32: "sl_PSFCH_HopId2" is not read; the nearest name is sl_PSFCH_HopID`},
		{"sl_UEINFO", "sl_RxResPools = ({}); sl_UEINFO", "sl_SubchannelSize differs between sl_RxResPools and sl_TxResPools"},
	} {
		got, err := Parse("a.conf", []byte(strings.Replace(good, c[0], c[1], 1)))
		require.NoError(t, err)
		require.Contains(t, strings.Join(got.Warnings, "\n"), c[2])
	}
}

func TestDialectRules(t *testing.T) {
	const offGrid = "sl-AbsoluteFrequencySSB=793335"
	_, err := Load("", offGrid)
	require.ErrorContains(t, err, "does not start on a PRB")
	c := load(t, offGrid, "dialect=oai-sl-1.0")
	require.InDelta(t, float64(nr.ARFCN(793335).Frequency()), float64(c.SSBFrequency()), arfcnSlack)
	_, err = Load("", "sl-AbsoluteFrequencySSB=793815", "dialect=oai-sl-1.0")
	require.ErrorContains(t, err, "above the bandwidth part")
	_, err = Load("n46-20mhz", "dialect=oai-sl-1.0")
	require.ErrorContains(t, err, "neither shared spectrum nor mode 1")
	require.Equal(t, 1, load(t, "dialect=oai-sl-1.0", "sl-TimeInterval=0", "sl-NumSSB-WithinPeriod=2").Sync.Count)
	require.Contains(t, load(t, "dialect=oai-sl-1.0", "dl-UL-TransmissionPeriodicity=5ms", "nrofUplinkSlots=2").Warnings[0], "slot 6 as uplink")
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	wide := func(order binary.AppendByteOrder, text string) (raw []byte) {
		for _, unit := range utf16.Encode([]rune(text)) {
			raw = order.AppendUint16(raw, unit)
		}
		return raw
	}
	const quantities = "version: 1\nfrequency: 5890.5MHz\nsl-Scaling: 0.65\nsl-TimeResource: \"'1111100000'B\"\ndialect: oai-develop\ntraffic:\n  - {cast: broadcast, period: 20ms}\nsyncTimeout: 1.5s\n"
	for _, text := range []string{example(t), quantities, oaiExample(t)} {
		want, err := Parse("file", []byte(text))
		require.NoError(t, err)
		windows := "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n")
		for name, raw := range map[string][]byte{
			"BOM and CRLF": []byte(windows), "UTF-16LE": wide(binary.LittleEndian, windows), "UTF-16BE without a mark": wide(binary.BigEndian, text),
			"upper case": []byte(strings.ToUpper(text)), "lower case": []byte(strings.ToLower(text)),
			"no-break spaces": []byte(strings.ReplaceAll(text, " ", "\u00a0")),
			"decimal comma":   []byte(strings.NewReplacer(".5", ",5", ".65", ",65").Replace(text)),
		} {
			got, err := Parse("file", raw)
			require.NoError(t, err, name)
			require.Equal(t, want, got, name)
		}
	}
}

func TestTabsAreNamed(t *testing.T) {
	_, err := Parse("a.yaml", []byte("version: 1\npool:\n\tsl-Scaling: 1"))
	require.ErrorContains(t, err, "a.yaml:3: not valid YAML or JSON: a tab cannot indent")
}

func FuzzOAI(f *testing.F) {
	f.Add(oaiExample(f))
	f.Add(oaiRoot + `: { sl_syncCfg = ({ sl_TimeInterval_0 = 0; sl_TimeOffsetSSB_0 = 1279 }); sl_RxResPools = (); x = "a" "b" }`)
	f.Fuzz(func(t *testing.T, text string) {
		c, err := Parse("a.conf", []byte(text), "dialect=oai-sl-1.0")
		if err != nil {
			require.NotEmpty(t, err.Error())
			return
		}
		require.LessOrEqual(t, int(c.Sync.StartPRB)*nr.SubcarriersPerPRB+c.SSBShift+nr.SSBSubcarriers, c.Carrier.BWPSize*nr.SubcarriersPerPRB)
	})
}
