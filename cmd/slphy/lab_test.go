package main

import (
	"bytes"
	"context"
	"encoding/json"
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/calfile"
)

// inLab works in an empty folder, which also takes the calibrations.
func inLab(t *testing.T) string {
	t.Helper()
	folder := t.TempDir()
	t.Chdir(folder)
	t.Setenv(calfile.FolderVariable, filepath.Join(folder, "calibration"))
	return folder
}

const narrowLab = " --config n47-10mhz --rate 15.36M"

func TestHWTestPassesOnSim(t *testing.T) {
	inLab(t)
	all := events(t, 0, "hwtest --radio sim")
	requireFields(t, all[len(all)-1], `type="summary" driver="sim" band="n47" passed=21 failed=0 skipped=0 notRun=0`)
	requireFields(t, all[9], `type="hwtest" name="evm-256qam" verdict="pass" max=3.5 min= unit="%"`)
}

func TestCalibMendsWhatHWTestFinds(t *testing.T) {
	inLab(t)
	const radio = " --radio sim:delay=46.3,tx-image=-22,rx-image=-25,tx-dc=-35,rx-dc=-30,gain-error=1.2,ppm=12.5,settle=20us" + narrowLab
	const mended = "hwtest timing cp-extension evm-256qam carrier-leakage iq-image gain-steps on-time"
	before := events(t, 1, mended+radio)
	requireFields(t, before[len(before)-1], "passed=0 failed=7")
	slphy(t, 1, "calib show"+radio)

	out, _ := slphy(t, 0, "calib --attenuation 30dB"+radio)
	require.Contains(t, out, "46.30 samples")
	require.Regexp(t, `DC -35\.0 dBFS, image -2(1\.9|2\.[01]) dBc`, out)
	out, _ = slphy(t, 0, "calib frequency"+radio)
	require.Regexp(t, `frequency +\+12\.(49|50)\d ppm`, out)
	var reading float64
	require.NoError(t, json.Unmarshal(events(t, 0, "calib power"+radio)[0]["dbm"], &reading))
	text, err := json.Marshal(reading - 20)
	require.NoError(t, err)
	slphy(t, 0, "calib power --attenuation 20 --reading "+string(text)+radio)

	stored := events(t, 0, "calib show"+radio)[0]
	for _, part := range []string{"path", "loop", "frequency", "power"} {
		require.Contains(t, stored, part)
	}
	out, notes := slphy(t, 0, "hwtest"+radio)
	require.Contains(t, notes, "23 dBm by a gain of")
	require.NotContains(t, out, "relative")
	require.Contains(t, out, "20 passed, 0 failed, 1 skipped")
	slphy(t, 1, "hwtest timing --uncalibrated"+radio)
}

type junitMessage struct {
	Text string `xml:"message,attr"`
}

type junitFile struct {
	Suite struct {
		Tests      int `xml:"tests,attr"`
		Failures   int `xml:"failures,attr"`
		Errors     int `xml:"errors,attr"`
		Skipped    int `xml:"skipped,attr"`
		Properties []struct {
			Value string `xml:"value,attr"`
		} `xml:"properties>property"`
		Cases []struct {
			Name    string       `xml:"name,attr"`
			Failure junitMessage `xml:"failure"`
			Skipped junitMessage `xml:"skipped"`
		} `xml:"testcase"`
	} `xml:"testsuite"`
}

func readJUnit(t *testing.T) (f junitFile) {
	t.Helper()
	text, err := os.ReadFile("a.xml")
	require.NoError(t, err)
	require.NoError(t, xml.Unmarshal(text, &f))
	return f
}

func TestHWTestWritesJUnit(t *testing.T) {
	inLab(t)
	const serial = `"><b>&é]]>`
	all := events(t, 1, "hwtest loop timing aclr --junit a.xml --radio sim:delay=46,serial="+serial+narrowLab)
	require.JSONEq(t, `"\"><b>&é]]>"`, string(all[3]["serial"]))
	s := readJUnit(t).Suite
	require.Equal(t, []int{3, 1, 0, 1}, []int{s.Tests, s.Failures, s.Errors, s.Skipped})
	require.Equal(t, serial, s.Properties[2].Value)
	require.Contains(t, s.Cases[1].Failure.Text, "2994.8 ns, limit ≤ 260.4 ns")
	require.Contains(t, s.Cases[2].Skipped.Text, "36.8 MHz")
}

func TestAnInterruptedHWTestIsNoPass(t *testing.T) {
	inLab(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var errs bytes.Buffer
	require.Equal(t, exitNothing, execute(ctx, strings.Fields("hwtest --radio sim --json --junit a.xml"+narrowLab), cancellingWriter(cancel), &errs))
	s := readJUnit(t).Suite
	require.Equal(t, []int{21, 20}, []int{s.Tests, s.Errors})
}

func TestLabFailuresStoreNothing(t *testing.T) {
	folder := inLab(t)
	for line, want := range map[string]string{
		"calib --radio sim:loss=150":                         "does not hear itself",
		"calib --radio sim:loss=3":                           "clips",
		"calib --radio sim:noise=-28":                        "SNR",
		"calib --radio sim:jitter=2us":                       "the delay varies",
		"calib --radio sim:tx-image=-8":                      "not stored",
		"calib frequency --radio sim:ppm=90 --duration 20ms": "no S-SSB was heard in 20ms",
		"calib power --radio sim:underflow=100us":            "the meter read too little",
	} {
		_, errs := slphy(t, 1, line+narrowLab)
		require.Contains(t, errs, want, line)
	}
	for line, want := range map[string]string{
		"calib":                                   "--radio is needed",
		"calib nothing --radio sim":               "unknown command",
		"calib --radio uhd:type=b200":             "needs --tx",
		"calib power --radio hackrf:":             "needs --tx",
		"hwtest --radio soapy: --junit a.xml":     "needs --tx",
		"hwtest --radio zzz --tx":                 "attenuator of 30 dB",
		"calib frequency --radio zzz":             "no driver",
		"hwtest --radio sim:dealy=3":              `no option "dealy"`,
		"hwtest --radio sim:delay=-3":             "0 to 10000 samples",
		"hwtest --radio sim:settle=3":             "a time from",
		"hwtest --radio sim --rate 10M":           "carrier's width",
		"hwtest --radio sim nothing":              "no test",
		"hwtest --radio sim --junit none/a.xml":   "cannot write none/a.xml",
		"calib power --radio sim --reading 3W":    "-100 to 60 dBm",
		"calib power --radio sim --attenuation 3": "goes with --reading",
	} {
		out, errs := slphy(t, 2, line)
		require.Contains(t, errs, want, line)
		require.Empty(t, out, line)
	}
	left, err := os.ReadDir(folder)
	require.NoError(t, err)
	require.Empty(t, left)
}

func TestABrokenCalibrationIsBadInput(t *testing.T) {
	inLab(t)
	var path string
	require.NoError(t, json.Unmarshal(events(t, 0, "calib power --radio sim --reading 0")[0]["path"], &path))
	require.NoError(t, os.WriteFile(path, []byte(`{"version": 7}`), 0o600))
	for _, command := range []string{"hwtest", "calib", "calib show"} {
		_, errs := slphy(t, 2, command+" --radio sim")
		require.Contains(t, errs, path+" cannot be used: its version is 7")
	}
}

func TestGenShapesOnlyWhenTold(t *testing.T) {
	inLab(t)
	const lastSilent = 8 * 15359 // the byte before the slot
	for sets, shaped := range map[string]bool{"": false, "--set txShaping=on": true} {
		slphy(t, 0, "gen ssb --out a.sigmf-meta "+sets)
		samples, err := os.ReadFile("a.sigmf-data")
		require.NoError(t, err)
		require.Len(t, samples, 3*15360*8)
		require.Equal(t, shaped, !bytes.Equal(samples[lastSilent:][:8], make([]byte, 8)))
		requireFields(t, events(t, 0, "decode a.sigmf-meta")[0], `type="ssb" sample=15360`)
	}
}
