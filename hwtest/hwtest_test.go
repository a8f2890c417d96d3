package hwtest_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/calib"
	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/hwtest"
	"github.com/slphy/slphy/internal/cable"
	"github.com/slphy/slphy/internal/calfile"
	"github.com/slphy/slphy/radio"
)

// The rates for a 10 MHz channel: its own, and one that shows all of its mask.
const narrow, wide dsp.Hz = 15.36e6, 61.44e6

func config(t *testing.T, sets ...string) *configs.Config {
	t.Helper()
	c, err := configs.Load("n47-10mhz", sets...)
	require.NoError(t, err)
	return c
}

func open(t *testing.T, options string, rate dsp.Hz) *cable.Cable {
	t.Helper()
	o, err := cable.Parse(options)
	require.NoError(t, err)
	return cable.New(o, rate, 5.9e9, 1)
}

func run(t *testing.T, r radio.Radio, c *configs.Config, tests ...string) (results []hwtest.Result) {
	t.Helper()
	o := hwtest.Options{Tests: tests, Stream: 50 * time.Millisecond, Seed: 1}
	require.NoError(t, hwtest.Run(t.Context(), r, c, o, func(r hwtest.Result) { results = append(results, r) }))
	names, err := o.Names()
	require.NoError(t, err)
	require.Len(t, results, len(names))
	return results
}

func requireVerdicts(t *testing.T, results []hwtest.Result, usual hwtest.Verdict, others map[string]hwtest.Verdict) {
	t.Helper()
	for _, r := range results {
		want, listed := others[r.Name]
		if !listed {
			want = usual
		}
		require.Equal(t, want, r.Verdict, "%+v", r)
	}
}

func TestAGoodRadioPasses(t *testing.T) {
	requireVerdicts(t, run(t, open(t, "", wide), config(t)), hwtest.Pass, nil)
}

func TestAnOddRateAndAnOffsetCarrierPass(t *testing.T) {
	results := run(t, open(t, "delay=1.4", 20e6), config(t, "frequency=5901.5MHz"))
	requireVerdicts(t, results, hwtest.Pass, map[string]hwtest.Verdict{"aclr": hwtest.Skip})
}

// Each fault must fail its test, and where it has a size, the test must measure that.
func TestEachTestFailsOnItsFault(t *testing.T) {
	faults := []struct {
		test, options string
		value, within float64
		detail        string
	}{
		{"loop", "noise=-27", 6, 0.5, "attenuation"},
		{"loop", "loss=150", 0, 0, "does not hear itself"},
		{"loop", "loss=5", 0, 0, "clips"},
		{"loop", "swap", 0, 0, "swapped"},
		{"streaming", "overflow=40ms", 0, 0, "overflow"},
		{"streaming", "slip=40ms,lead=2ms", 0, 0, "unseen"},
		{"timing", "delay=46", 2995, 2, "slphy calib"},
		{"timing", "jitter=1us", 750, 250, ""},
		{"ssb", "settle=1ms,noise=-32", 0, 0, ""},
		{"psfch", "jitter=15us", 0, 0, "of the others"},
		{"cp-extension", "settle=3us", 2100, 500, ""},
		{"evm-qpsk", "tx-image=-14", 20, 2.5, ""},
		// The signal has −21 dBFS in 240 of 512 subcarriers.
		{"evm-16qam", "noise=-34.2", 15, 0.5, ""},
		{"evm-64qam", "saturation=-13", 0, 0, ""},
		{"evm-256qam", "noise=-45.7", 4, 0.1, ""},
		{"frequency", "cfo=700", 0.1186, 0.001, "700 Hz"},
		{"frequency", "cfo=-5k", 0.8475, 0.001, "-5 kHz"},
		{"carrier-leakage", "tx-dc=-41,rx-dc=-30", -26, 0.3, ""},
		{"iq-image", "tx-image=-26,rx-image=-200", -26, 0.3, ""},
		{"power-steps", "saturation=-25", 0, 0, ""},
		{"gain-steps", "gain-error=1", 0, 0, ""},
		{"on-time", "settle=15us", 13.4, 1, ""},
		// The window's last 0.6 µs come before the tail, and averaging adds 0.5.
		{"off-time", "tail=14us", 15.1, 0.2, "end"},
		// −65 dBFS of leakage, for half of the slot.
		{"off-power", "tail=260us", -30, 0.5, ""},
		{"aclr", "saturation=-13", 0, 0, ""},
		{"mask", "saturation=-16", 0, 0, ""},
		{"lead", "latency=700us", 705, 5.1, ""},
	}
	untested, err := hwtest.Options{}.Names()
	require.NoError(t, err)
	covered := map[string]bool{}
	for _, f := range faults {
		covered[f.test] = true
		t.Run(f.test+"/"+f.options, func(t *testing.T) {
			rate := narrow
			if f.test == "aclr" || f.test == "mask" {
				rate = wide
			}
			r := run(t, open(t, f.options, rate), config(t), f.test)[0]
			require.Equal(t, hwtest.Fail, r.Verdict, "%+v", r)
			require.Contains(t, r.Detail, f.detail)
			require.True(t, r.Unit != "" || f.test == "loop", "it must fail by its own measurement: %+v", r)
			if f.within > 0 {
				require.InDelta(t, f.value, r.Value, f.within)
			}
		})
	}
	require.Len(t, covered, len(untested))
}

func TestOnlyShapedBurstsMeetTheMask(t *testing.T) {
	for shaping, want := range map[string]hwtest.Verdict{"off": hwtest.Fail, "auto": hwtest.Pass} {
		requireVerdicts(t, run(t, open(t, "", 2*wide), config(t, "bandwidth=20MHz", "txShaping="+shaping), "aclr", "mask"), want, nil)
	}
}

// Correcting a frequency error moves the mixer off the centre, where it must still be found.
func TestTheMixerIsFoundOffTheCentre(t *testing.T) {
	t.Setenv(calfile.FolderVariable, t.TempDir())
	device := open(t, "tx-dc=-41,tx-image=-26,rx-dc=-200,rx-image=-200", narrow)
	f := calfile.File{Version: calfile.Version, Key: calfile.KeyOf(device.Info()), Frequency: &calfile.Frequency{Error: 17}}
	require.NoError(t, f.Save())
	r, _, err := calib.Attach(device, 23)
	require.NoError(t, err)
	for _, result := range run(t, r, config(t), "carrier-leakage", "iq-image") {
		require.InDelta(t, -26, result.Value, 0.5, result.Name)
	}
}

// altered is a cable with another description, which fails after some reads.
type altered struct {
	*cable.Cable
	deaf  bool
	reads int
}

func (a *altered) Info() radio.Info {
	info := a.Cable.Info()
	info.Deaf, info.Radiates = a.deaf, true
	return info
}

var errUnplugged = errors.New("unplugged")

func (a *altered) Read(antennas [][]complex64) (int, radio.Tick, error) {
	if a.reads--; a.reads == 0 {
		return 0, 0, errUnplugged
	}
	return a.Cable.Read(antennas)
}

func TestWhatCannotBeDoneIsSkippedWithItsReason(t *testing.T) {
	for reason, results := range map[string][]hwtest.Result{
		"cannot receive while it sends": run(t, &altered{Cable: open(t, "", narrow), deaf: true}, config(t)),
		"needs a working loop":          run(t, open(t, "loss=150", narrow), config(t))[1:],
		"a rate of 36.8 MHz":            run(t, open(t, "", narrow), config(t), "aclr"),
		"mask lies outside":             run(t, open(t, "", 11.52e6), config(t), "mask"),
		"gain is fixed":                 run(t, open(t, "fixed-gain", narrow), config(t), "gain-steps"),
		"noise":                         run(t, open(t, "noise=-45", narrow), config(t), "off"),
		"receiver's noise":              run(t, open(t, "noise=-40", wide), config(t), "aclr", "mask"),
		"no PSFCH":                      run(t, open(t, "", narrow), config(t, "sl-PSFCH-Period=0"), "psfch"),
	} {
		for _, r := range results {
			require.Equal(t, hwtest.Skip, r.Verdict, "%+v", r)
			require.Contains(t, r.Detail, reason)
		}
	}
}

func TestASpoiltTakeIsRepeated(t *testing.T) {
	// The first overflow falls in the first take, after the 50 ms that hardware is given to catch up.
	requireVerdicts(t, run(t, &altered{Cable: open(t, "overflow=60ms", narrow)}, config(t), "loop"), hwtest.Pass, nil)
	r := run(t, open(t, "underflow=100us", narrow), config(t), "loop")[0]
	require.Equal(t, hwtest.Fail, r.Verdict)
	require.Contains(t, r.Detail, "underflow")
}

// restarting steps its clock back once, as a radio does after losing an unknown number of samples.
type restarting struct {
	*cable.Cable
	at, back radio.Tick
}

func (r *restarting) Read(antennas [][]complex64) (int, radio.Tick, error) {
	n, at, err := r.Cable.Read(antennas)
	if at > r.at {
		r.back = r.at
	}
	return n, at - r.back, err
}

func (r *restarting) Write(burst [][]complex64, at radio.Tick) error {
	return r.Cable.Write(burst, at+r.back)
}

func TestAClockThatStartsAnewSpoilsOnlyItsTake(t *testing.T) {
	results := run(t, &restarting{Cable: open(t, "", narrow), at: radio.Tick(0.06 * narrow)}, config(t), "streaming", "timing")
	requireVerdicts(t, results, hwtest.Pass, map[string]hwtest.Verdict{"streaming": hwtest.Fail})
}

func TestErrorsEndTheRun(t *testing.T) {
	ignore := func(hwtest.Result) {}
	require.ErrorIs(t, hwtest.Run(t.Context(), &altered{Cable: open(t, "", narrow), reads: 2000}, config(t), hwtest.Options{}, ignore), errUnplugged)
	require.ErrorContains(t, hwtest.Run(t.Context(), open(t, "", narrow), config(t), hwtest.Options{Tests: []string{"ev"}}, ignore), `no test "ev"`)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	require.ErrorIs(t, hwtest.Run(ctx, open(t, "", narrow), config(t), hwtest.Options{}, func(hwtest.Result) { cancel() }), context.Canceled)
}
