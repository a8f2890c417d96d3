package analysis_test

import (
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/hwtest"
	"github.com/slphy/slphy/internal/analysis"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/ue"
)

// recording is made burst by burst, from its first slot.
type recording struct {
	t        testing.TB
	config   *configs.Config // the analyser's
	standard *configs.Config // if that is in a dialect
	first    nr.Slot
	sender   configs.Config
	rules    *sched.Rules
	info     radio.Info
	rng      *rand.Rand
	x        []complex64

	generator *ue.Generator
	burst     []complex64 // the one sent last
	at        radio.Tick
}

func newRecording(t testing.TB, rate nr.Hz, slots nr.Slot, preset string, sets ...string) *recording {
	t.Helper()
	c, err := configs.Load(preset, append([]string{"sl-TimeInterval=16", "sl-Additional-MCS-Table=qam256"}, sets...)...)
	require.NoError(t, err)
	r := &recording{t: t, config: c, sender: *c, rules: sched.NewRules(c.Config), rng: rand.New(rand.NewPCG(1, 2))}
	r.info = radio.Info{Rate: rate, Centre: c.Carrier.Centre, Antennas: 1, Chunk: 5000}
	r.x = dsp.Make(r.sample(slots, 0))
	return r
}

func (r *recording) Info() radio.Info { return r.info }

func (*recording) Read([][]complex64) (int, radio.Tick, error) { return 0, 0, io.EOF }

func (*recording) Close() error { return nil }

func (r *recording) Write(burst [][]complex64, at radio.Tick) error {
	r.burst, r.at = slices.Clone(burst[0]), at
	return nil
}

func (r *recording) sample(slot nr.Slot, l int) int {
	return int(r.config.Carrier.Start(slot, l).Seconds()*float64(r.info.Rate) + 0.5)
}

// symbols returns some of the recording.
func (r *recording) symbols(slot nr.Slot, first, end int) []complex64 {
	return r.x[r.sample(slot, first):r.sample(slot, end)]
}

func (r *recording) send(p *sched.Plan) {
	r.t.Helper()
	if r.generator == nil {
		var err error
		r.generator, err = ue.NewGenerator(&r.sender, r, r.first, nil)
		require.NoError(r.t, err)
	}
	r.burst = nil
	require.NoError(r.t, r.generator.Send(p))
	require.NotNil(r.t, r.burst, "nothing was sent in slot %d", p.Slot)
	dsp.AddScaled(r.x[r.at:][:len(r.burst)], r.burst, 1)
}

func (r *recording) ssb(slot nr.Slot) *sched.Plan {
	return &sched.Plan{Slot: slot, SendSSB: true, SSB: r.rules.SSB(slot)}
}

var mcsOfOrder = map[int]int{2: 3, 4: 7, 6: 13, 8: 20}

// pssch is a unicast from a source to ID 9, which asks for feedback.
func (r *recording) pssch(slot nr.Slot, order, source int, at sci.Place) *sched.Plan {
	pool, link, hasPSFCH := &r.config.Data, r.config.Link.Link, r.rules.Feedback.HasPSFCH(slot)
	link.MCS, link.Table = mcsOfOrder[order], len(pool.ExtraTables)
	t := sci.Transmission{
		Slot: slot, HasPSFCH: hasPSFCH, Subchannel: at.Subchannel, SCI1: link.SCI(pool, sci.Format2A, at, hasPSFCH),
		SCI2: sci.Format2{Cast: nr.Unicast, Feedback: true, SourceID: source, DestID: 9, Process: int(slot) % 16, NDI: slot/16%2 == 1},
	}
	t.SCI1.DMRSPattern, _ = link.Pattern(pool, hasPSFCH)
	size, err := pool.Size(&t.SCI1)
	require.NoError(r.t, err)
	t.Data = make([]byte, size.Bits/8)
	for i := range t.Data {
		t.Data[i] = byte(r.rng.Uint32())
	}
	return &sched.Plan{Slot: slot, SendPSSCH: true, PSSCH: t, PSSCHPower: r.config.Power.Class}
}

func (r *recording) answer(to *sched.Plan) *sched.Plan {
	resource, err := r.rules.Feedback.Resource(r.rules.Describe(&to.PSSCH), 0, false)
	require.NoError(r.t, err)
	return &sched.Plan{Slot: resource.Slot, PSFCHs: []sched.PSFCH{{Resource: resource, Value: feedback.ACK}}, PSFCHPower: r.config.Power.Class}
}

// addNoise gives a burst at the power class on some PRBs an Es/N0.
func (r *recording) addNoise(snr nr.DB, prbs int) {
	dsp.NewNoise(3, 0).Add(r.x, (ue.Backoff-snr).Power()*float64(r.info.Rate/r.config.Carrier.SCS())/float64(prbs*nr.SubcarriersPerPRB))
}

func (r *recording) shift(x []complex64, by nr.Hz) {
	var mixer dsp.Mixer
	mixer.Tune(float64(by / r.info.Rate))
	mixer.Mix(x, x, 0)
}

// detune gives the whole recording the error of one oscillator, in its carrier and in its samples.
func (r *recording) detune(ppm dsp.PPM) {
	step := 1 + float64(ppm)/1e6
	r.x, _ = dsp.NewConverter(float64(ppm.Of(r.info.Centre)/r.info.Rate), step, dsp.NewRateInterpolator(step), len(r.x)).Push(r.x, 0)
}

func (r *recording) addTone(x []complex64, f nr.Hz, dbc nr.DB) {
	tone := dsp.Make(len(x))
	dsp.Ramp(tone, 0, float64(f/r.info.Rate))
	dsp.AddScaled(x, tone, dsp.Real((ue.Backoff + dbc).Amplitude()))
}

func (r *recording) analyse(o analysis.Options) verdicts {
	r.t.Helper()
	o.Config, o.Standard, o.Info = r.config, r.standard, r.info
	return analyse(r.t, o, r.x)
}

type verdicts struct{ *analysis.Result }

func analyse(t testing.TB, o analysis.Options, x []complex64) verdicts {
	t.Helper()
	l, err := analysis.NewListener(o)
	require.NoError(t, err)
	for at := 0; at < len(x); at += o.Info.Chunk {
		require.NoError(t, l.Samples([][]complex64{x[at:min(at+o.Info.Chunk, len(x))]}, radio.Tick(at)))
	}
	result, err := l.Finish()
	require.NoError(t, err)
	return verdicts{result}
}

func (v verdicts) with(verdict hwtest.Verdict) (names []string) {
	for _, c := range v.Checks {
		if c.Verdict == verdict {
			names = append(names, c.Name)
		}
	}
	return names
}

func (v verdicts) row(name string) hwtest.Result {
	return v.Checks[slices.IndexFunc(v.Checks, func(c hwtest.Result) bool { return c.Name == name })]
}

// requireFailures wants just these checks to fail.
func (v verdicts) requireFailures(t testing.TB, names ...string) {
	t.Helper()
	var details []string
	for _, name := range slices.Concat(v.with(hwtest.Fail), names) {
		details = append(details, name+": "+v.row(name).Detail)
	}
	require.ElementsMatch(t, names, v.with(hwtest.Fail), "%q", details)
}
