package configs

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/sched/scheduler"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
)

func load(t *testing.T, sets ...string) *Config {
	t.Helper()
	c, err := Load("", sets...)
	require.NoError(t, err, sets)
	return c
}

func example(t testing.TB) string {
	t.Helper()
	text, err := os.ReadFile("testdata/version1.yaml")
	require.NoError(t, err)
	return string(text)
}

func TestFullFileEqualsTheDefaultPreset(t *testing.T) {
	text := example(t)
	for name, variant := range map[string]string{
		"plain": text, "BOM and CRLF": "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"), "upper case": strings.ToUpper(text),
		"UTF-16":   "\xff\xfe" + strings.Join(strings.Split(text, ""), "\x00") + "\x00",
		"unquoted": strings.ReplaceAll(text, `"`, ""), "document marks": "%YAML 1.2\n---\n" + text + "...\n",
		"JSON": "{\n\t\"version\": 1,\n\t\"pool\": {\"sl-PSFCH-Period-r16\": \"sl2\"}\n}",
	} {
		c, err := Parse("a.yaml", []byte(variant))
		require.NoError(t, err, name)
		require.Equal(t, load(t), c, name)
	}
	require.Empty(t, load(t).Warnings)
}

func TestEmbeddedFilesLoad(t *testing.T) {
	for name, prbs := range map[string]int{"n47-10mhz": 24, "n47-20mhz": 51, "n47-40mhz": 106, "n46-20mhz": 51, "n46-40mhz": 106} {
		c, err := Load(name)
		require.NoError(t, err)
		require.Equal(t, prbs, c.Carrier.PRBs)
		require.Equal(t, c.Band == "n46", c.IsShared())
		require.Empty(t, c.Warnings)
	}
	for _, name := range Scenarios() {
		s, err := LoadScenario(name, "")
		require.NoError(t, err)
		require.NotEmpty(t, s.Description)
	}
}

func TestSpellings(t *testing.T) {
	c := load(t, "SL-PSFCH-PERIOD-r16=sl4", "sl-LengthSymbols=sym13", "dl-Alpha-PSBCH=alpha08", "dl-P0-PSBCH=-80 dBm", "sl-Scaling=f0p65",
		"subcarrierSpacing=kHz15", "sl-CP-Extension-SSB=6", "sl-TimeResource=0011111111", "sl-StartRB-Subchannel=6",
		"sl-RB-SetPSFCH=0-19,30-49", "sl-PSSCH-DMRS-TimePatternList=[2, 3]", "carrier.frequency=5,89 GHz")
	require.Equal(t, 4, c.Feedback.Period)
	require.Equal(t, 13, c.Carrier.LengthSymbols)
	require.InDelta(t, 0.8, c.Power.PSBCH.Alpha, 0)
	require.Equal(t, nr.DBm(-80), c.Power.PSBCH.P0)
	require.Equal(t, 106, c.Carrier.PRBs)
	require.Equal(t, nr.CPE(6), c.Sync.CPE)
	require.Equal(t, []bool{false, false, true}, c.Pool.Bitmap[:3])
	require.Equal(t, "6-25,36-55", c.Feedback.ConflictPRBs.String())
	require.Equal(t, "26-35,56-85", c.Feedback.PRBs.String())
	require.Equal(t, nr.Hz(5.89e9), c.Carrier.Centre)
}

func TestARFCNs(t *testing.T) {
	c := load(t, "band=n38", "carrierBandwidth=24", "sl-AbsoluteFrequencyPointA=515184", "sl-AbsoluteFrequencySSB=516012", "locationAndBandwidth=6325")
	require.Equal(t, nr.Hz(2580.24e6), c.Carrier.Centre)
	require.Equal(t, nr.PRB(6), c.Sync.StartPRB)
	require.Equal(t, 24, c.Carrier.BWPSize)
	c = load(t, "carrierBandwidth=273", "sl-AbsoluteFrequencyPointA=790000", "offsetToCarrier=2", "valueN=-1", "frequencyShift7p5khzSL=true", "locationAndBandwidth=1373")
	require.Equal(t, nr.Hz(5850e6+2.5e3), c.Carrier.PointA())
	require.Equal(t, []int{1, 272}, []int{c.Carrier.BWPStart, c.Carrier.BWPSize})
}

func TestLeftOutIsNotProvided(t *testing.T) {
	c, err := Parse("a.yaml", []byte("version: 1\npower: {dl-P0-PSFCH-r17: -90, dl-P0-PSFCH-r16: 3}"))
	require.NoError(t, err)
	require.Zero(t, c.Feedback.Period)
	require.False(t, c.TDD.Provided() || c.Power.PSBCH.Provided)
	require.Equal(t, nr.DBm(-90), c.Power.PSFCH.P0)
	c, err = Parse("a.yaml", []byte("version: 1\nextends: n47-10mhz"))
	require.NoError(t, err)
	require.Equal(t, []int{2, 24}, []int{c.Feedback.Period, c.Carrier.PRBs})
	require.Zero(t, load(t, "sl-PSFCH-Period=").Feedback.Period)
}

func TestAllErrorsAreToldAtOnce(t *testing.T) {
	text := strings.NewReplacer("sl-SSID: 336", "sl-SSID: 700", "sl-PSFCH-HopID", "sl-PSFCH-HoppID", "sl-PSFCH-Period: 2", "sl-PSFCH-Period: 4").Replace(example(t))
	_, err := Parse("a.yaml", []byte(text))
	require.EqualError(t, err, `a.yaml:35: unknown name "sl-PSFCH-HoppID"; the nearest is sl-PSFCH-HopID
a.yaml:12: sl-SSID is "700"; allowed: a whole number from 0 to 671
a.yaml:32: sl-PSFCH-RB-Set has 50 PRBs; allowed: a multiple of sl-NumSubchannel × sl-PSFCH-Period = 20 (TS 38.213 16.3.0)`)
}

func TestRules(t *testing.T) {
	for sets, want := range map[string]string{
		"cyclicPrefix=extended":                            "Table 8.2.2-1",
		"sl-StartSymbol=1 sl-LengthSymbols=14":             "run past the slot",
		"bandwidth=7MHz":                                   "Table 5.3.2-1",
		"frequency=5900":                                   "1 MHz to 100 GHz",
		"ssbStartPRB=41":                                   "allowed: 0 to 40",
		"sl-AbsoluteFrequencySSB=793340":                   "does not start on a PRB",
		"sl-NumSSB-WithinPeriod=4":                         "up to 2 at 30 kHz",
		"sl-TimeOffsetSSB=240":                             "slot 320",
		"sl-NumSubchannel=6":                               "needs 60 PRBs",
		"sl-PSFCH-RB-Set=1-50":                             "includes PRB 50",
		"sl-PSFCH-RB-Set=0-49 sl-RB-SetPSFCH=40-49":        "share PRB 40",
		"sl-PSFCH-RB-Set=0011":                             "10 to 275 bits",
		"sl-TimeResource=0000000000":                       "no slot in the pool",
		"subcarrierSpacing=15 sl-CP-Extension-PSFCH=7":     "reserved row",
		"sl-FreqResourcePSCCH=12":                          "up to sl-SubchannelSize",
		"sl-BetaOffsets2ndSCI=[1,2]":                       "has 2 values",
		"dl-P0-PSFCH=25":                                   "-202 to 24",
		"nrofUplinkSlots=2":                                "needs dl-UL-TransmissionPeriodicity",
		"dl-UL-TransmissionPeriodicity=ms3":                "Table 16.1-1",
		"sl-TDD-Config=011110000100":                       "12 bits",
		"sl-SSID":                                          "not NAME=VALUE",
		"bwpStartPRB=45":                                   "must hold an S-SSB",
		"carrierBandwidth=9 sl-NumSubchannel=9 bwpSize=90": `carrierBandwidth is "9"`,
		"sl-StartRB-Subchannel=265 sl-SubchannelSize=100":  "needs 365 PRBs",
		"subcarrierSpacing=120 carrierBandwidth=66 band=n99 frequency=": "give frequency",
	} {
		_, err := Load("", strings.Fields(sets)...)
		require.ErrorContains(t, err, want, sets)
		require.NotContains(t, err.Error(), "\n", "one cause gives one error")
	}
}

func TestWarnings(t *testing.T) {
	for sets, want := range map[string]string{
		"frequency=915MHz": "within band n47", "frequency=5900.001MHz": "off the channel raster", "sl-CP-Extension-SSB=3": "only the drafts",
		"sl-TDD-Config=001110000100": "not all uplink", "dl-P0-PSBCH=0": "without dlPathloss",
	} {
		require.Contains(t, strings.Join(load(t, sets).Warnings, "\n"), want)
	}
}

func TestScript(t *testing.T) {
	c, err := Parse("a.yaml", []byte(example(t)+"script:\n  answer:\n    - {slots: [17.10, 17.1], sourceId: 9, value: [nack, none]}"))
	require.NoError(t, err)
	require.Equal(t, []sched.Entry{{
		Slots: []nr.Slot{350, 341}, Every: 1, Place: sci.Place{Subchannels: 1}, SourceID: 9, Priority: 1, Members: []int{0}, Values: []feedback.Value{feedback.NACK, feedback.None},
	}}, c.Script.Answer)
	for entry, want := range map[string]string{
		"{slots: 0.3}": "it is an S-SSB slot", "{value: ack}": "either slots or every", "{every: 2, value: conflict}": "set sl-RB-SetPSFCH",
		"{every: 2, members: [1, 2]}": "several members", "{every: 2, subchannel: 4, subchannels: 2}": "subchannels is", "7": "an entry of answer",
	} {
		_, err := Parse("a.yaml", []byte(example(t)+"script:\n  answer: ["+entry+"]"))
		require.ErrorContains(t, err, want)
		require.ErrorContains(t, err, "a.yaml:40: ")
	}
}

func TestBadFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.yaml")
	for text, want := range map[string]string{
		"": "expected lines", "just words": "expected lines", "version: 2\nnew: 1": "reads version 1", "a: [1": "a.yaml:1: not valid YAML",
		"version: 1\n---\nversion: 1": "second YAML document", "version: 1\nextends: a.yaml": "extend itself", "\x01\x02\x00\x00": "binary",
		"sl-SSID: 1\nSL-SSID: 2": "given twice", "sync: 5": "allowed: lines of", "sl-SSID: *a": "no anchor",
		"a: " + strings.Repeat("[", 100000): "nested more than", strings.Repeat("- ", 60000): "nested more than", strings.Repeat("#", 200000): "larger than",
	} {
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		_, err := Load(path)
		require.ErrorContains(t, err, want)
	}
	_, err := Load("n47-21mhz")
	require.ErrorContains(t, err, "n47-20mhz")
}

func TestScenarioErrors(t *testing.T) {
	for text, want := range map[string]string{
		"": "needs ues", "ues: [{name: a}, {name: a}]": "two UEs are named a", "ues: [{role: boss}]": "syncref, ue, listen",
		"ues: [{}, {set: {frequency: 5.89G}}]": "another carrier", "ues: [{}]\nlinks: [{between: [ue1, x]}]": `between is "x"`,
	} {
		root, err := parseDocument("s.yaml", "version: 1\n"+text)
		require.NoError(t, err)
		_, err = readScenario(root, ".", "", nil)
		require.ErrorContains(t, err, want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(example(f))
	f.Add(`{"version": 1, "tdd": {"dl-UL-TransmissionPeriodicity": "ms2p5", "nrofUplinkSlots": 5}, "sl-PSFCH-Period": 1, "script": {"answer": [{"every": 3}]}}`)
	f.Add("a: &x [*x, !!str 1, |\n b]")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(strings.ToLower(text), "extends") {
			return // it would open files
		}
		c, err := Parse("a.yaml", []byte(text))
		if err != nil {
			require.Contains(t, err.Error(), "a.yaml")
			return
		}
		s, p := scheduler.New(c.Config, true, 0), scheduler.Plan{}
		for slot := range nr.Slot(50) {
			g := scheduler.Group{{Scheduler: s, Plan: &p}}
			g.Plan(slot)
			g.PlanFeedback()
			for _, psfch := range p.PSFCHs {
				require.Zero(t, psfch.PRBs.Without(nr.PRBRange(0, c.Carrier.BWPSize)).Len())
			}
		}
	})
}

func FuzzScenario(f *testing.F) {
	f.Add("version: 1\nues: [{name: a, role: syncref, set: {sl-SSID: 1}}, {ppm: 3, script: {expect: [{every: 2}]}}]\nlinks: [{between: [a, ue2]}]")
	f.Fuzz(func(t *testing.T, text string) {
		root, err := parseBytes("s.yaml", []byte(text))
		if err != nil {
			return
		}
		if s, err := readScenario(root, ".", DefaultPreset, nil); err == nil {
			require.NotEmpty(t, s.UEs)
		}
	})
}
