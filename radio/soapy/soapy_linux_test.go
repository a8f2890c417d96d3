package soapy_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/radiotest"
	"github.com/slphy/slphy/internal/standin"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/soapy"
	"github.com/slphy/slphy/ue"
)

const device = "soapy:driver=standin,serial="

func TestContract(t *testing.T) {
	standin.Run(t, standin.Soapy, func(b *standin.Bench) {
		for _, c := range []struct{ timed, antennas, txAntennas int }{{1, 1, 1}, {1, 2, 2}, {0, 1, 1}, {0, 1, 0}} {
			radiotest.Contract(t, radiotest.Subject{
				Open: func() radio.Radio {
					b.Set("a", fmt.Sprint("forget=1 timed=", c.timed))
					return radiotest.Open(t, device+"a", radiotest.Narrow(c.antennas, c.txAntennas))
				},
				Lose:     func(_ radio.Radio, n int) { b.Set("a", fmt.Sprint("overflow=", n)) },
				Listener: c.txAntennas == 0, Uncounted: c.txAntennas == 0,
			})
			b.Expect("a", "open=0 streaming=0 sending=0")
		}
	})
}

func TestSettingsAndRefusals(t *testing.T) {
	standin.Run(t, standin.Soapy, func(b *standin.Bench) {
		both := radiotest.Narrow(1, 1)
		b.Set("a", "")
		r := radiotest.Open(t, "soapy:rx_gain=-3,rx_antenna=HIGH,clock_source=external", radiotest.Narrow(1, 0))
		b.Expect("a", "rx_gain=-3 rx_antenna=HIGH clock_source=external agc=0 dc_correction=1 rx_bandwidth=12000000 tx_streams=")
		require.EqualValues(t, 15.36e6, r.Info().Rate, "a synthesiser's rounding calls for no resampling")
		require.NoError(t, r.Close())
		r = radiotest.Open(t, "soapy:rate=23.04M,lo_offset=5M", both)
		b.Expect("a", "rx_freq=5905000000 tx_freq=5905000000 tx_bandwidth=22368000")
		require.EqualValues(t, 5905e6, r.Info().Centre)
		require.NoError(t, r.Close())

		b.Set("half", "duplex=0")
		b.Set("low", "highest=3.8e9 ref_locked=0")
		b.Set("pluto", "timed=0")
		for options, want := range map[string]string{
			"a,gain=3": `no option "gain"`, "a,tx_gain=62": "allows -12 to 61", "a,tx_antenna=X": "has: LOW, HIGH",
			"a,clock_source=gps": "has: internal, external", "half": "half duplex", "low": "nearest that it reaches is 3800 MHz",
		} {
			radiotest.Refused(t, device+options, both, true, want)
		}
		radiotest.Refused(t, "soapy:driver=standin", both, true, "several devices")
		radiotest.Refused(t, device+"pluto", radiotest.Narrow(2, 0), true, "only one antenna")
		radiotest.Refused(t, device+"absent", both, false, "its module is installed; there is standin")
		radiotest.Refused(t, device+"a,rate=50M", both, false, "rate out of range")
		b.Expect("a", "open=0")

		found, err := soapy.Find("serial=a")
		require.NoError(t, err)
		require.Equal(t, []radio.Found{{Model: "Stand-in", Serial: "a", Options: "driver=standin,serial=a"}}, found)
	})
}

func TestACarrierOnEachChannel(t *testing.T) {
	standin.Run(t, standin.Soapy, func(b *standin.Bench) {
		b.Set("a", "lo_each=1")
		b.Set("b", "lo_each=1")
		radiotest.CarriersApart(t, device+"a", device+"b,lo_offset=1M", func() bool { return b.Number("a", "position") <= b.Number("b", "position") })
		b.Expect("a", "rx_freq=5870000000 tx_freq=5870000000 rx_freq1=5910000000 tx_freq1=5910000000")

		b.Set("shared", "")
		r := radiotest.Narrow(2, 2)
		r.Apart = 10e6
		radiotest.Refused(t, device+"shared", r, true, "share one oscillator")
		b.Expect("shared", "open=0")
	})
}

func TestTheLinkSurvivesEachFault(t *testing.T) {
	standin.Run(t, standin.Soapy, func(b *standin.Bench) {
		const ms = time.Millisecond
		b.Set("a", "")
		b.Set("b", "")
		alice := radiotest.NewNode(t, device+"a", configs.RoleSyncRef, 160*ms, "traffic: [{destination: 2, start: 20ms, period: 20ms, count: 6}]", "layer2Id=1")
		bob := radiotest.NewNode(t, device+"b", configs.RoleUE, 160*ms, "", "layer2Id=2")
		radiotest.LockStep(t, alice, bob, func() bool { return b.Number("a", "position") <= b.Number("b", "position") }, radiotest.Schedule(alice, map[time.Duration]func(){
			19 * ms:  func() { b.Set("a", "late=1") },
			39 * ms:  func() { b.Set("a", "underflow=1") },
			59 * ms:  func() { b.Set("a", "sequence=1") },
			95 * ms:  func() { b.Set("b", "overflow=23456") },
			115 * ms: func() { b.Set("b", "silent_loss=4321") },
		}))
		require.Equal(t, []radio.FaultKind{radio.Late, radio.Underflow, radio.Sequence}, alice.Faults())
		require.Equal(t, []radio.FaultKind{radio.Overflow, radio.Overflow}, bob.Faults())
		require.Equal(t, 6, alice.Summary().Completed)
		require.ElementsMatch(t, radiotest.Data(alice.Only(ue.EventPSSCH, ue.TX)), radiotest.Data(bob.Only(ue.EventPSSCH, ue.RX)))
	})
}

func TestFailuresEndTheBurstAndSayWhy(t *testing.T) {
	standin.Run(t, standin.Soapy, func(b *standin.Bench) {
		b.Set("a", "jam=1")
		r := radiotest.NewReader(t, radiotest.Open(t, device+"a", radiotest.Narrow(1, 1)))
		r.Skip(1)
		require.ErrorContains(t, r.Write([][]complex64{radiotest.Chirp(3000, 1)}, r.Next+r.Info().Lead), "cannot send: TIMEOUT")
		b.Expect("a", "sending=0")
		b.Set("a", "mute=1")
		require.ErrorContains(t, r.Failure(), "stopped giving samples")
		b.Set("a", "unplugged=1")
		require.ErrorContains(t, r.Failure(), "STREAM_ERROR")
	})
}

func TestWithoutTimestampsAnUnderflowIsMeasuredOut(t *testing.T) {
	standin.Run(t, standin.Soapy, func(b *standin.Bench) {
		b.Set("a", "timed=0")
		r := radiotest.NewReader(t, radiotest.Open(t, device+"a,lead=10ms", radiotest.Narrow(1, 1)))
		r.Skip(1)
		b.Set("a", "underflow=999")
		require.Positive(t, r.Jump())
		require.Equal(t, []radio.FaultKind{radio.Underflow}, r.Faults())
		want, lead := radiotest.Chirp(3000, 1), r.Info().Lead
		require.NoError(t, r.Write([][]complex64{want}, r.Next+lead))
		require.Greater(t, radiotest.Likeness(want, r.Take(int(lead) + 3000)[0][lead:]), 0.99)
	})
}
