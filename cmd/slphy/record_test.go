package main

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/require"

	"cmp"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/dsp/fft"
	"github.com/slphy/slphy/internal/vectors"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/file"
	"github.com/slphy/slphy/ue"
)

func annotationsOf(t *testing.T, path string) []file.Annotation {
	t.Helper()
	var meta struct{ Annotations []file.Annotation }
	raw, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(raw, &meta))
	return meta.Annotations
}

func TestWhatIsWrittenKeepsToTheSchema(t *testing.T) {
	compiler := jsonschema.NewCompiler()
	compiler.UseRegexpEngine(func(pattern string) (jsonschema.Regexp, error) {
		if strings.Contains(pattern, "(?!") { // Go lacks what the pattern of a datetime needs, so none may be written
			pattern = `$.`
		}
		return regexp.Compile(pattern)
	})
	schema, err := compiler.Compile(vectors.Path(t, "sigmf/sigmf-schema.json"))
	require.NoError(t, err)
	talk(t)
	gap := `{"global": {"core:datatype": "cf32_le", "core:sample_rate": 2e7, "core:dataset": "clean.sigmf-data"}, "captures": [{}, {"core:sample_start": 900, "core:global_index": 950}]}`
	require.NoError(t, os.WriteFile("gap.sigmf-meta", []byte(gap), 0o600))
	for _, line := range []string{
		"gen ssb --format cu16_be --out", "gen pssch --set layers=2 --out", "gen psfch --cast groupcast-nack --harq ack --out", "gen period --config talker.yaml --format ci8 --out",
		"sim feedback --duration 70ms --format ci8 --record", "run --radio file:gap --config n47-10mhz --role listen --record",
	} {
		slphy(t, 0, line+" a.sigmf-meta")
		raw, err := os.ReadFile("a.sigmf-meta")
		require.NoError(t, err)
		document, err := jsonschema.UnmarshalJSON(strings.NewReader(string(raw)))
		require.NoError(t, err)
		require.NoError(t, schema.Validate(document), line)
	}
}

func TestAnnotationsHoldTheirBursts(t *testing.T) {
	const size = 4096
	t.Chdir(t.TempDir())
	for _, what := range []string{"ssb --set ssbStartPRB=3", "pssch --subchannel 3 --subchannels 2", "psfch --source-id 3"} {
		slphy(t, 0, "gen "+what+" --out a.sigmf-meta")
		all, x := annotationsOf(t, "a.sigmf-meta"), samplesOf(t, "a.sigmf-meta")
		require.Len(t, all, 1)
		a := all[0]
		require.True(t, strings.HasPrefix(a.Label, strings.Fields(what)[0]+" 0."), a.Label)
		inside, plan, bins := 0.0, fft.Forward(size), dsp.Make(size)
		for piece := range slices.Chunk(append(slices.Clone(x[a.Start:][:a.Count]), make([]complex64, 4*size-a.Count)...), size) {
			plan.Transform(bins, piece)
			for k, v := range bins {
				if f := 5.9e9 + dsp.Hz((k+size/2)%size-size/2)*30.72e6/size; f >= a.Low && f <= a.High {
					inside += dsp.Abs2(v) / size
				}
			}
		}
		require.InDelta(t, 1, inside/dsp.Energy(x), 0.06, what)
	}
}

func TestPeriodLoops(t *testing.T) {
	t.Chdir(t.TempDir())
	// The first block is in slot 0.0, and its extension lies before that.
	const config = " --config n46-20mhz --set sl-TimeOffsetSSB=0 --set sl-CPE-StartingPositionS-SSB=1"
	sent := events(t, 0, "gen period --format ci8 --out a.sigmf-meta"+config)
	requireFields(t, sent[0], `type="ssb" dfn=0 slot=0 sample=0`)
	requireFields(t, sent[len(sent)-1], "ssbSent=2 samples=4915200 seconds=0.16")
	slphy(t, 0, "gen ssb --format ci8 --out one.sigmf-meta"+config)
	x, one := samplesOf(t, "a.sigmf-meta"), samplesOf(t, "one.sigmf-meta")
	require.Len(t, x, 4915200)
	require.NotZero(t, dsp.Energy(one[:15360]))
	require.True(t, slices.Equal(one[:2*15360], slices.Concat(x[len(x)-15360:], x[:15360])), "across the seam it is the block with its extension")

	require.NoError(t, os.WriteFile("talker.yaml", []byte(talker), 0o600))
	slphy(t, 0, "gen period --config talker.yaml --rate 20M --out a.cs8")
	raw, err := os.ReadFile("a.cs8")
	require.NoError(t, err)
	require.Len(t, raw, 2*3200000)
	require.NoError(t, os.WriteFile("twice.cs8", slices.Repeat(raw, 2), 0o600))
	var blocks []string
	for _, e := range events(t, 0, "decode twice.cs8 --rate 20M --freq 5.9G --config n47-10mhz") {
		if string(e["type"]) == `"ssb"` {
			blocks = append(blocks, fmt.Sprintf("%s.%s@%s", e["dfn"], e["slot"], e["sample"]))
		} else if string(e["type"]) == `"summary"` {
			requireFields(t, e, "pssch=12 psschFailed=0")
		}
	}
	require.Equal(t, []string{"0.3@30000", "4.3@830000", "0.3@3230000", "4.3@4030000"}, blocks)

	requireRefusals(t, map[string]string{"gen period --out b.cs8 --duration 200ms": "a multiple of 160ms", "gen period --out b.cs8 --rate 20000001": "cannot loop"})
	require.NoFileExists(t, "b.cs8")
}

func requireRefusals(t *testing.T, cases map[string]string) {
	t.Helper()
	for line, want := range cases {
		_, errs := slphy(t, exitBadInput, line)
		require.Contains(t, errs, want, line)
	}
}

func TestRunRecordsWhatItHears(t *testing.T) {
	t.Chdir(t.TempDir())
	heard := events(t, 0, "run --radio sim --config n47-10mhz --duration 50ms --record a.sigmf-meta --format ci16")
	requireFields(t, heard[len(heard)-1], "ssb=2")
	again := events(t, 0, "decode a")
	requireFields(t, again[len(again)-1], "ssb=2 seconds=0.05")
	labels := annotationsOf(t, "a.sigmf-meta")
	require.Len(t, labels, 2)
	require.Equal(t, "ssb 4.3", labels[1].Label)
	requireFields(t, again[1], fmt.Sprint("sample=", labels[1].Start))
}

func TestWatchersDoNotAllocate(t *testing.T) {
	t.Chdir(t.TempDir())
	c, err := configs.Load("")
	require.NoError(t, err)
	a, o := &app{output: &output{}}, ue.Options{}
	var f recordFlags
	f.register(a, &cobra.Command{})
	f.path = "a.sigmf-meta"
	seen, err := a.watch(watched{config: c, info: radio.Info{Rate: 30.72e6, Antennas: 1, Radiates: true}})
	require.NoError(t, err)
	port := udpPort(t)
	require.NoError(t, port.Close())
	b, err := a.openBridge(&tunnelFlags{udp: port.LocalAddr().String(), destination: everyone}, c, &o)
	require.NoError(t, err)
	seen = b.join(seen)
	defer seen.release()
	emit, x, at, block := seen.before(func(ue.Event) {}), [][]complex64{make([]complex64, 100)}, radio.Tick(0), make([]byte, 1000)
	require.Zero(t, testing.AllocsPerRun(300, func() {
		emit(ue.Event{Type: ue.EventPSSCH, Dir: ue.RX, PSSCH: ue.PSSCH{PRBs: nr.PRBRange(0, 10)}})
		o.Deliver(ue.Received{Data: block})
		err, at = cmp.Or(err, seen.samples(x, at)), at+100
	}))
	require.NoError(t, err)
}
