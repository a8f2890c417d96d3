package scenario

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/dsp/fft"
	"github.com/slphy/slphy/internal/sched/scheduler"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/sim"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/ue"
)

// fromText reads a scenario on a 10 MHz carrier.
func fromText(t *testing.T, text string, sets ...string) *configs.Scenario {
	t.Helper()
	path := filepath.Join(t.TempDir(), "scenario.yaml")
	require.NoError(t, os.WriteFile(path, []byte("version: 1\nconfig: n47-10mhz\n"+text), 0o600))
	return load(t, path, sets...)
}

// tape is a recording of a scenario's first UE alone. That UE must keep true time from slot 0.
type tape struct {
	config   *configs.Config
	channels [radio.MaxAntennas][]complex64
	noise    float64
	plan     *fft.Plan
	bins     []complex64
	events   []ue.Event
}

func recordFirstUE(t *testing.T, s *configs.Scenario, seed uint64) *tape {
	t.Helper()
	c := s.UEs[0].Config
	size := int(c.Stream().Rate / c.Carrier.SCS())
	p := &tape{config: c, plan: fft.Forward(size), bins: make([]complex64, size)}
	run, err := New(s, seed, func(e ue.Event) { e.PSSCH.Data = slices.Clone(e.PSSCH.Data); p.events = append(p.events, e) })
	require.NoError(t, err)
	run.Record(func(antennas [][]complex64, _ radio.Tick) error {
		for a, x := range antennas {
			p.channels[a] = append(p.channels[a], x...)
		}
		return nil
	})
	for _, other := range run.radios[1:len(s.UEs)] {
		run.air.Connect(other, run.radios[len(s.UEs)], sim.Link{Loss: 200})
	}
	require.NoError(t, run.Finish(t.Context(), nil))
	p.noise = run.noise
	return p
}

// milliwatts is what the UE sent on some PRBs of a carrier, on average over some symbols.
func (p *tape) milliwatts(carrier int, slot nr.Slot, first, end int, from nr.PRB, prbs int) (sum float64) {
	stream, c, x := p.config.Stream(), p.config.All()[carrier].Carrier, p.channels[0]
	if p.config.OnChannels {
		x, stream.Centre = p.channels[carrier], c.Centre
	}
	var mixer dsp.Mixer
	mixer.Tune(float64((stream.Centre - c.Centre) / stream.Rate))
	size, moved := len(p.bins), make([]complex64, len(p.bins))
	for l := first; l < end; l++ {
		at := int((c.UsefulStart(slot, l) - c.CP()/2).Seconds() * float64(stream.Rate))
		mixer.Mix(moved, x[at:][:size], 0)
		p.plan.Transform(p.bins, moved)
		for k := c.Subcarrier(from); k < c.Subcarrier(from+nr.PRB(prbs)); k++ {
			sum += float64(dsp.Abs2(p.bins[(k+size)%size]))/float64(size*size) - p.noise/float64(size)
		}
	}
	return sum / float64(end-first) * (nr.DB(p.config.Power.Class) + commonLoss - ue.Backoff).Power()
}

// dBm is the power of a slot's block or PSSCH, whose first 10 symbols it takes.
func (p *tape) dBm(carrier int, slot nr.Slot) float64 {
	return 10 * math.Log10(max(p.milliwatts(carrier, slot, 0, 10, 0, p.config.Carrier.BWPSize), 1e-9))
}

func slotAt30kHz(e ue.Event) nr.Slot { return nr.Slot(20*e.DFN + e.Slot) }

func eventsOf(all []ue.Event, name string, kind ue.EventType, dir ue.Dir) []ue.Event {
	return slices.DeleteFunc(slices.Clone(all), func(e ue.Event) bool { return e.UE != name || e.Type != kind || e.Dir != dir })
}

// One sub-channel wants −80 + 10 log(2 × 10) + 88 = 21.01 dBm, which leaves 18.65 dBm of 23. Two want
// more than Pcmax.
func TestCarriersScenario(t *testing.T) {
	for seed, layout := range []string{"channels", "wide", "channels"} {
		s := load(t, "carriers", "carrierLayout="+layout)
		p := recordFirstUE(t, s, uint64(seed))
		require.InDelta(t, 19.99, p.dBm(0, 3), 0.1, "the blocks share Pcmax")
		require.InDelta(t, 19.99, p.dBm(1, 3), 0.1)

		urgent, drops := eventsOf(p.events, "sender", ue.EventPSSCH, ue.TX), eventsOf(p.events, "sender", ue.EventDrop, ue.TX)
		urgent = slices.DeleteFunc(urgent, func(e ue.Event) bool { return e.Carrier == 0 })
		cuts := slices.DeleteFunc(eventsOf(p.events, "sender", ue.EventPower, ue.TX), func(e ue.Event) bool {
			return e.Power.Limit != power.ByCarriers || e.Power.Channel != sched.ChannelPSSCH
		})
		require.Equal(t, []int{10, 5, 5}, []int{len(urgent), len(cuts), len(drops)}, "%s, seed %d", layout, seed)
		for i, e := range urgent {
			slot := slotAt30kHz(e)
			if i < 5 {
				require.InDelta(t, 21.01, p.dBm(1, slot), 0.1)
				require.InDelta(t, 18.65, p.dBm(0, slot), 0.1)
				require.Equal(t, []int{0, int(slot)}, []int{cuts[i].Carrier, int(slotAt30kHz(cuts[i]))})
				continue
			}
			require.InDelta(t, 23, p.dBm(1, slot), 0.1)
			require.Less(t, p.dBm(0, slot), -5.0)
			require.Equal(t, []int{0, int(slot)}, []int{drops[i-5].Carrier, int(slotAt30kHz(drops[i-5]))})
			require.Contains(t, drops[i-5].Reason, "TS 38.213 16.2.5")
		}
		require.Len(t, eventsOf(p.events, "receiver", ue.EventSync, ""), 2, "each carrier has its own sync")
		require.Len(t, eventsOf(p.events, "receiver", ue.EventPacket, ue.RX), len(eventsOf(p.events, "sender", ue.EventPSSCH, ue.TX)))
		if seed == 0 {
			again := recordFirstUE(t, s, 0)
			require.Equal(t, p.events, again.events)
			require.True(t, slices.Equal(p.channels[0], again.channels[0]))
		}
	}
}

func TestFeedbackOnTwoCarriers(t *testing.T) {
	for _, layout := range []string{"wide", "channels"} {
		p := recordFirstUE(t, fromText(t, `
duration: 30ms
snr: 40dB
set: {frequency: 5895MHz, carriers: [{frequency: 5905MHz}], sl-MaxTransPower: 19, sl-MultiReserveResource: true, sl-ResourceReservePeriodList: [0, 100]}
ues:
  - {name: a, role: syncref}
  - name: b
    ppm: 9
    traffic: [{carrier: 0, destination: 1, bytes: 40, grant: "30:0"}, {carrier: 1, destination: 1, bytes: 40, grant: "30:1"}]
`, "carrierLayout="+layout), 1)
		sent := eventsOf(p.events, "a", ue.EventPSFCH, ue.TX)
		require.Len(t, sent, 2)
		require.Equal(t, sent[0].When, sent[1].When)
		for carrier := range 2 {
			require.InDelta(t, 15.99, 10*math.Log10(p.milliwatts(carrier, slotAt30kHz(sent[0]), 12, 13, 0, 24)), 0.1)
		}
		for _, e := range eventsOf(p.events, "b", ue.EventPacket, ue.TX) {
			require.Equal(t, "acknowledged", e.Packet.Outcome.String())
			sent = sent[1:]
		}
		require.Empty(t, sent)
	}
}

// With α = 1 the peer receives P0 in each 15 kHz PRB, whatever the loss.
func TestSidelinkPathlossOverSamples(t *testing.T) {
	// An S-SSB of 23 dBm over 132 subcarriers has the scenario's SNR against −165 dBm/Hz.
	base := 23 - 10*math.Log10(132*30e3) + 165 - 45
	for _, loss := range []float64{0, 12} {
		p := recordFirstUE(t, fromText(t, fmt.Sprintf(`
duration: 120ms
snr: 45dB
set: {sl-P0-PSSCH-PSCCH: -90, rsrpReportInterval: 30}
ues:
  - name: a
    role: syncref
    traffic: [{destination: 2, bytes: 40, start: 5ms, period: 10ms}, {cast: broadcast, bytes: 40, start: 80ms, count: 1}]
  - {name: b, ppm: 4}
links: [{between: [a, b], loss: %g}]
`, loss)), 1)
		want, controlled := -90+13.01+base+loss, 0
		for i, e := range eventsOf(p.events, "a", ue.EventPSSCH, ue.TX) {
			require.InDelta(t, float64(e.Power.Each), p.dBm(0, slotAt30kHz(e)), 0.1)
			if i == 0 || e.PSSCH.Cast == nr.Broadcast {
				require.Equal(t, nr.DBm(23), e.Power.Each, "no report applies")
			} else if e.DFN >= 3 {
				require.InDelta(t, want, float64(e.Power.Each), 0.7, "reports come in steps of 1 dB")
				controlled++
			}
		}
		require.GreaterOrEqual(t, controlled, 7)
		require.True(t, slices.ContainsFunc(eventsOf(p.events, "a", ue.EventPower, ue.TX), func(e ue.Event) bool { return e.Power.Limit == power.BySidelink }))
		require.Empty(t, eventsOf(p.events, "a", ue.EventPacket, ue.RX), "a report is no packet")
	}
}

func TestMeasuredLoadLimitsPower(t *testing.T) {
	const text = `
duration: 60ms
snr: 30dB
set:
  sl-ThreshS-RSSI-CBR: -90
  sl-CBR-PriorityTxConfigList: [{sl-CBR-RangeConfigList: [0.1, 1], sl-MaxTxPower: [23, 12]}]
ues:
  - {name: a, role: syncref, traffic: [{cast: broadcast, bytes: 40, start: 30ms}]}
  - {name: b, traffic: [{cast: broadcast, bytes: 150, period: %s}]}
`
	for period, want := range map[string]float64{"100ms": 23, "2ms": 12} {
		p := recordFirstUE(t, fromText(t, fmt.Sprintf(text, period)), 1)
		require.InDelta(t, want, p.dBm(0, slotAt30kHz(eventsOf(p.events, "a", ue.EventPSSCH, ue.TX)[0])), 0.1)
		require.Equal(t, want < 23, eventsOf(p.events, "a", ue.EventPower, ue.TX)[1].Power.Limit == power.ByCBR)
	}
}

// Pool slots 28 and 29 are slots 1.10 and 1.11, one subframe. One sub-channel wants 18.01 dBm.
func TestTimetableOverSamples(t *testing.T) {
	const silent = -99
	for name, c := range map[string]struct {
		entry, set string
		want       [2]float64
		event      string
	}{
		"nothing overlaps":   {"slots: [1.12]", "", [2]float64{18.01, 21.02}, ""},
		"the uplink wins":    {"slots: [1.10]", "", [2]float64{silent, 21.02}, "drop pssch .*16.2.4.3.1"},
		"the sidelink wins":  {"slots: [1.11]", "", [2]float64{18.01, 21.02}, "drop uplink .*16.2.4.3.1"},
		"random access":      {"slots: [1.11], kind: random-access", "", [2]float64{18.01, silent}, "drop pssch .*16.2.4.3.1"},
		"sidelink power cut": {"slots: [1.10], power: 22", "simultaneousUplink=true", [2]float64{16.13, 21.02}, `power pssch .*16.2.4.3\)`},
		"uplink power cut":   {"slots: [1.11], power: 22", "simultaneousUplink=true", [2]float64{18.01, 21.02}, `power uplink .*16.2.4.3\)`},
		"LTE wins":           {"slots: [1.10], kind: lte-rx, priority: 1", "", [2]float64{silent, silent}, "drop pssch .*16.2.4.1.*drop pssch .*16.2.4.1"},
		"NR wins":            {"slots: [1.10], kind: lte-tx, priority: 3", "", [2]float64{18.01, 18.01}, "drop lte .*16.2.4.1.*power pssch .*16.2.2"},
	} {
		p := recordFirstUE(t, fromText(t, `
duration: 16ms
snr: 50dB
set: {sl-MultiReserveResource: true, sl-ResourceReservePeriodList: [0, 100], blindTransmissions: 1, dlPathloss: 85, dl-P0-PSSCH-PSCCH: -80, sl-PriorityThreshold: 4}
ues:
  - name: a
    role: syncref
    timetable: [{`+c.entry+`}]
    traffic: [{cast: broadcast, priority: 6, bytes: 40, grant: "28:0"}, {cast: broadcast, priority: 2, bytes: 150, grant: "29:0"}]
`, slices.DeleteFunc([]string{c.set}, func(s string) bool { return s == "" })...), 1)
		for i, want := range c.want {
			if got := p.dBm(0, nr.Slot(30+i)); want == silent {
				require.Less(t, got, -20.0, name)
			} else {
				require.InDelta(t, want, got, 0.1, name)
			}
		}
		told := ""
		for _, e := range p.events {
			if e.Type == ue.EventDrop || e.Type == ue.EventPower && (e.Power.Limit == power.ByUplink || e.Power.Limit == power.ByLTE) {
				told += fmt.Sprintf("%s %s %s%s", e.Type, e.Power.Channel, e.Reason, e.Power.Limit)
			}
		}
		require.Regexp(t, "^"+c.event+`\)?$`, told, name)
	}
}

func TestUplinkCostsReceptions(t *testing.T) {
	for kind, arrives := range map[string]bool{"lte-rx": true, "lte-tx": false, "uplink": false} {
		events, _ := play(t, fromText(t, `
duration: 100ms
ues:
  - {name: a, role: syncref, traffic: [{cast: broadcast, bytes: 40, start: 5ms, count: 1, delayBudget: 10}]}
  - {name: b, set: {sl-SSB-PriorityNR: 8}, timetable: [{kind: `+kind+`, every: 1}]}
`), 1)
		require.Equal(t, arrives, len(eventsOf(events, "b", ue.EventPacket, ue.RX)) == 1, kind)
		require.Equal(t, arrives, len(eventsOf(events, "b", ue.EventSSB, ue.RX)) == 2, kind)
		require.Equal(t, !arrives, len(eventsOf(events, "b", ue.EventDrop, ue.RX)) > 0, kind)
	}
}

// The scheduler's own property tests cover many more configurations. This one looks at the samples.
func TestBusyUEKeepsToPcmaxHalfDuplexAndItsPool(t *testing.T) {
	s := fromText(t, `
duration: 60ms
snr: 60dB
set:
  frequency: 5895MHz
  carriers: [{frequency: 5905MHz}]
  carrierLayout: channels
  sl-StartRB-Subchannel: 3
  sl-TimeResource: "1101111011"
  sl-MaxTransPower: 22
ues:
  - name: a
    role: syncref
    traffic:
      - {destination: 2, priority: 5, bytes: 40, period: 3ms}
      - {destination: 2, priority: 3, bytes: 120, period: 4ms, carrier: 1}
  - name: b
    ppm: -7
    traffic:
      - {destination: 1, priority: 2, bytes: 40, period: 4ms}
      - {destination: 1, priority: 6, bytes: 40, period: 3ms, carrier: 1}
`)
	slots, atPcmax := scheduler.New(s.UEs[0].Config.Config, false, 0).Slots, 0
	for seed := range uint64(3) {
		p := recordFirstUE(t, s, seed)
		// The bursts are all QPSK, so each symbol has their full power.
		sent := func(slot nr.Slot, l int, from nr.PRB, prbs int) float64 {
			return p.milliwatts(0, slot, l, l+1, from, prbs) + p.milliwatts(1, slot, l, l+1, from, prbs)
		}
		const silence = 0.01
		for slot := range nr.Slot(s.Duration/time.Millisecond*2 - 1) {
			_, inPool := slots.Index(slot)
			for l := range 14 {
				all := sent(slot, l, 0, 24)
				require.Less(t, all, nr.DB(23.1).Power())
				if all > nr.DB(22.9).Power() {
					atPcmax++
				}
				if !inPool && slot%80 != 3 || l == 13 {
					require.Less(t, all, silence, "slot %d", slot)
				}
				require.Less(t, sent(slot, l, 0, 3)+sent(slot, l, 23, 1), silence)
			}
		}
		for kind, symbol := range map[ue.EventType]int{ue.EventPSCCH: 1, ue.EventPSFCH: 12, ue.EventHARQ: 12} {
			heard := eventsOf(p.events, "a", kind, ue.RX)
			require.NotEmpty(t, heard, kind)
			for _, e := range heard {
				require.Less(t, sent(slotAt30kHz(e), symbol, 0, 24), silence, e)
			}
		}
	}
	require.Greater(t, atPcmax, 100)
}
