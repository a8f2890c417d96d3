package calib_test

import (
	"io"
	"math"
	"math/cmplx"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/calib"
	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/cable"
	"github.com/slphy/slphy/internal/calfile"
	"github.com/slphy/slphy/internal/calibrate"
	"github.com/slphy/slphy/internal/loop"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/sim"
	"github.com/slphy/slphy/ue"
)

const rate, centre, width = 15.36e6, 5.9e9, 8.64e6

func open(t testing.TB, options string) *cable.Cable {
	t.Helper()
	o, err := cable.Parse(options)
	require.NoError(t, err)
	return cable.New(o, rate, centre, 1)
}

// calibrated measures a cable's loop, reads its meter, and stores both in a new folder.
func calibrated(t *testing.T, options string) *calfile.File {
	t.Helper()
	t.Setenv(calfile.FolderVariable, t.TempDir())
	c := open(t, options)
	l, notes, err := calibrate.Loop(t.Context(), c, width, 1)
	require.NoError(t, err)
	require.Empty(t, notes)
	require.NoError(t, calibrate.SendForMeter(t.Context(), c, l, width, time.Millisecond, 1))
	l.Loss = new(dsp.DB(30))
	f := &calfile.File{Version: calfile.Version, Key: calfile.KeyOf(c.Info()), Loop: l, Power: calibrate.Power(c, c.Meter())}
	require.NoError(t, f.Save())
	return f
}

func attach(t testing.TB, r radio.Radio, class nr.DBm) (radio.Radio, string) {
	t.Helper()
	r, notes, err := calib.Attach(r, class)
	require.NoError(t, err)
	return r, strings.Join(notes, "\n")
}

// The tests measure with tones and a plain Fourier sum, which share nothing with the calibration.
const period = 4096

func tones(level dsp.DB, bins ...int) []complex64 {
	x := make([]complex64, 3*period)
	for i := range x {
		for _, k := range bins {
			x[i] += complex64(cmplx.Rect(level.Amplitude(), 2*math.Pi*float64(k*i)/period))
		}
	}
	return x
}

func bin(x []complex64, k int) (sum complex128) {
	for i, v := range x[period : 2*period] {
		sum += complex128(v) * cmplx.Rect(1.0/period, -2*math.Pi*float64(k*i)/period)
	}
	return sum
}

func level(x []complex64, k int) float64 { return 20 * math.Log10(cmplx.Abs(bin(x, k))) }

func around(t *testing.T, r radio.Radio, x []complex64) []complex64 {
	t.Helper()
	heard, err := loop.New(r).Record(t.Context(), []loop.Burst{{Samples: x}}, len(x))
	require.NoError(t, err)
	return heard
}

func TestDelayIsRecoveredToATenthOfASample(t *testing.T) {
	for options, delay := range map[string]float64{"delay=46": 46, "delay=101.5,noise=-45": 101.5, "delay=164.83,cfo=3k,tx-image=-20": 164.83} {
		f := calibrated(t, options+",fixed-gain")
		require.InDelta(t, delay, f.Loop.Delay, 0.02)
		r, _ := attach(t, open(t, options+",fixed-gain"), 23)
		require.GreaterOrEqual(t, float64(r.Info().Lead), float64(open(t, "").Info().Lead)+math.Floor(delay))
		// Two tones 0.2 cycles a sample apart are ambiguous by 5 samples, so a close pair goes first.
		y := around(t, r, tones(-25, 400, 408, -410))
		for _, other := range []int{408, -410} {
			late := cmplx.Phase(bin(y, 400)/bin(y, other)) / (2 * math.Pi) * period / float64(other-400)
			require.InDelta(t, 0, late, map[int]float64{408: 2, -410: 0.1}[other], options)
		}
	}
}

// tap keeps the last burst on its way to a cable.
type tap struct {
	*cable.Cable
	burst []complex64
}

func (t *tap) Write(burst [][]complex64, at radio.Tick) error {
	t.burst = append(t.burst[:0], burst[0]...)
	return t.Cable.Write(burst, at)
}

func TestImageAndDCAreCorrectedInEachDirection(t *testing.T) {
	const tx, rx = "tx-dc=-32,tx-image=-20", "rx-dc=-28,rx-image=-23"
	const options, perfect = "noise=-65,gain-error=1," + tx + "," + rx, "tx-dc=-200,tx-image=-200,rx-dc=-200,rx-image=-200,"
	calibrated(t, options)
	requireClean := func(y []complex64, clean bool, what string) {
		image, dc := level(y, -300)-level(y, 300), level(y, 0)-level(y, 300)
		t.Logf("%s: image %.1f dBc, DC %.1f dBc", what, image, dc)
		require.Equal(t, clean, image < -45, what)
		require.Equal(t, clean, dc < -45, what)
	}
	x := tones(ue.Backoff, 300)
	requireClean(around(t, open(t, options), x), false, "uncorrected")
	device := &tap{Cable: open(t, options)}
	r, _ := attach(t, device, 23)
	requireClean(around(t, r, x), true, "around the loop")
	// The loop alone would pass if one mixer's error were corrected at the other.
	requireClean(around(t, open(t, perfect+tx), device.burst), true, "the transmitter, into a perfect receiver")
	onlyRX, _ := attach(t, bypass{open(t, perfect+rx+",serial="+device.Info().Serial), x}, 23)
	requireClean(around(t, onlyRX, x), true, "the receiver, from a perfect transmitter")
}

// bypass sends its own burst in place of what it is given.
type bypass struct {
	*cable.Cable
	burst []complex64
}

func (b bypass) Write(_ [][]complex64, at radio.Tick) error {
	return b.Cable.Write([][]complex64{b.burst}, at)
}

func TestPowerIsRightAndNeverMore(t *testing.T) {
	const options = "gain-error=1.5,noise=-80,tx-dc=-40,tx-image=-25,tx-gain=45"
	calibrated(t, options)
	x := tones(ue.Backoff, 300)
	for _, class := range []nr.DBm{-25, 0, 13.7, 20, 23, 26, 31} {
		device := &tap{Cable: open(t, options)}
		r, notes := attach(t, device, class)
		require.True(t, r.Info().TxCalibrated && r.Info().RxCalibrated, notes)
		y := around(t, r, x)
		t.Logf("%v dBm is %.3f", class, device.Meter())
		require.InDelta(t, float64(class)-0.15, float64(device.Meter()), 0.15)
		require.LessOrEqual(t, dsp.Energy(device.burst), 1.02*dsp.Energy(x), "the digital scale leaves the headroom")
		require.InDelta(t, float64(class)-30, level(y, 300)+float64(r.Info().RxFullScale), 0.3)
	}
}

func TestGainsAreForwardedAndTrimmed(t *testing.T) {
	const options = "gain-error=1.2"
	calibrated(t, options)
	device := open(t, options)
	r, _ := attach(t, device, 23)
	amplifier := r.(radio.Amplifier)
	_, home := amplifier.Gains()
	for _, change := range []dsp.DB{-1, -2, -7, 5} {
		require.NoError(t, amplifier.SetTxGain(home.Value+change))
		around(t, r, tones(ue.Backoff, 300))
		require.InDelta(t, float64(23+min(change, 0))-0.15, float64(device.Meter()), 0.15)
	}
	require.NoError(t, amplifier.SetRxGain(31))
	require.InDelta(t, float64(device.RxFullScale()), float64(r.Info().RxFullScale), 0.3)
}

func TestARadioThatIsTooWeakStaysRelative(t *testing.T) {
	const options = "power=10,loss=0"
	calibrated(t, options)
	device := open(t, options)
	r, notes := attach(t, device, 23)
	require.False(t, r.Info().TxCalibrated)
	require.Contains(t, notes, "reaches -5.0 dBm, at a gain of 60 dB")
	around(t, r, tones(ue.Backoff, 300))
	require.InDelta(t, -5, float64(device.Meter()), 0.3)
}

func TestAPeakIsScaledAndNotClipped(t *testing.T) {
	const options = "tx-dc=-25,tx-image=-15,fixed-gain"
	calibrated(t, options)
	device := &tap{Cable: open(t, options)}
	r, _ := attach(t, device, 23)
	y := around(t, r, tones(0, 300))
	for _, v := range device.burst {
		require.LessOrEqual(t, dsp.Abs2(v), 1.0001)
	}
	require.Less(t, level(y, -900)-level(y, 300), -70.0, "clipping makes a third harmonic")
}

func TestBurstsArePaddedWhileTheRadioSettles(t *testing.T) {
	const options = "settle=20us,delay=7,fixed-gain"
	calibrated(t, options)
	r, _ := attach(t, open(t, options), 23)
	x := tones(ue.Backoff, 300)
	heard, err := loop.New(r).Record(t.Context(), []loop.Burst{{At: 1000, Samples: x}, {At: 1000 + len(x), Samples: x}}, 1000+period)
	require.NoError(t, err, "a burst that touches the last gets no padding")
	require.Less(t, dsp.Abs2(heard[999]), 1e-4*dsp.Abs2(heard[3000]))
	require.InEpsilon(t, dsp.Abs2(heard[3000]), dsp.Abs2(heard[1000]), 0.02)
}

func TestFaultsAndLatenessAreForwarded(t *testing.T) {
	calibrated(t, "serial=a,delay=20.5,fixed-gain")
	r, _ := attach(t, open(t, "serial=a,latency=2ms"), 23)
	burst := [][]complex64{make([]complex64, 100)}
	require.ErrorIs(t, r.Write(burst, 10), radio.ErrLate)
	require.NoError(t, r.Write(burst, r.Info().Lead))
	f, ok := r.(radio.Monitor).Fault()
	require.True(t, ok)
	require.Equal(t, radio.Late, f.Kind)
	require.NoError(t, r.Close())
	_, _, err := r.Read(burst)
	require.ErrorIs(t, err, io.EOF)
}

func TestWithoutAFileTheRadioIsUnchanged(t *testing.T) {
	f := calibrated(t, "fixed-gain")
	for _, device := range []radio.Radio{open(t, "serial=other"), sim.New(sim.Config{Rate: rate, Chunk: 100}).Add(sim.Device{})} {
		r, notes := attach(t, device, 23)
		require.Same(t, device, r)
		require.Contains(t, notes, "power is relative")
	}
	path, err := f.Path()
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(path, []byte("{"), 0o600))
	_, _, err = calib.Attach(open(t, "fixed-gain"), 23)
	require.ErrorContains(t, err, path)
}

// named gives a radio on the simulated air a serial number.
type named struct {
	radio.Radio
	epoch time.Time
}

func (n named) Info() radio.Info {
	info := n.Radio.Info()
	info.Driver, info.Serial, info.Epoch = "test", "1", n.epoch
	return info
}

func store(t testing.TB, r radio.Radio, f calfile.File) {
	t.Helper()
	t.Setenv(calfile.FolderVariable, t.TempDir())
	f.Version, f.Key = calfile.Version, calfile.KeyOf(r.Info())
	require.NoError(t, f.Save())
}

// A corrected radio must look true to a true one, in its carrier and its clock, both ways.
func TestFrequencyErrorIsCorrectedInCarrierAndClock(t *testing.T) {
	c, err := configs.Load("n47-10mhz", "sl-NumSSB-WithinPeriod=2", "sl-TimeInterval=59")
	require.NoError(t, err)
	source := open(t, "ppm=-18.5,noise=-50")
	require.NoError(t, source.SendReference(c, calibrate.Blocks))
	o, err := calibrate.Frequency(t.Context(), source, c, time.Second)
	require.NoError(t, err)
	require.InDelta(t, -18.5, float64(o.Error), 0.01)

	for corrected := range 2 {
		air := sim.New(sim.Config{Rate: rate, Centre: centre, Chunk: 1024})
		wrong, exact := air.Add(sim.Device{Error: -18.5, Antennas: 2}), air.Add(sim.Device{})
		store(t, named{Radio: wrong}, calfile.File{Frequency: &calfile.Frequency{Error: o.Error}})
		r, _ := attach(t, named{Radio: wrong}, 23)
		roles, ues := [2]configs.Role{configs.RoleSyncRef, configs.RoleListen}, map[*sim.Radio]*ue.UE{}
		var blocks []ue.Event
		for i, end := range []*sim.Radio{wrong, exact} {
			ues[end], err = ue.New(c, []radio.Radio{r, exact}[i], ue.Options{Role: roles[i^corrected], Emit: func(e ue.Event) {
				if e.Type == ue.EventSSB && e.Dir == ue.RX {
					blocks = append(blocks, e)
				}
			}})
			require.NoError(t, err)
		}
		for exact.Now() < 40*time.Millisecond {
			require.NoError(t, ues[air.Next()].Step())
		}
		require.Len(t, blocks, 2)
		require.InDelta(t, 0, float64(blocks[1].Quality.CFO), 100, "uncorrected, it is 109 kHz")
		require.InDelta(t, 60*7680, float64(blocks[1].Sample-blocks[0].Sample), 1, "uncorrected, it is 8.5 samples out")
		require.Greater(t, blocks[1].Quality.SNR, nr.DB(40))
	}
}

// idle is a radio that costs nothing.
type idle struct{ now radio.Tick }

func (*idle) Info() radio.Info {
	return radio.Info{Rate: 30.72e6, Centre: centre, Antennas: 1, Chunk: 2048, Lead: 10000}
}

func (*idle) Write([][]complex64, radio.Tick) error { return nil }

func (*idle) Close() error { return nil }

func (r *idle) Read(antennas [][]complex64) (int, radio.Tick, error) {
	n := min(len(antennas[0]), 2048)
	clear(antennas[0][:n])
	r.now += radio.Tick(n)
	return n, r.now - radio.Tick(n), nil
}

// oneSlot returns a function that receives and sends 0.5 ms through every correction.
func oneSlot(t testing.TB, frequency *calfile.Frequency) func() {
	t.Helper()
	device, path := named{Radio: &idle{}}, calfile.Path{DC: calfile.Complex{0.01, 0}, Image: calfile.Complex{0, 0.02}, Steps: calfile.Steps{{}}}
	store(t, device, calfile.File{
		Loop: &calfile.Loop{Centre: centre, Delay: 46.3, Settling: 100, TX: path, RX: path}, Frequency: frequency, Power: &calfile.Power{Centre: centre, FullScale: 40},
	})
	r, _ := attach(t, device, 23)
	in, out, next := [][]complex64{dsp.Make(2048)}, [][]complex64{dsp.Make(14264)}, radio.Tick(0)
	dsp.NewNoise(1, 0).Add(out[0], ue.Backoff.Power())
	monitor := r.(radio.Monitor)
	return func() {
		for end := next + 15360; next < end; {
			n, at, err := r.Read(in)
			if err != nil || at != next {
				t.Fatalf("read at %d, not at %d: %v", at, next, err)
			}
			next += radio.Tick(n)
		}
		if _, faulty := monitor.Fault(); faulty || r.Write(out, next+r.Info().Lead) != nil {
			t.Fatal("a burst was not sent")
		}
	}
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	for _, frequency := range []*calfile.Frequency{nil, {Error: 90}, {Error: -90}} {
		slot := oneSlot(t, frequency)
		require.Zero(t, testing.AllocsPerRun(1, func() {
			for range 50 {
				slot()
			}
		}))
	}
}

func TestGNSSOverridesTheStoredFrequency(t *testing.T) {
	device := named{&idle{}, time.Unix(1e9, 0)}
	store(t, device, calfile.File{Frequency: &calfile.Frequency{Error: 20}})
	r, notes := attach(t, device, 23)
	require.Contains(t, notes, "GNSS")
	require.Equal(t, device.Info(), r.Info())
}

func BenchmarkSlot(b *testing.B) {
	for name, frequency := range map[string]*calfile.Frequency{"loop": nil, "loop-and-frequency": {Error: 12.5}} {
		b.Run(name, func(b *testing.B) {
			for slot := oneSlot(b, frequency); b.Loop(); {
				slot()
			}
		})
	}
}
