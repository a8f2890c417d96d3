package ue_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

// strictTape is a tape that holds a UE to its lead, and may count as hardware. Like any tape, it
// cannot take bursts that overlap.
type strictTape struct {
	tape
	radiates, discards bool
}

func (t *strictTape) Info() radio.Info {
	info := t.tape.Info()
	info.Radiates, info.Lead, info.Chunk = t.radiates, t.lead, 64
	return info
}

func (t *strictTape) Write(burst [][]complex64, at radio.Tick) error {
	if t.discards {
		return nil
	}
	return t.tape.Write(burst, at)
}

// busy has an S-SSB, data and feedback in its first slots.
const busy = "traffic: [{cast: broadcast, destination: 2, bytes: 20, period: 1ms}]\nscript: {answer: [{slots: [0.6, 0.8, 0.10], value: ack}]}\n"

func sendBusy(t *testing.T, rate nr.Hz, radiates bool, lead radio.Tick, sets ...string) ([]complex64, log) {
	t.Helper()
	c := config(t, busy, sets...)
	out := &strictTape{tape: tape{rate: rate, centre: c.Carrier.Centre, heard: make([]complex64, int(rate)/100), lead: lead}, radiates: radiates}
	events, _ := run(t, c, out, ue.Options{Role: configs.RoleSyncRef})
	return append(out.sent, make([]complex64, 1000)...), events
}

func TestShapingFollowsTheRadioUnlessTold(t *testing.T) {
	plain, _ := sendBusy(t, 15.36e6, false, 0)
	shaped, _ := sendBusy(t, 15.36e6, true, 0)
	require.NotEqual(t, len(plain), len(shaped))
	off, _ := sendBusy(t, 15.36e6, true, 0, "txShaping=off")
	on, _ := sendBusy(t, 15.36e6, false, 0, "txShaping=on")
	require.Equal(t, plain, off)
	require.Equal(t, shaped, on)
}

func TestShapingTouchesOnlyTheEdgesOfSymbols(t *testing.T) {
	const rate, reach = 15.36e6, 9 // a quarter of the prefix
	plain, _ := sendBusy(t, rate, false, 0)
	shaped, _ := sendBusy(t, rate, true, 0)
	n, changed := nr.Numerology{Mu: 1}, 0
	for l, at := 0, 0; at < len(plain)-1000; l++ {
		end := int(math.Round(n.Start(0, l+1).Seconds() * rate))
		require.Equal(t, plain[at+reach:end-reach], shaped[at+reach:end-reach], "symbol %d", l)
		if at = end; plain[end-1] != shaped[end-1] {
			changed++
		}
	}
	require.Greater(t, changed, 50)
	require.InEpsilon(t, dsp.Energy(plain), dsp.Energy(shaped), 0.01)
}

func TestShapedBurstsAreInTimeAndDecode(t *testing.T) {
	for _, rate := range []nr.Hz{15.36e6, 20e6} {
		sets := []string{"sl-CPE-StartingPositionS-SSB=1", "sl-CPE-StartingPositionPSFCH=1"}
		x, sent := sendBusy(t, rate, true, 500, sets...)
		require.Empty(t, sent.only(ue.EventDrop, ue.TX))
		heard, _ := listen(t, config(t, "", sets...), &tape{rate: rate, centre: 5.9e9, heard: append(x, make([]complex64, 20000)...)})
		for _, kind := range []ue.EventType{ue.EventSSB, ue.EventPSSCH, ue.EventPSFCH} {
			got, want := heard.only(kind, ue.RX), sent.only(kind, ue.TX)
			require.NotEmpty(t, got, kind)
			require.Equal(t, want[len(want)-1].When, got[len(got)-1].When, kind)
			require.Greater(t, got[len(got)-1].Quality.SNR, nr.DB(35), kind)
		}
	}
}

func TestAShapedBurstCanStartAtTimeZero(t *testing.T) {
	_, events := sendBusy(t, 15.36e6, true, 0, "sl-TimeOffsetSSB=0")
	require.Equal(t, radio.Tick(0), events.only(ue.EventSSB, ue.TX)[0].Sample)
}

func TestShapingDoesNotAllocate(t *testing.T) {
	c := config(t, busy)
	u, err := ue.New(c, &strictTape{tape: tape{rate: 20e6, centre: c.Carrier.Centre, heard: make([]complex64, 1e6)}, radiates: true, discards: true}, ue.Options{Role: configs.RoleSyncRef})
	require.NoError(t, err)
	require.Zero(t, testing.AllocsPerRun(1, func() {
		for range 5000 {
			if err := u.Step(); err != nil {
				t.Fatal(err)
			}
		}
	}))
	require.Greater(t, u.Summary().PSSCHSent, 10)
}
