package devargs

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

func readAll(a *Args) []string {
	a.Hz("rate", dsp.MHz, 20*dsp.MHz)
	a.Gain("gain")
	a.Duration("lead", time.Second)
	a.Word("amp", "on", "off")
	return a.Vendor("serial")
}

func TestValues(t *testing.T) {
	a := Parse("x", " rate = 15.36M, gain=3.5dB,lead=2ms,amp=ON,dev.uri=ip:a=b,serial=7,")
	require.Equal(t, []string{"uri=ip:a=b", "serial=7"}, readAll(a))
	require.NoError(t, a.Err())
	require.EqualValues(t, 15.36e6, *a.Hz("rate", 0, 1e9))
	require.EqualValues(t, 3.5, *a.Gain("gain"))
	require.Equal(t, 2*time.Millisecond, Or(a.Duration("lead", time.Second), 0))
	require.Equal(t, "on", a.Word("amp", "on"))
	require.EqualValues(t, 9, Or(a.Gain("absent"), 9))
}

func TestFaults(t *testing.T) {
	for text, want := range map[string]string{
		"b200":              `x: "b200" is not KEY=VALUE`,
		"serial=a\x00b":     "is not KEY=VALUE",
		"serial=1,serial=2": "serial is given twice",
		"rate=30":           `rate is "30"; allowed: 1 MHz to 20 MHz`,
		"gain=NaN":          "allowed: -100 to 200 dB",
		"gain=3dBm":         "allowed: -100 to 200 dB",
		"lead=5":            "with its unit",
		"amp=1":             "allowed: on, off",
		"rat=1":             `x has no option "rat"; it takes rate, gain, lead, amp, serial, and dev.KEY`,
	} {
		a := Parse("x", text)
		readAll(a)
		require.ErrorContains(t, a.Err(), want)
		require.ErrorAs(t, a.Err(), new(radio.RequestError))
	}
	require.ErrorContains(t, Parse("x", "dev.a=1").Err(), "no option", "only a driver that passes options on takes them")
}
