package uhd_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/radiotest"
	"github.com/slphy/slphy/internal/standin"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/uhd"
)

const usrp = "uhd:type=standin,serial="

func TestContract(t *testing.T) {
	standin.Run(t, standin.UHD, func(b *standin.Bench) {
		b.Set("a", "")
		for antennas := 1; antennas <= 2; antennas++ {
			radiotest.Contract(t, radiotest.Subject{
				Open: func() radio.Radio {
					b.Set("a", "forget=1")
					return radiotest.Open(t, usrp+"a", radiotest.Narrow(antennas, antennas))
				},
				Lose: func(_ radio.Radio, n int) { b.Set("a", fmt.Sprint("overflow=", n)) },
			})
		}
		b.Expect("a", "open=0 streaming=0 sending=0")
	})
}

func TestEachFamilyGetsItsClockAndRate(t *testing.T) {
	standin.Run(t, standin.UHD, func(b *standin.Bench) {
		for _, c := range []struct {
			product, options string
			antennas         int
			ask, width       dsp.Hz
			clock, rate, lo  dsp.Hz
		}{
			{"B210", "", 1, 15.36e6, 8.64e6, 61.44e6, 15.36e6, 4.8e6},
			{"B210", "", 2, 15.36e6, 8.64e6, 30.72e6, 15.36e6, 4.8e6},
			{"B210", "", 1, 30.72e6, 18.36e6, 61.44e6, 30.72e6, 9.6e6},
			{"B210", "", 2, 30.72e6, 18.36e6, 30.72e6, 30.72e6, 0}, // no room beside the band
			{"B210", ",rate=46.08M", 1, 61.44e6, 38.16e6, 46.08e6, 46.08e6, 0},
			{"B210", ",master_clock_rate=30.72MHz,lo_offset=-6M", 1, 15.36e6, 8.64e6, 30.72e6, 15.36e6, -6e6},
			{"X310", "", 1, 30.72e6, 18.36e6, 184.32e6, 30.72e6, 9.6e6},
			{"X310", ",lo_offset=0", 1, 61.44e6, 38.16e6, 184.32e6, 46.08e6, 0}, // a ratio of 3 would droop
			{"n310", "", 2, 61.44e6, 38.16e6, 122.88e6, 61.44e6, 19.56e6},
			{"n320", "", 1, 30.72e6, 18.36e6, 245.76e6, 30.72e6, 9.6e6},
			{"x410", "", 1, 15.36e6, 8.64e6, 245.76e6, 15.36e6, 4.8e6},
			{"N210", "", 1, 15.36e6, 8.64e6, 100e6, 12.5e6, 4.8e6},
		} {
			b.Set("a", "product="+c.product)
			r := radiotest.Open(t, usrp+"a"+c.options, radio.Request{Centre: 5900e6, Width: c.width, Rate: c.ask, Antennas: c.antennas, TxAntennas: c.antennas})
			require.Equal(t, c.rate, r.Info().Rate, "%+v", c)
			b.Expect("a", fmt.Sprintf("master_clock=%.0f rate=%.0f rx_lo=%.0f tx_lo=%.0[3]f rx_freq=5900000000 tx_freq=5900000000", c.clock, c.rate, 5900e6+c.lo))
			require.GreaterOrEqual(t, dsp.Hz(b.Number("a", "rx_bandwidth")), c.width+2*max(c.lo, -c.lo))
			require.NoError(t, r.Close())
		}
	})
}

func TestOptionsReachTheDevice(t *testing.T) {
	standin.Run(t, standin.UHD, func(b *standin.Bench) {
		b.Set("a", "")
		listener := radiotest.Open(t, "uhd:type=standin", radiotest.Narrow(1, 0))
		b.Expect("a", "rx_antenna=RX2 rx_gain0=38 clock_source=internal tx_streams=")
		require.ErrorContains(t, listener.Write([][]complex64{{1}}, 1e9), "without its transmitter")
		require.NoError(t, listener.Close())

		r := radiotest.NewReader(t, radiotest.Open(t, usrp+"a,channel=1,rx_gain=20dB,tx_gain=10.3,rx_antenna=TX/RX,lead=1ms,pad=10us,num_recv_frames=9,dev.extra=1", radiotest.Narrow(1, 1)))
		b.Expect("a", "rx_gain1=20 tx_gain1=10.25 rx_antenna=TX/RX")
		require.EqualValues(t, 15360, r.Info().Lead)
		require.Contains(t, b.Text("a", "args"), "num_recv_frames=9,extra=1")
		r.Skip(1)
		require.NoError(t, r.Write([][]complex64{radiotest.Chirp(1000, 1)}, r.Next+r.Info().Lead))
		b.Expect("a", "last_length=1154")
		require.Error(t, r.Write(nil, r.Next+1e6))
		require.NoError(t, r.Close())
		require.ErrorContains(t, r.Failure(), "closed")

		found, err := uhd.Find("type=standin")
		require.NoError(t, err)
		require.Equal(t, []radio.Found{{Model: "B210", Serial: "a", Options: "type=standin,serial=a"}}, found)
	})
}

func TestRefusals(t *testing.T) {
	standin.Run(t, standin.UHD, func(b *standin.Bench) {
		b.Set("a", "")
		b.Set("single", "channels=1")
		both := radiotest.Narrow(1, 1)
		for options, want := range map[string]string{
			"a,clock_sorce=external": `no option "clock_sorce"`,
			"a,clock_source=gps":     "allowed: internal, external, gpsdo",
			"a,clock_source=gpsdo":   "this device has: internal, external",
			"a,tx_gain=90":           "allows 0 to 89.75",
			"a,rx_antenna=RX1":       "this device has: TX/RX, RX2",
			"a,lo_offset=40M":        "has room for",
			"a,rate=5M":              "too little for a band of 8.64 MHz",
			"single,channel=1":       "the device has 1",

			"a,clock_source=internal,time_source=gpsdo": "would drift",
		} {
			radiotest.Refused(t, usrp+options, both, true, want)
		}
		radiotest.Refused(t, "uhd:type=standin", both, true, "several USRPs")
		radiotest.Refused(t, usrp+"single", radiotest.Narrow(2, 0), true, "2 rx channel(s)")
		radiotest.Refused(t, usrp+"a", radio.Request{Centre: 7e9, Rate: 15.36e6}, true, "cannot tune to 7000 MHz")
		radiotest.Refused(t, usrp+"absent", both, false, "finds no USRP with type=standin,serial=absent: check its power")
		radiotest.Refused(t, usrp+"a,master_clock_rate=100M", both, false, "Invalid master clock rate")
		b.Expect("a", "open=0")
	})
}

func TestLocksAreChecked(t *testing.T) {
	standin.Run(t, standin.UHD, func(b *standin.Bench) {
		for i, c := range []struct{ fault, options, want string }{
			{"ref_locked=0", "clock_source=external", "has not locked to the external clock"},
			{"gps_locked=0", "clock_source=gpsdo", "the GPSDO has no fix"},
			{"pps=0", "time_source=external", "no pulse per second"},
			{"lo_locked=0", "", "the oscillator of rx channel 0 has not locked"},
			{"stuck_clock_source=internal", "clock_source=external", "and uses internal"},
			{"broken_sensors=1", "", "the sensor does not answer"},
		} {
			serial := fmt.Sprint(i)
			b.Set(serial, "gpsdo=1 "+c.fault)
			radiotest.Refused(t, usrp+serial+",lock_timeout=1ms,"+c.options, radiotest.Narrow(1, 1), false, c.want)
			b.Expect(serial, "open=0")
		}
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		_, err := uhd.Open(ctx, "type=standin,serial=0,clock_source=external,lock_timeout=1h", radiotest.Narrow(1, 0))
		require.ErrorIs(t, err, context.Canceled)

		b.Set("a", "")
		r := radiotest.NewReader(t, radiotest.Open(t, usrp+"a,clock_source=external,time_source=external", radiotest.Narrow(1, 0)))
		b.Expect("a", "clock_source=external time_source=external")
		require.Contains(t, r.Info().Detail, "clock source external")
		require.True(t, r.Info().Epoch.IsZero(), "a pulse alone gives no time of day")
		b.Set("a", "ref_locked=0")
		r.Skip(1)
		require.NoError(t, r.Close()) // which waits for the reading that has been asked for
		require.Equal(t, []radio.FaultKind{radio.Unlocked}, r.Faults())
	})
}

func TestTheStreamRestartsOrSaysWhyNot(t *testing.T) {
	standin.Run(t, standin.UHD, func(b *standin.Bench) {
		b.Set("a", "late_command=1")
		r := radiotest.NewReader(t, radiotest.Open(t, usrp+"a", radiotest.Narrow(1, 1)))
		r.Skip(5000)
		require.Empty(t, r.Faults())
		for _, fault := range []string{"stall=1", "broken_chain=1", "bad_packet=300"} {
			b.Set("a", fault)
			require.Positive(t, r.Jump(), fault)
			require.Equal(t, []radio.FaultKind{radio.Overflow}, r.Faults(), fault)
		}
		b.Set("a", "jam=1")
		err := r.Write([][]complex64{radiotest.Chirp(1000, 1)}, r.Next+r.Info().Lead)
		require.True(t, err != nil && !errors.Is(err, radio.ErrLate), err)
		b.Expect("a", "sending=0")
		b.Set("a", "mute=1")
		require.ErrorContains(t, r.Failure(), "stopped giving samples")
		b.Set("a", "unplugged=1")
		require.ErrorContains(t, r.Failure(), "LIBUSB_TRANSFER_NO_DEVICE")
	})
}

func TestGNSSGivesTheEpoch(t *testing.T) {
	standin.Run(t, standin.UHD, func(b *standin.Bench) {
		b.Set("a", "gpsdo=1 utc=1700000000")
		r := radiotest.Open(t, usrp+"a,time_source=gpsdo", radiotest.Narrow(1, 0))
		b.Expect("a", "clock_source=gpsdo time_source=gpsdo")
		require.Positive(t, b.Number("a", "origin"))
		require.Equal(t, time.Unix(1700000000+int64(b.Number("a", "origin")), 0).UTC(), r.Info().Epoch)
	})
}
