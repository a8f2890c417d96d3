package ue_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/ue"
)

// Three PSFCHs in a slot, two of them on one PRB.
const threeAnswers = `
sl-RB-SetPSFCH: 16-19
script:
  answer:
    - {every: 6, offset: 5, sourceId: 1, value: [ack, nack]}
    - {every: 6, offset: 5, sourceId: 5, value: nack, cast: groupcast-nack}
    - {every: 6, offset: 5, subchannel: 1, value: [conflict, none]}
`

func feedbackOf(events log) (all []string) {
	for _, e := range events {
		all = append(all, fmt.Sprint(e.DFN, e.Slot, e.PSFCH.PRBs, e.PSFCH.M0, e.PSFCH.Value))
	}
	slices.Sort(all)
	return all
}

func TestListenerReportsAllThatIsSent(t *testing.T) {
	for _, sets := range [][]string{
		{"subcarrierSpacing=15"}, {"subcarrierSpacing=30", "sl-StartSymbol=2", "sl-LengthSymbols=9", "sl-PSFCH-HopID=777"}, {"subcarrierSpacing=60"},
		{"subcarrierSpacing=60", "cyclicPrefix=extended"}, {"subcarrierSpacing=120", "bwpStartPRB=3", "ssbStartPRB=0"},
	} {
		c := config(t, threeAnswers, append(sets, "carrierBandwidth=24")...)
		for _, factor := range []nr.Hz{1, 1.5, 0.8137} {
			recording, sent := broadcast(t, c, factor*c.Carrier.SampleRate(), 40>>c.Carrier.Mu)
			heard, _ := listen(t, c, recording)
			require.Len(t, heard.only(ue.EventSSB, ue.RX), 1, sets)
			require.Equal(t, sent.only(ue.EventSSB, ue.TX)[0].When, heard[0].When, sets)
			want := sent.only(ue.EventPSFCH, ue.TX)
			want = slices.DeleteFunc(want, func(e ue.Event) bool { return int(e.Sample) >= len(recording.heard)-1 })
			require.Greater(t, len(want), 10)
			require.Equal(t, feedbackOf(want), feedbackOf(heard.only(ue.EventPSFCH, ue.RX)), "%v at %v times the rate", sets, factor)
		}
	}
}

func TestRecordingTunedElsewhere(t *testing.T) {
	c := config(t, threeAnswers)
	recording, sent := broadcast(t, c, 20e6, 10)
	var m dsp.Mixer
	m.Tune(-3.3e6 / 20e6)
	m.Mix(recording.heard, recording.heard, 0)
	recording.centre += 3.3e6
	heard, _ := listen(t, c, recording)
	require.Equal(t, feedbackOf(sent.only(ue.EventPSFCH, ue.TX)), feedbackOf(heard.only(ue.EventPSFCH, ue.RX)))

	recording.centre += 10e6
	_, err := ue.New(c, recording, ue.Options{Role: configs.RoleListen})
	require.ErrorContains(t, err, "lies outside the samples")
}

// A frequency shift without clock drift is what a mistuned or simulated recording has.
func TestFrequencyErrorWithoutDrift(t *testing.T) {
	c := config(t, threeAnswers, "sl-NumMuxCS-Pair=6", "sl-NumSSB-WithinPeriod=1")
	recording, sent := broadcast(t, c, 15.36e6, 200)
	var m dsp.Mixer
	m.Tune(140e3 / 15.36e6)
	m.Mix(recording.heard, recording.heard, 0)
	dsp.NewNoise(1, 0).Add(recording.heard, 1e-3)
	heard, _ := listen(t, c, recording)
	require.Equal(t, feedbackOf(sent.only(ue.EventPSFCH, ue.TX)), feedbackOf(heard.only(ue.EventPSFCH, ue.RX)))
	require.InDelta(t, 140e3, float64(heard[len(heard)-1].Quality.CFO), 500)
}

func TestStartNeedsNoBlockAndToleratesAPrefix(t *testing.T) {
	for _, pairs := range []string{"1", "2", "3"} {
		c := config(t, "script: {answer: [{every: 2, from: 0.10, sourceId: 11, value: [ack, nack]}]}", "sl-NumMuxCS-Pair="+pairs)
		recording, sent := broadcast(t, c, 15.36e6, 20)
		for _, off := range []int{-36, -20, 0, 15, 36} {
			start := nr.Slot(10)
			cut := &tape{rate: recording.rate, heard: recording.heard[7680*10+off:]}
			heard, _ := run(t, c, cut, ue.Options{Role: configs.RoleListen, Start: &start})
			require.Equal(t, feedbackOf(sent.only(ue.EventPSFCH, ue.TX)), feedbackOf(heard), "%s pairs, %d samples off", pairs, off)
		}
	}
}

// burstOf returns where the first burst from a sample on starts, and the samples of it.
func burstOf(x []complex64, from int) (start int, burst []complex64) {
	start = from + slices.IndexFunc(x[from:], func(v complex64) bool { return v != 0 })
	end := start
	for ; x[end] != 0 || x[end+1] != 0; end++ {
		burst = x[start : end+1]
	}
	return start, burst
}

func TestPowerAndExtensionShowInTheSamples(t *testing.T) {
	c := config(t, "script: {answer: [{slots: 0.5}, {slots: 0.5, subchannel: 1}]}",
		"dl-P0-PSBCH=-70", "dl-Alpha-PSBCH=0.8", "dlPathloss=80", "sl-MaxTransPower=10", "sl-CPE-StartingPositionS-SSB=1", "sl-CPE-StartingPositionPSFCH=2")
	recording, sent := broadcast(t, c, 15.36e6, 6)
	level := func(x []complex64) float64 { return float64(dsp.ToDB(dsp.Energy(x) / float64(len(x)))) }

	start, block := burstOf(recording.heard, 0)
	require.Equal(t, 3*7680-302, start, "548 samples less 16 µs")
	require.Equal(t, block[512 : 512+302+44-1][:10], block[:10])
	require.InDelta(t, -70+13.42+64-23-15, level(block[len(block)-512:]), 0.01)

	start, pair := burstOf(recording.heard, 4*7680)
	require.Equal(t, 8*7680+8+11*548-164, start, "548 samples less 25 µs")
	require.Len(t, pair, 164+2*548)
	require.InDelta(t, 10-23-15, level(pair[len(pair)-512:]), 0.01)
	power := sent.only(ue.EventPower, ue.TX)[1].Power
	require.Equal(t, 2, power.Count)
	require.InDelta(t, 6.99, float64(power.Each), 0.01)
}

func TestLostSamplesAreBridged(t *testing.T) {
	c := config(t, "script: {answer: [{every: 4}], expect: []}")
	recording, sent := broadcast(t, c, 15.36e6, 30)
	recording.lose = [2]int{7680 * 20, 7680*30 + 1234}
	heard, summary := listen(t, c, recording)
	require.Equal(t, []int{1, 1}, []int{summary.Faults, summary.Locks})
	want := slices.DeleteFunc(sent.only(ue.EventPSFCH, ue.TX), func(e ue.Event) bool { return e.Sample >= 7680*20 && e.Sample < 7680*30 })
	require.Equal(t, feedbackOf(want), feedbackOf(heard.only(ue.EventPSFCH, ue.RX)))
}

func TestLateBurstIsDroppedAndReported(t *testing.T) {
	r := &tape{rate: 15.36e6, heard: make([]complex64, 76800), lead: 20000}
	events, _ := run(t, config(t, ""), r, ue.Options{Role: configs.RoleSyncRef})
	require.Empty(t, r.sent)
	require.Equal(t, log{{Type: ue.EventDrop, Dir: ue.TX, When: ue.When{Slot: 3, Sample: 3 * 7680}, Power: ue.Power{Channel: sched.ChannelSSB}, Reason: radio.ErrLate.Error()}}, events)
}

func TestEachCastReports(t *testing.T) {
	recording, _ := broadcast(t, config(t, `
sl-RB-SetPSFCH: 16-19
script:
  answer:
    - {slots: [1.0, 2.0], cast: groupcast, members: 0}
    - {slots: [1.0], cast: groupcast, members: 1}
    - {slots: [3.0], cast: groupcast-nack, value: nack}
    - {slots: [5.0], value: conflict}
`, "sl-NumSSB-WithinPeriod=1"), 15.36e6, 70)
	dsp.NewNoise(1, 0).Add(recording.heard, 1e-2)
	events, _ := run(t, config(t, `
sl-RB-SetPSFCH: 16-19
sl-SlotLevelResourceExclusion: enabled
psfchFalseAlarm: 1e-6
script:
  expect:
    - {slots: [1.0, 2.0], cast: groupcast, members: [0, 1]}
    - {slots: [3.0, 4.0], cast: groupcast-nack}
    - {slots: [5.0, 5.10], value: [conflict, none]}
    - {slots: [6.0], value: ack}
`, "sl-NumSSB-WithinPeriod=1"), recording, ue.Options{Role: configs.RoleUE})
	var got []feedback.Value
	reports := events.only(ue.EventHARQ, ue.RX)
	for i, e := range reports {
		got = append(got, e.HARQ.Value)
		require.Equal(t, i == 4, e.HARQ.WholeSlot)
		require.Equal(t, i == 6, e.HARQ.Wrong())
	}
	require.Equal(t, []feedback.Value{feedback.ACK, feedback.NACK, feedback.NACK, feedback.ACK, feedback.Conflict, feedback.None, feedback.None}, got)
}

func TestSummarySaysWhyItIsEmpty(t *testing.T) {
	fill := func(f func(i int) complex64) []complex64 {
		x := make([]complex64, 200000)
		for i := range x {
			x[i] = f(i)
		}
		return x
	}
	noise := make([]complex64, 1500000)
	dsp.NewNoise(1, 0).Add(noise, 0.01)
	block, _ := broadcast(t, config(t, ""), 15.36e6, 3)
	cut := slices.Clone(block.heard)
	clear(cut[3*7680 : 3*7680+556])
	clear(cut[3*7680+5*548+8:])
	dsp.NewNoise(1, 0).Add(cut, 0.01)
	for want, x := range map[string][]complex64{
		"no samples":           nil,
		"every sample is zero": fill(func(int) complex64 { return 0 }),
		"format":               fill(func(i int) complex64 { return complex(math.Float32frombits(uint32(i)*2654435761), 0) }),
		"clipped":              fill(func(i int) complex64 { return complex(min(max(30*real(noise[i]), -1), 1), 0) }),
		"-20.0 dBFS":           noise,
		"CRC failed":           cut,
	} {
		for _, c := range []*configs.Config{nil, config(t, "")} {
			_, summary := listen(t, c, &tape{rate: 15.36e6, heard: x})
			require.Contains(t, summary.Reason, want)
		}
	}
}

func TestQueue(t *testing.T) {
	q := ue.NewQueue(2, true)
	for slot := range 5 {
		q.Put(ue.Event{When: ue.When{Slot: slot}})
	}
	q.Close()
	require.EqualValues(t, 3, q.Lost())
	require.Equal(t, []int{0, 1}, []int{(<-q.Events()).Slot, (<-q.Events()).Slot})

	q = ue.NewQueue(1, false)
	go func() {
		for range 100 {
			q.Put(ue.Event{})
		}
		q.Close()
	}()
	n := 0
	for range q.Events() {
		n++
	}
	require.Equal(t, 100, n)
}

// FuzzSamples writes arbitrary bytes over a block, which must give that block or none.
func FuzzSamples(f *testing.F) {
	c := config(f, "", "carrierBandwidth=11", "sl-TimeOffsetSSB=0")
	clean, sent := broadcast(f, c, 7.68e6, 1)
	f.Add(uint16(700), []byte("\xff\xff\xff\x7f\x00\x00\x80\x7f\x01\x00\x00\x00\xff\xff\x7f\x4f"))
	f.Fuzz(func(t *testing.T, at uint16, raw []byte) {
		x := slices.Clone(clean.heard)
		for i := 0; i+4 <= len(raw); i += 4 {
			x[(int(at)+i/4)%len(x)] = complex(math.Float32frombits(binary.LittleEndian.Uint32(raw[i:])), 0)
		}
		for _, c := range []*configs.Config{nil, c} {
			events, _ := listen(t, c, &tape{rate: clean.rate, heard: x})
			for _, e := range events.only(ue.EventSSB, ue.RX) {
				require.Equal(t, sent.only(ue.EventSSB, ue.TX)[0].SSB.MIB, e.SSB.MIB)
			}
		}
	})
}
