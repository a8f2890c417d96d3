package main

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/radios"
	"github.com/slphy/slphy/internal/radiotest"
	"github.com/slphy/slphy/internal/standin"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

// A stand-in never waits, so at real-time priority it would take a whole core.
const onNarrow = " --config n47-10mhz --realtime=false"

func requireFailures(t *testing.T, status int, cases map[string]string) {
	t.Helper()
	for line, want := range cases {
		out, errs := slphy(t, status, line)
		require.Contains(t, errs, want, line)
		require.Empty(t, out, line)
	}
}

func TestWithoutTheLibraries(t *testing.T) {
	standin.Run(t, standin.None, func(*standin.Bench) {
		t.Chdir(t.TempDir())
		require.NoError(t, os.WriteFile("unicast.yaml", []byte("version: 1\nextends: n47-10mhz\ntraffic: [{destination: 2}]"), 0o600))
		requireFailures(t, exitRadio, map[string]string{
			"run --radio uhd:type=b200 --tx":                          "apt install uhd-host",
			"run --radio hackrf --role listen":                        "apt install hackrf",
			"run --radio hackrf --role syncref --tx":                  "apt install hackrf",
			"run --radio soapy:driver=lime --tx":                      "install SoapySDR 0.8",
			"scan --radio uhd --band n47":                             "apt install uhd-host",
			"devices":                                                 "apt install hackrf",
			"run --radio hackrf:tx=a,rx=b --tx --config unicast.yaml": "apt install hackrf",
		})
		// These are refused before a library is needed.
		requireFailures(t, exitBadInput, map[string]string{
			"run --radio uhd":                                              "only with --tx",
			"run --radio hackrf --role syncref":                            "only with --tx",
			"run --radio soapy --role ue":                                  "only with --tx",
			"run --radio hackrf --tx":                                      "cannot answer a PSSCH within the PSFCH gap of 929µs",
			"run --radio hackrf:tx=a,rx=b --tx":                            "send the PSFCHs of a script",
			"run --radio uhd:clock=external --tx":                          `no option "clock"`,
			"run --radio uhd --tx --rate 20M":                              "rate= in its URI",
			"run --radio uhd --tx --antennas 3":                            "allowed: 1 to 2",
			"devices --radio zzz":                                          "no driver",
			"scan":                                                         "--radio is needed",
			"scan --radio file:a.cf32":                                     "slphy decode",
			"scan --radio sim --band n78":                                  "n102, n14",
			"scan --radio sim --rate 5M":                                   "allowed: 11.52 MHz",
			"scan --radio sim --from 6G":                                   "must go upwards",
			"scan --radio sim --duration 1h":                               "allows up to 2s",
			"run --radio hackrf --tx --config unicast.yaml":                "cannot follow another UE's timing",
			"run --radio hackrf --tx --role syncref --config unicast.yaml": "cannot hear the feedback",
			"run --radio hackrf --role listen --config n47-40mhz":          "passes at most 18.5 MHz",
		})
		var out bytes.Buffer // its status depends on what is plugged into this computer
		execute(t.Context(), []string{"doctor", "--json"}, &out, io.Discard)
		require.Contains(t, out.String(), `{"type":"doctor","check":"uhd library","status":"warning"`)
		require.Contains(t, out.String(), `"check":"wake-up jitter"`)
	})
}

// eachDriver runs a test on a device "a1" beneath each library.
func eachDriver(t *testing.T, body func(b *standin.Bench, uri string)) {
	t.Helper()
	for library, uri := range map[standin.Library]string{
		standin.UHD: "uhd:type=standin,serial=a1", standin.HackRF: "hackrf:serial=a1", standin.Soapy: "soapy:driver=standin,serial=a1",
	} {
		t.Run(string(library), func(t *testing.T) {
			standin.Run(t, library, func(b *standin.Bench) {
				b.Set("a1", "")
				body(b, uri)
			})
		})
	}
}

func TestDevicesSearchesWithTheLibrariesThatThereAre(t *testing.T) {
	standin.Run(t, standin.HackRF, func(b *standin.Bench) {
		b.Set("a1", "")
		b.Set("b2", "forbidden=1")
		out, errs := slphy(t, 0, "devices")
		require.Regexp(t, `^Model +Serial +URI\nHackRF One +0+a1 +hackrf:serial=a1\nHackRF One +unknown +hackrf \(it may not be opened.*\)\n$`, out)
		require.Contains(t, errs, "not searched: libuhd")
	})
}

func TestListeningOnHardware(t *testing.T) {
	eachDriver(t, func(b *standin.Bench, uri string) {
		t := b.T
		t.Chdir(t.TempDir())
		requireFields(t, events(t, 0, "devices --radio "+uri)[0], `type="device" uri="`+uri+`"`)
		slphy(t, 1, "devices --radio "+uri+"ff")
		b.Set("a1", "overflow=999")
		silent := events(t, 1, "run --role listen --duration 20ms --radio "+uri+onNarrow)
		requireFields(t, silent[0], `type="fault" kind="overflow"`)
		requireFields(t, silent[len(silent)-2], `type="timing" faults={"late":0,"overflow":1,"sequence":0,"underflow":0,"unlocked":0}`)
		require.Contains(t, string(silent[len(silent)-1]["reason"]), "no S-PSS was found")

		slphy(t, 0, "run --radio file:tx=air.cf32 --role syncref --duration 10ms --config n47-10mhz --set sl-SSID=77")
		b.Set("a1", "play=air.cf32 play_freq=5900.05e6")
		heard := events(t, 0, "run --role listen --duration 12ms --config n47-10mhz --tx --radio "+uri)
		requireFields(t, heard[0], `type="ssb" slssId=77`)
		requireFields(t, heard[len(heard)-2], `type="timing" bursts=0`)

		found := events(t, 0, "scan --from 5886M --to 5912M --rate 15.36M --duration 12ms --radio "+uri)
		require.Len(t, found, 2)
		requireFields(t, found[0], `type="source" slssId=77 scsHz=30000`)
		frequency, err := json.Number(found[0]["frequencyHz"]).Float64()
		require.NoError(t, err)
		require.InDelta(t, 5899.87e6, frequency, 500)
		requireFields(t, found[1], `type="summary" steps=5 sources=1`)
		out, _ := slphy(t, 1, "scan --band n14 --rate 15.36M --duration 2ms --radio "+uri)
		require.Contains(t, out, "found nothing in 1 step(s); around 793 MHz, no S-PSS")
		b.Expect("a1", "open=0 tx_streams=")
	})
}

// hook calls a function with all that is written to it.
type hook func(text string)

func (h hook) Write(p []byte) (int, error) {
	h(string(p))
	return len(p), nil
}

// exploding is a radio on which a UE panics, once it has sent something.
type exploding struct {
	radio.Radio
	sent bool
}

func (e *exploding) Write(burst [][]complex64, at radio.Tick) error {
	if e.sent {
		panic("a bug")
	}
	e.sent = true
	return e.Radio.Write(burst, at)
}

func TestTransmitStopsHoweverTheRunEnds(t *testing.T) {
	eachDriver(t, func(b *standin.Bench, uri string) {
		t := b.T
		line := "run --role syncref --tx --radio " + uri + onNarrow
		stopped := func() {
			t.Helper()
			require.Positive(t, b.Number("a1", "bursts"))
			b.Expect("a1", "open=0 sending=0")
			b.Set("a1", "bursts=0")
		}
		all := events(t, 0, line+" --duration 50ms --margins")
		require.Len(t, slices.DeleteFunc(slices.Clone(all), func(e event) bool { return string(e["type"]) != `"margin"` }), 2)
		requireFields(t, all[len(all)-2], `type="timing" bursts=2`)
		requireFields(t, all[len(all)-1], `type="summary" ssbSent=2 drops=0`)
		stopped()

		ctx, interrupt := context.WithCancel(t.Context())
		require.Equal(t, exitDone, execute(ctx, strings.Fields(line), hook(func(string) { interrupt() }), io.Discard))
		stopped()

		require.Panics(t, func() { execute(t.Context(), strings.Fields(line), hook(func(string) { panic("a bug") }), io.Discard) })
		stopped()

		c, err := configs.Load("n47-10mhz")
		require.NoError(t, err)
		a, device := &app{output: &output{stdout: io.Discard, stderr: io.Discard}}, radiotest.Open(t, uri, radios.RequestFor(c, configs.RoleSyncRef))
		require.PanicsWithValue(t, "a bug", func() {
			_ = a.runLive(t.Context(), &exploding{Radio: device}, nil, c, ue.Options{Role: configs.RoleSyncRef}, hardwareFlags{})
		})
		stopped()

		var out, errs strings.Builder
		require.Equal(t, exitRadio, execute(t.Context(), strings.Fields(line), hook(func(text string) {
			b.Set("a1", "mute=1 halted=1")
			out.WriteString(text)
		}), &errs))
		require.Contains(t, errs.String(), "has stopped")
		require.Contains(t, out.String(), "Summary of")
		b.Expect("a1", "open=0 sending=0")
	})
}

func TestASlowReaderLosesEventsAndNoBursts(t *testing.T) {
	standin.Run(t, standin.UHD, func(b *standin.Bench) {
		t.Chdir(t.TempDir())
		b.Set("a1", "")
		require.NoError(t, os.WriteFile("busy.yaml", []byte("version: 1\nextends: n47-10mhz\nscript: {answer: [{every: 1}, {every: 1, subchannel: 1}]}"), 0o600))
		var out strings.Builder
		stall := sync.OnceFunc(func() { // until the radio has been closed
			for b.Number("a1", "open") == 1 {
				time.Sleep(time.Millisecond)
			}
		})
		line := "run --radio uhd:type=standin --role syncref --tx --duration 1.2s --config busy.yaml --realtime=false --json"
		require.Equal(t, exitDone, execute(t.Context(), strings.Fields(line), hook(func(text string) { stall(); out.WriteString(text) }), io.Discard))
		require.Regexp(t, `"type":"summary".*"drops":0,"faults":0,"eventsLost":\d+`, out.String())
	})
}

func TestRunAndScanApplyTheStoredCalibration(t *testing.T) {
	standin.Run(t, standin.UHD, func(b *standin.Bench) {
		b.Set("a1", "")
		const device = " --radio uhd:type=standin --config n47-10mhz"
		const line = "run --role syncref --tx --duration 5ms --realtime=false" + device
		out, errs := slphy(t, 0, line)
		require.Contains(t, errs, "has no calibration")
		require.Contains(t, out, "23.0 dB (relative)")

		slphy(t, 0, "calib --tx"+device)
		slphy(t, 0, "calib power --tx --reading 25 --duration 1ms"+device)
		b.Set("a1", "forget=1")
		out, errs = slphy(t, 0, line)
		require.Contains(t, errs, "is calibrated for a delay")
		require.Contains(t, out, "23.0 dBm")
		require.NotContains(t, out, "relative")
		_, errs = slphy(t, 1, "scan --from 5895M --to 5905M --rate 15.36M --duration 1ms"+device)
		require.Contains(t, errs, "is calibrated for a delay")
	})
}

func TestALeadTooLongToAnswerIn(t *testing.T) {
	standin.Run(t, standin.UHD, func(b *standin.Bench) {
		b.Set("a1", "")
		const line = "run --radio uhd:type=standin,lead=1ms --tx --duration 5ms" + onNarrow
		requireFailures(t, exitBadInput, map[string]string{line: "needs each burst 1ms ahead, and to answer a PSSCH within the PSFCH gap that must be 829µs or less"})
		b.Expect("a1", "open=0 bursts=")
		_, errs := slphy(t, 0, line+" --role syncref")
		require.Contains(t, errs, "feedback that it owes is reported as drops")
		require.Contains(t, errs, "clock source internal")
	})
}
