package analysis_test

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/hwtest"
	"github.com/slphy/slphy/internal/analysis"
	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/internal/iq"
	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/ue"
)

const rate = 30.72e6

var twoSubchannels = sci.Place{Subchannel: 1, Subchannels: 2}

// exchange is two blocks, a PSSCH of each modulation between them, and an answer to the first.
type exchange struct {
	*recording
	blocks [2]*sched.Plan
	data   map[int]*sched.Plan // by order; the slot is 4 more
	ack    *sched.Plan
}

func newExchange(t testing.TB, rate nr.Hz) *exchange {
	t.Helper()
	e := &exchange{recording: newRecording(t, rate, 22, ""), data: map[int]*sched.Plan{}}
	for order := range mcsOfOrder {
		e.data[order] = e.pssch(nr.Slot(4+order), order, order, twoSubchannels)
	}
	e.blocks, e.ack = [2]*sched.Plan{e.ssb(3), e.ssb(20)}, e.answer(e.data[2])
	return e
}

func (e *exchange) sendAll() {
	for _, p := range []*sched.Plan{e.blocks[0], e.data[2], e.data[4], e.data[6], e.data[8], e.ack, e.blocks[1]} {
		e.send(p)
	}
}

// wobble gives a burst an EVM by raising and lowering its symbols in turn.
func (e *exchange) wobble(slot nr.Slot, evm float64) {
	for l := 1; l < 13; l++ {
		x := e.symbols(slot, l, l+1)
		dsp.Scale(x, x, complex(1+float32(evm)*float32(1-l%2*2), 0))
	}
}

func TestAConformingSenderPassesEveryCheck(t *testing.T) {
	e := newExchange(t, 4*rate)
	e.sendAll()
	e.addNoise(50, 20)
	require.Equal(t, analysis.Names(), e.analyse(analysis.Options{}).with(hwtest.Pass))
}

func TestEachVerdictFails(t *testing.T) {
	moved := func(e *exchange, slots nr.Slot) {
		e.ack.Slot += slots
		e.ack.PSFCHs[0].Slot += slots
	}
	speaks := func(d dialect.Dialect) func(*exchange) {
		return func(e *exchange) {
			e.standard = new(*e.config)
			e.config.Carrier.Dialect, e.config.Data.Dialect = d, d
			e.sender = *e.config
		}
	}
	cases := []struct {
		name          string // the check, and what sets the case apart
		before, after func(*exchange)
		value, within float64
	}{
		{name: "evm-qpsk", after: func(e *exchange) { e.wobble(6, 0.2) }, value: 20.9, within: 1.5},
		{name: "evm-16qam", after: func(e *exchange) { e.wobble(8, 0.135) }, value: 14, within: 1},
		{name: "evm-64qam", after: func(e *exchange) { e.wobble(10, 0.085) }, value: 8.9, within: 1},
		{name: "evm-256qam", after: func(e *exchange) { e.wobble(12, 0.04) }, value: 4.2, within: 0.4},
		{name: "evm-256qam where the CRC fails", after: func(e *exchange) { e.wobble(12, 0.2) }},
		{name: "evm-ssb", after: func(e *exchange) { e.wobble(3, 0.2); e.wobble(20, 0.2) }, value: 20, within: 1},
		{name: "frequency", after: func(e *exchange) { e.detune(0.15) }, value: 0.15, within: 0.005},
		{name: "frequency far off", after: func(e *exchange) { e.detune(-20) }, value: 20, within: 0.005},
		{name: "frequency-sync", after: func(e *exchange) { e.shift(e.symbols(8, 0, 10), -800) }, value: 800 / 5900.0, within: 0.005},
		{name: "frequency-sync of a PSFCH", after: func(e *exchange) { e.shift(e.symbols(e.ack.Slot, 11, 13), 800) }, value: 800 / 5900.0, within: 0.02},
		{name: "timing", after: func(e *exchange) { x := e.symbols(8, -1, 11); copy(x[9:], x) }, value: 293, within: 5},
		{name: "timing of a PSFCH", after: func(e *exchange) { x := e.symbols(e.ack.Slot, 10, 14); copy(x, x[11:]) }, value: 358, within: 15},
		{name: "carrier-leakage", after: func(e *exchange) { e.addTone(e.symbols(12, 0, 13), 0, -26) }, value: -26, within: 0.3},
		{name: "carrier-leakage of a mixer that is off the centre", after: func(e *exchange) { e.addTone(e.symbols(6, 0, 13), -47e3, -26) }, value: -26, within: 0.5},
		{name: "iq-image", after: func(e *exchange) {
			new(iq.Mapper).Apply(e.symbols(6, 0, 10), iq.Map{Gain: 1, Image: dsp.Real(nr.DB(-26).Amplitude())})
		}, value: -26, within: 0.5},
		// 20 PRBs at QPSK allow −18.1 − 5·15/20 dB, 16 PRBs away. The tone has 13 dB more than its dBc.
		{name: "in-band", after: func(e *exchange) { e.addTone(e.symbols(6, 0, 13), (45.5-25.5)*360e3, -33) }, value: -21.9 + 20, within: 0.2},
		// Plain CP-OFDM has a little of its own there.
		{name: "aclr", after: func(e *exchange) { e.addTone(e.symbols(20, 0, 13), 20e6, -28) }, value: 27.8, within: 0.3},
		{name: "agc-symbol", after: func(e *exchange) { clear(e.symbols(8, 0, 1)) }, value: 0, within: 1},
		{name: "agc-symbol that holds other data", after: func(e *exchange) { copy(e.symbols(8, 0, 1)[16:], e.symbols(8, 5, 6)) }},
		{name: "agc-symbol of a PSFCH", after: func(e *exchange) { clear(e.symbols(e.ack.Slot, 11, 12)) }},
		{name: "guard-symbol", after: func(e *exchange) { copy(e.symbols(20, 13, 14), e.symbols(20, 12, 13)) }, value: 0, within: 1.5},
		{name: "guard-symbol before the PSFCH's symbols", after: func(e *exchange) { copy(e.symbols(6, 10, 11), e.symbols(6, 9, 10)) }},
		{name: "guard-symbol after a PSFCH", after: func(e *exchange) { copy(e.symbols(e.ack.Slot, 13, 14), e.symbols(e.ack.Slot, 12, 13)) }},
		{name: "cp-extension", before: func(e *exchange) { e.sender.Sync.CPE = 2 }, value: 10.7, within: 0.2},
		{name: "cp-extension that is missing", before: func(e *exchange) { e.config.Feedback.CPE = 1 }, value: 19.7, within: 0.3},
		{name: "phase-term", before: func(e *exchange) { e.sender.Carrier.Dialect = departure.NoPhaseTerm }, value: 6},
		{name: "ssb-slots", before: func(e *exchange) { e.blocks[1] = e.ssb(19) }, value: 1},
		{name: "ssb-prb", before: func(e *exchange) { e.config.SSBShift, e.sender.SSBShift = 5, 5 }, value: 2},
		{name: "ssb-mib", before: func(e *exchange) { e.blocks[1].SSB.MIB = nr.NewMIB(nr.NoTDD, false, 17, 0) }, value: 1},
		{name: "ssb-mib in a dialect", before: speaks(departure.ReversedMIB), value: 2},
		{name: "pssch-coding", before: speaks(departure.DataSeed), value: 4},
		{name: "pssch-coding whose data does not decode", before: func(e *exchange) { e.sender.Data.Dialect = departure.DataSeed }, value: 4},
		{name: "pssch-coding whose SCI 2 does not decode", before: func(e *exchange) { e.sender.Data.Dialect = departure.PlainSCI2 }, value: 4},
		{name: "psfch-slot", before: func(e *exchange) { moved(e, 2) }, value: 1},
		{name: "psfch-slot that has no PSFCH resources", before: func(e *exchange) { moved(e, 7) }, value: 1},
		{name: "psfch-prb", before: func(e *exchange) { e.ack.PSFCHs[0].PRBs = nr.PRBRange(47, 1) }, value: 1},
		{name: "psfch-prb outside the set", before: func(e *exchange) { e.ack.PSFCHs[0].PRBs = nr.PRBRange(50, 1) }, value: 1},
		{name: "psfch-shift", before: func(e *exchange) { e.ack.PSFCHs[0].M0 += 3 }, value: 1},
		{name: "psfch-shift that no pair has", before: func(e *exchange) { e.ack.PSFCHs[0].M0++ }, value: 1},
		{name: "psfch-shift of an ACK where only NACK is sent", before: func(e *exchange) { e.data[2].PSSCH.SCI2.Cast = nr.GroupcastNACK }, value: 1},
	}
	var covered []string
	for _, c := range cases {
		check, _, _ := strings.Cut(c.name, " ")
		covered = append(covered, check)
		t.Run(c.name, func(t *testing.T) {
			e := newExchange(t, map[bool]nr.Hz{false: rate, true: 3 * rate}[check == "aclr"])
			if c.before != nil {
				c.before(e)
			}
			if e.sendAll(); c.after != nil {
				c.after(e)
			}
			e.addNoise(45, 20)
			v := e.analyse(analysis.Options{})
			if v.requireFailures(t, check); c.value != 0 || c.within != 0 {
				require.InDelta(t, c.value, v.row(check).Value, c.within, v.row(check).Detail)
			}
			require.True(t, slices.ContainsFunc(v.Plots.Slots, func(s *analysis.Slot) bool {
				return slices.ContainsFunc(s.Bursts, func(b *analysis.Burst) bool { return slices.Contains(b.Fails, check) })
			}), "the page marks the burst")
		})
	}
	require.Equal(t, analysis.Names(), slices.Compact(covered))
}

func TestEVMOfKnownNoise(t *testing.T) {
	for name, c := range map[string]struct {
		rate        nr.Hz
		order       int
		snr         nr.DB
		subchannels int
		impair      func(*recording)
	}{
		"QPSK at 5 dB":         {rate, 2, 5, 1, nil},
		"16QAM at 15 dB":       {rate, 4, 15, 2, nil},
		"64QAM at 25 dB":       {rate, 6, 25, 5, nil},
		"256QAM at 45 dB":      {rate, 8, 45, 5, nil},
		"an odd rate":          {25e6, 6, 30, 5, nil},
		"20 ppm off":           {rate, 8, 35, 5, func(r *recording) { r.detune(20) }},
		"shifted, not detuned": {rate, 8, 35, 5, func(r *recording) { r.shift(r.x, -61e3) }},
		"with leakage and DC":  {rate, 8, 35, 5, func(r *recording) { r.addTone(r.x, 0, -30); r.shift(r.x, 17e3); r.addTone(r.x, 0, -25) }},
		"with an echo":         {rate, 6, 30, 5, func(r *recording) { dsp.AddScaled(r.x[9:], slices.Clone(r.x), 0.15i) }},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRecording(t, c.rate, 10, "")
			r.send(r.ssb(3))
			for slot := nr.Slot(5); slot < 9; slot++ {
				r.send(r.pssch(slot, c.order, 1, sci.Place{Subchannels: c.subchannels}))
			}
			if c.impair != nil {
				c.impair(r)
			}
			r.addNoise(c.snr, 10*c.subchannels)
			v := r.analyse(analysis.Options{})
			dB := func(name string) float64 { return -20 * math.Log10(v.row(name).Value/100) }
			require.InDelta(t, float64(c.snr), dB(analysis.Names()[c.order/2-1]), 0.5)
			require.InDelta(t, float64(c.snr+dsp.ToDB(float64(10*c.subchannels)/nr.SSBPRBs)), dB("evm-ssb"), 0.5)
		})
	}
}

// Noise fails the EVM, as the sender is not shown to be good. It must fail nothing else.
func TestNoiseIsNotTakenForAFault(t *testing.T) {
	for _, snr := range []nr.DB{2, 8, 14, 20} {
		r := newRecording(t, rate, 46, "")
		r.send(r.ssb(3))
		for slot := nr.Slot(21); slot < 42; slot++ {
			p := r.pssch(slot, 2, 1, sci.Place{Subchannel: int(slot % 4), Subchannels: 2})
			if r.send(p); slot%2 == 0 {
				r.send(r.answer(p))
			}
		}
		r.addNoise(snr, 20)
		v := r.analyse(analysis.Options{})
		for _, name := range v.with(hwtest.Fail) {
			require.Contains(t, name, "evm", "%v dB: %s", snr, v.row(name).Detail)
			require.Contains(t, v.row(name).Detail, "noise alone")
		}
		require.Equal(t, snr < 15, v.row("evm-qpsk").Verdict == hwtest.Fail)
		require.Subset(t, v.with(hwtest.Pass), []string{"timing", "agc-symbol", "psfch-slot"}, snr)
		if snr == 8 {
			r.analyse(analysis.Options{Simulated: true}).requireFailures(t)
		}
	}
}

func TestVerdictsDoNotDependOnTheScale(t *testing.T) {
	e := newExchange(t, rate)
	e.sendAll()
	e.addNoise(14, 20)
	want := e.analyse(analysis.Options{})
	dsp.Scale(e.x, e.x, math.MaxInt16)
	got := e.analyse(analysis.Options{})
	got.requireFailures(t, want.with(hwtest.Fail)...)
	require.Contains(t, got.row("evm-qpsk").Detail, "noise alone")
}

func TestLeakageInOneSlotIsNotAveragedAway(t *testing.T) {
	r := newRecording(t, rate, 16, "")
	r.send(r.ssb(3))
	for slot := nr.Slot(5); slot < 15; slot++ {
		r.send(r.pssch(slot, 2, 1, twoSubchannels))
	}
	r.addTone(r.symbols(9, 0, 13), 0, -22)
	r.addNoise(45, 20)
	v := r.analyse(analysis.Options{})
	v.requireFailures(t, "carrier-leakage")
	require.InDelta(t, -22, v.row("carrier-leakage").Value, 0.3)
}

// These fail their CRC however well they are sent.
func TestBlocksThatCannotDecodeAloneAreNotMiscoded(t *testing.T) {
	r := newRecording(t, rate, 10, "")
	r.send(r.ssb(3))
	repeat, crowded := r.pssch(5, 8, 1, twoSubchannels), r.pssch(6, 8, 2, twoSubchannels)
	repeat.PSSCH.SCI2.RV = 1
	crowded.PSSCH.SCI1.MCS, crowded.PSSCH.SCI1.PSFCHOverhead = 27, false
	size, err := r.config.Data.Size(&crowded.PSSCH.SCI1)
	require.NoError(t, err)
	crowded.PSSCH.Data = bytes.Repeat([]byte{0x5a}, size.Bits/8)
	r.send(repeat)
	r.send(crowded)
	r.send(r.pssch(7, 8, 3, twoSubchannels))
	r.addNoise(45, 20)
	v := r.analyse(analysis.Options{})
	v.requireFailures(t)
	require.Contains(t, v.row("pssch-coding").Detail, "2 not judged")
}

func TestARecorderThatIsTunedOffKeepsItsDCOutOfTheLeakage(t *testing.T) {
	e := newExchange(t, rate)
	e.info.Centre += 310e3
	e.sendAll()
	e.addTone(e.x, 0, -24)
	e.addNoise(45, 20)
	e.analyse(analysis.Options{}).requireFailures(t)
}

func TestSourceIDLeavesTheOthersOut(t *testing.T) {
	e := newExchange(t, rate)
	e.ack.PSFCHs[0].M0 += 3
	e.sendAll()
	e.wobble(8, 0.15)
	e.analyse(analysis.Options{}).requireFailures(t, "evm-16qam", "psfch-shift")
	e.analyse(analysis.Options{SourceID: new(4)}).requireFailures(t, "evm-16qam")
	e.analyse(analysis.Options{SourceID: new(9)}).requireFailures(t, "psfch-shift")
	e.analyse(analysis.Options{SourceID: new(2)}).requireFailures(t)
	v := e.analyse(analysis.Options{SourceID: new(4)})
	require.Contains(t, v.row("ssb-slots").Detail, "--source-id")
	require.Contains(t, v.row("evm-qpsk").Detail, "source 4")
}

func TestANACKIsRightWhereOnlyNACKIsSent(t *testing.T) {
	e := newExchange(t, rate)
	e.data[2].PSSCH.SCI2.Cast, e.ack.PSFCHs[0].Value = nr.GroupcastNACK, feedback.NACK
	e.sendAll()
	require.Equal(t, hwtest.Pass, e.analyse(analysis.Options{}).row("psfch-shift").Verdict)
}

func TestOtherNumerologiesAndStructures(t *testing.T) {
	for _, sets := range []string{
		"subcarrierSpacing=15kHz sl-NumSSB-WithinPeriod=1", "subcarrierSpacing=60kHz", "subcarrierSpacing=60kHz cyclicPrefix=extended sl-LengthSymbols=12",
		"sl-StartSymbol=2 sl-LengthSymbols=11", "txShaping=on",
		"n46-20mhz sl-TransmissionStructureForPSCCHandPSSCH=interlaceRB sl-TransmissionStructureForPSFCH=dedicatedInterlace sl-PSFCH-Period=1 sl-CPE-StartingPositionPSFCH=1 sl-CPE-StartingPositionS-SSB=2",
	} {
		t.Run(sets, func(t *testing.T) {
			rest, shared := strings.CutPrefix(sets, "n46-20mhz")
			r := newRecording(t, rate, 14, map[bool]string{true: "n46-20mhz"}[shared], strings.Fields(rest)...)
			p := r.pssch(6, 4, 1, sci.Place{Subchannels: 1, RBSets: r.config.Data.CountedRBSets()})
			for _, plan := range []*sched.Plan{r.ssb(r.config.Sync.Slot(0)), p, r.answer(p)} {
				r.send(plan)
			}
			r.addNoise(45, 10)
			v := r.analyse(analysis.Options{})
			v.requireFailures(t)
			require.Subset(t, v.with(hwtest.Pass), []string{"evm-16qam", "timing", "in-band", "agc-symbol", "guard-symbol", "cp-extension", "psfch-shift"})
		})
	}
}

func TestWithoutAConfiguration(t *testing.T) {
	e := newExchange(t, rate)
	e.sendAll()
	e.addNoise(30, nr.SSBPRBs)
	for _, centre := range []nr.Hz{e.info.Centre, 0} {
		e.info.Centre = centre
		v := analyse(t, analysis.Options{Info: e.info}, e.x)
		v.requireFailures(t)
		require.InDelta(t, 3.16, v.row("evm-ssb").Value, 0.15)
		require.Equal(t, hwtest.Pass, v.row("ssb-mib").Verdict)
		require.Contains(t, v.row("agc-symbol").Detail, "--config")
	}
}

func TestDamagedSamples(t *testing.T) {
	e := newExchange(t, rate)
	e.sendAll()
	e.symbols(15, 0, 1)[7] = complex(float32(math.NaN()), float32(math.Inf(1)))
	e.analyse(analysis.Options{}).requireFailures(t)

	// An event whose samples were lost, or have not all come, is counted and not judged.
	e.info.Rate = 25e6
	a := analysis.New(analysis.Options{Config: e.config, Info: e.info})
	a.Samples([][]complex64{e.symbols(3, 5, 9)}, radio.Tick(e.sample(3, 5)))
	for _, at := range []radio.Tick{radio.Tick(e.sample(3, 0)), -1e9, 1e9} {
		block := ue.SSBEvent(&e.config.Config, e.blocks[0].SSB)
		block.Sample = at
		a.Event(block)
	}
	v := verdicts{a.Finish()}
	require.Equal(t, 3, v.Unmeasured)
	require.Equal(t, analysis.Names(), v.with(hwtest.Skip))
	require.Zero(t, analysis.New(analysis.Options{Config: e.config, Info: e.info}).Finish().Bursts)
}

func TestFeedbackAcrossTheDFNWrap(t *testing.T) {
	const first = 1023*20 + 16
	r := newRecording(t, rate, 12, "")
	r.first = first
	p := r.pssch(first+3, 2, 1, twoSubchannels)
	r.send(p)
	r.send(r.answer(p))
	require.Greater(t, r.answer(p).Slot, nr.Slot(1024*20))
	v := r.analyse(analysis.Options{Start: &r.first})
	require.Subset(t, v.with(hwtest.Pass), []string{"psfch-slot", "psfch-prb", "psfch-shift"})
}
