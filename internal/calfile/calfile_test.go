package calfile

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

func version1(t testing.TB) (string, *File) {
	t.Helper()
	text, err := os.ReadFile("testdata/version1.json")
	require.NoError(t, err)
	f, err := Parse(string(text))
	require.NoError(t, err)
	return string(text), f
}

func TestVersion1IsRead(t *testing.T) {
	_, f := version1(t)
	require.Equal(t, &File{
		Version: 1, Key: Key{"sim", "bench-1", 30.72e6, "n47"},
		Loop: &Loop{
			Centre: 5.9e9, Delay: 46.3, Settling: 120, Loss: new(dsp.DB(30)),
			TX: Path{50, Complex{0.001, -0.002}, Complex{0.03, 0.04}, Steps{{49, -7.5}, {50, -6}, {52, -4.5}}},
			RX: Path{20, Complex{-0.01, 0}, Complex{0, 0.02}, Steps{{20, -6}}},
		},
		Frequency: &Frequency{-12.5}, Power: &Power{5.9e9, 50, 38},
	}, f)
}

func TestLevelIsTheUEs(t *testing.T) { require.Equal(t, ue.Backoff, Level) }

func TestStepsInterpolate(t *testing.T) {
	_, f := version1(t)
	for setting, want := range map[dsp.DB]Step{48: {0, -8.5}, 49: {1, -7.5}, 51: {1, -5.25}, 52: {1, -4.5}, 55: {0, -1.5}} {
		loop, measured := f.Loop.TX.Steps.At(setting)
		require.Equal(t, want.Loop, loop, setting)
		require.Equal(t, want.Setting == 1, measured, setting)
	}
}

func TestBadFilesNameTheirFault(t *testing.T) {
	text, _ := version1(t)
	for _, c := range [][3]string{
		{`"version": 1,`, `"version": 2, "new": 1,`, "its version is 2, but this slphy reads version 1"},
		{`"version": 1,`, "", "no version"},
		{`46.3,`, `46.3`, "line 10 is not JSON"},
		{`46.3`, `"46.3"`, "delaySamples cannot be this string"},
		{`46.3`, `1e9`, "loop.delaySamples is 1e+09; allowed: -153600 to 153600"},
		{`"errorPpm"`, `"ppm"`, `unknown field "ppm"`},
		{`"txGainDb"`, `"gain"`, `unknown field "gain"`},
		{`, "fullScaleDbm": 38`, "", "power.fullScaleDbm is missing"},
		{`, "loopDb": -7.5`, "", "loop.tx.steps.loopDb is missing"},
		{`"settingDb": 52`, `"settingDb": 50`, "must rise"},
		{`[{"settingDb": 20, "loopDb": -6}]`, `[]`, "the number of loop.rx.steps is 0"},
		{`[0.03, 0.04]`, `[1, 0]`, "loop.tx.image in dBc is 0"},
		{`120`, `-1`, "loop.settlingSamples is -1"},
	} {
		_, err := Parse(strings.Replace(text, c[0], c[1], 1))
		require.ErrorContains(t, err, c[2])
	}
}

func TestStore(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "new")
	t.Setenv(FolderVariable, folder)
	_, f := version1(t)
	f.Serial = `../a "b" <é>`
	got, err := Load(f.Key)
	require.NoError(t, err)
	require.True(t, got.Empty())

	require.NoError(t, f.Save())
	bad := *f
	bad.Frequency = &Frequency{dsp.PPM(math.Inf(1))}
	require.ErrorContains(t, bad.Save(), "not stored")
	got, err = Load(f.Key)
	require.NoError(t, err)
	require.Equal(t, f, got)
	files, err := os.ReadDir(folder)
	require.NoError(t, err)
	require.Len(t, files, 1)

	path, other := filepath.Join(folder, files[0].Name()), f.Key
	other.Rate *= 2
	otherPath, err := other.Path()
	require.NoError(t, err)
	require.NoError(t, os.Link(path, otherPath))
	_, err = Load(other)
	require.ErrorContains(t, err, "at 30.72 MHz in n47, not for")

	text, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(path, []byte("\ufeff"+strings.ReplaceAll(string(text), "\n", "\r\n")), 0o600))
	got, err = Load(f.Key)
	require.NoError(t, err, "an editor's byte-order mark and line ends")
	require.Equal(t, f, got)

	require.NoError(t, os.WriteFile(path, append(text, strings.Repeat(" ", maxFileBytes)...), 0o600))
	_, err = Load(f.Key)
	require.ErrorContains(t, err, "limit of 256 KiB")
	_, err = Load(Key{Driver: "uhd"})
	require.ErrorIs(t, err, ErrNoPlace)
}

func TestBands(t *testing.T) {
	for centre, want := range map[dsp.Hz]string{793e6: "n14", 5.9e9: "n47", 5.18e9: "n46", 5.955e9: "n102", 7e9: "n96", 2.437e9: "2400MHz"} {
		require.Equal(t, want, KeyOf(radio.Info{Centre: centre}).Band)
	}
}

func FuzzParse(f *testing.F) {
	text, _ := version1(f)
	f.Add(text)
	f.Fuzz(func(t *testing.T, text string) {
		file, err := Parse(text)
		if err != nil {
			require.Nil(t, file)
			return
		}
		again, err := json.Marshal(file)
		require.NoError(t, err)
		same, err := Parse(string(again))
		require.NoError(t, err)
		require.Equal(t, file, same)
	})
}
