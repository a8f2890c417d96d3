package hackrf_test

import (
	"fmt"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/radiotest"
	"github.com/slphy/slphy/internal/standin"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/hackrf"
)

const pair = "hackrf:tx=a1,rx=b2"

func plugPair(b *standin.Bench) {
	b.Set("a1", "")
	b.Set("b2", "clkin=a1")
}

func TestContract(t *testing.T) {
	standin.Run(t, standin.HackRF, func(b *standin.Bench) {
		plugPair(b)
		opener := func(uri string, txAntennas int) func() radio.Radio {
			return func() radio.Radio { return radiotest.Open(t, uri, radiotest.Narrow(1, txAntennas)) }
		}
		lose := func(_ radio.Radio, n int) { b.Set("b2", fmt.Sprint("overflow=", n)) }
		radiotest.Contract(t, radiotest.Subject{Open: opener(pair, 1), Lose: lose})
		radiotest.Contract(t, radiotest.Subject{Open: opener("hackrf:serial=b2", 0), Lose: lose, Listener: true, Uncounted: true})
		radiotest.Contract(t, radiotest.Subject{Open: opener("hackrf:serial=a1", 1), Sent: func(radio.Radio) [][]complex64 { return nil }})
		b.Expect("a1", "open=0 sending=0 cut_off=0 tx_limit=0")
		b.Expect("b2", "open=0 streaming=0 tx_streams=")
	})
}

func TestSettingsReachTheBoard(t *testing.T) {
	standin.Run(t, standin.HackRF, func(b *standin.Bench) {
		b.Set("a1", "")
		for _, c := range []struct {
			options    string
			ask, width dsp.Hz
			want       string
		}{
			{"", 15.36e6, 8.64e6, "rate=15360000 filter=10000000 rx_freq=5900000000 lna=24 vga=16 amp=0 bias=0"},
			{"", 30.72e6, 18.36e6, "rate=19200000 filter=20000000"},
			{"", 7.68e6, 3.96e6, "rate=15360000 filter=5000000"},
			{"lo_offset=auto", 15.36e6, 8.64e6, "rate=19200000 filter=20000000 rx_freq=5904800000"},
			{"rate=10M,rx_gain=102,rx_amp=on", 15.36e6, 8.64e6, "rate=10000000 filter=10000000 lna=40 vga=62 amp=1"},
		} {
			r := radiotest.Open(t, "hackrf:"+c.options, radio.Request{Centre: 5900e6, Width: c.width, Rate: c.ask})
			b.Expect("a1", c.want)
			require.Equal(t, [2]float64{b.Number("a1", "rate"), b.Number("a1", "rx_freq")}, [2]float64{float64(r.Info().Rate), float64(r.Info().Centre)})
			require.EqualValues(t, 20, r.Info().Tolerance)
			require.NoError(t, r.Close())
		}

		b.Set("a1", "ppm=17.5")
		r := radiotest.NewReader(t, radiotest.Open(t, "hackrf:ppm=17.5,tx_gain=30,tx_amp=on", radiotest.Narrow(0, 1)))
		require.InDelta(t, 5900e6, b.Number("a1", "tx_freq"), 1)
		require.InDelta(t, 15.36e6, b.Number("a1", "rate"), 1)
		require.True(t, r.Info().Deaf)
		r.Skip(1)
		b.Expect("a1", "txvga=30 amp=1 sending=1")
		require.Positive(t, b.Number("a1", "tx_limit"), "the firmware stops by itself if the program dies")
		require.ErrorContains(t, r.Write([][]complex64{{1}}, 1e7), "further ahead")
	})
}

func TestRefusals(t *testing.T) {
	standin.Run(t, standin.HackRF, func(b *standin.Bench) {
		listen, both := radiotest.Narrow(1, 0), radiotest.Narrow(1, 1)
		radiotest.Refused(t, "hackrf", listen, false, "no HackRF is found: check its USB cable")
		b.Set("a1", "")
		b.Set("b2", "")
		b.Set("c3", "firmware=258")
		for uri, want := range map[string]string{
			"hackrf":                        "several boards match",
			"hackrf:tx=a1":                  "tx= and rx=",
			"hackrf:tx=a1,rx=0a1":           "both name",
			"hackrf:serial=a1,tx_gain=48":   "allowed: 0 to 47 dB",
			"hackrf:serial=a1,rate=30.72M":  "allowed: 8 MHz to 20 MHz",
			"hackrf:serial=a1,lo_offset=7M": "does not fit",
		} {
			radiotest.Refused(t, uri, both, true, want)
		}
		radiotest.Refused(t, "hackrf:serial=a1", radio.Request{Centre: 5900e6, Width: 38.16e6, Rate: 61.44e6}, true, "passes at most 18.5 MHz")
		radiotest.Refused(t, "hackrf:serial=a1", radiotest.Narrow(2, 0), true, "one antenna")
		radiotest.Refused(t, pair, both, false, "connect CLKOUT of")
		radiotest.Refused(t, "hackrf:serial=a1,clock_source=external", listen, false, "senses nothing on CLKIN")
		radiotest.Refused(t, "hackrf:serial=c3", listen, false, "firmware is too old")
		radiotest.Open(t, "hackrf:serial=a1", listen)
		radiotest.Refused(t, "hackrf:serial=A1", listen, false, "no other program has it")
		b.Set("d4", "forbidden=1")
		radiotest.Refused(t, "hackrf:serial=d4", listen, false, "udev rule")

		found, err := hackrf.Find("")
		require.NoError(t, err)
		require.Len(t, found, 4)
		require.Equal(t, radio.Found{Model: "HackRF One", Serial: strings.Repeat("0", 30) + "a1", Options: "serial=a1"}, found[0])
		require.NotEmpty(t, found[3].Problem)
	})
}

func TestTheSpikeIsTakenOut(t *testing.T) {
	standin.Run(t, standin.HackRF, func(b *standin.Bench) {
		b.Set("a1", "")
		r := radiotest.NewReader(t, radiotest.Open(t, "hackrf", radiotest.Narrow(1, 0)))
		r.Skip(1)
		var sum complex128
		x := r.Take(300000)[0]
		for _, v := range x {
			sum += complex128(v)
		}
		require.Less(t, cmplx.Abs(sum)/float64(len(x)), 1e-4, "the board's own is 0.085")
	})
}

// echo requires that a burst comes back on its sample. One past full scale must clip, and not wrap.
func echo(t *testing.T, r *radiotest.Reader, scale complex64) {
	t.Helper()
	want, loud, lead := radiotest.Chirp(3000, 1), make([]complex64, 3000), r.Info().Lead
	dsp.Scale(loud, want, scale)
	require.NoError(t, r.Write([][]complex64{loud}, r.Next+lead))
	require.Greater(t, radiotest.Likeness(want, r.Take(int(lead) + 3000)[0][lead:]), 0.98)
}

func TestAPairRegainsItsTiming(t *testing.T) {
	standin.Run(t, standin.HackRF, func(b *standin.Bench) {
		plugPair(b)
		r := radiotest.NewReader(t, radiotest.Open(t, pair+",lo_offset=-2M", radiotest.Narrow(1, 1)))
		r.Skip(1)
		echo(t, r, 6)

		b.Set("a1", "underflow=1234")
		require.Positive(t, r.Jump())
		require.Equal(t, []radio.FaultKind{radio.Underflow}, r.Faults())
		echo(t, r, 1)

		b.Set("a1", "underflow=777")
		b.Set("b2", "overflow=200000")
		require.Negative(t, r.Jump(), "with both counts broken, the length of the gap is unknown")
		require.ElementsMatch(t, []radio.FaultKind{radio.Underflow, radio.Overflow}, r.Faults())
		echo(t, r, 1)

		b.Set("b2", "clkin=none")
		r.Skip(9 * 131072)
		require.Equal(t, []radio.FaultKind{radio.Unlocked}, r.Faults())
		b.Set("b2", "clkin=a1")
		require.Positive(t, r.Jump(), "it measures again once the clock is back")

		b.Set("a1", "underflow=1 coupling=0")
		require.ErrorContains(t, r.Failure(), "does not hear the transmitter")
	})
}

func TestABoardThatStopsIsAFailure(t *testing.T) {
	standin.Run(t, standin.HackRF, func(b *standin.Bench) {
		plugPair(b)
		for _, c := range [][2]string{{"halted", "has stopped by itself"}, {"unplugged", "has stopped streaming"}} {
			r := radiotest.NewReader(t, radiotest.Open(t, pair, radiotest.Narrow(1, 1)))
			r.Skip(1)
			b.Set("a1", c[0]+"=1")
			require.ErrorContains(t, r.Failure(), c[1])
			require.Equal(t, c[0] == "unplugged", r.Close() != nil)
			b.Expect("a1", "open=0")
			b.Set("a1", c[0]+"=0")
		}
	})
}
