package ue_test

import (
	"encoding/hex"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/internal/vectors"
	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/ue"
)

// configOf returns a recording's configuration, in a dialect.
func configOf(t *testing.T, r vectors.Recording, name string) *configs.Config {
	t.Helper()
	if r.Config != nil {
		c, err := configs.Load("oai-n38", append(r.Sets(t), "dialect="+name)...)
		require.NoError(t, err, r.Name)
		return c
	}
	c, err := configs.Load("", "dialect="+name, "bandwidth=", fmt.Sprint("carrierBandwidth=", r.Carrier.PRBs),
		fmt.Sprint("subcarrierSpacing=", 15<<r.Carrier.Mu), fmt.Sprint("frequency=", r.Carrier.Centre))
	require.NoError(t, err, r.Name)
	first := r.Slots[0].SSB.FirstSubcarrier
	c.Sync.StartPRB, c.SSBShift = nr.PRB(first/nr.SubcarriersPerPRB), first%nr.SubcarriersPerPRB
	return c
}

func tapeOf(t *testing.T, r vectors.Recording) *tape {
	t.Helper()
	return &tape{rate: nr.Hz(r.Carrier.Rate), centre: nr.Hz(r.Carrier.Centre), heard: r.Samples(t)}
}

func bitsOf(text string) *sci.Bits {
	b := &sci.Bits{Len: len(text)}
	for i := range text {
		b.Slice()[i] = text[i] - '0'
	}
	return b
}

// planOf returns the plan for what the truth says of a slot.
func planOf(t *testing.T, c *configs.Config, s vectors.Slot) *sched.Plan {
	t.Helper()
	p := &sched.Plan{Slot: c.Carrier.Join(s.Frame, s.Slot), SendSSB: s.SSB != nil, SendPSSCH: s.SSB == nil}
	if p.SendSSB {
		mib, err := strconv.ParseUint(s.SSB.Meant, 2, 32)
		require.NoError(t, err)
		p.SSB = sched.SSB{ID: nr.SLSSID(s.SSB.ID), MIB: nr.MIB(mib)}
		return p
	}
	data, err := hex.DecodeString(s.PSSCH.Data + strings.Repeat("00", 1000)) // without a departure, the block may be larger
	require.NoError(t, err)
	p.PSSCH = sci.Transmission{Slot: p.Slot, SCI1: c.Data.Unpack1(bitsOf(s.PSCCH.Bits)), Data: data}
	p.PSSCH.SCI2 = c.Data.Unpack2(&p.PSSCH.SCI1, bitsOf(s.SCI2.Bits))
	for _, f := range s.PSFCH {
		value := map[int]feedback.Value{0: feedback.NACK, 6: feedback.ACK}[f.MCS]
		p.PSFCHs = append(p.PSFCHs, sched.PSFCH{Resource: feedback.Resource{Slot: p.Slot, PRBs: nr.PRBRange(nr.PRB(f.PRB), 1), M0: f.M0}, Value: value})
	}
	return p
}

// elements transforms the slot that x starts with. It leaves any phase term in.
func elements(c nr.Carrier, size int, slot nr.Slot, x []complex64) ofdm.Grid {
	s, g := ofdm.Sampling{Numerology: c.Numerology, Size: size}, ofdm.NewGrids(c, 1)[0]
	d := ofdm.NewDemodulator(size, c.Subcarrier(0), len(g[0]))
	d.Tune(0)
	for l := range g {
		d.Demodulate(g[l], x[s.Samples(c.UsefulStart(slot, l)-c.Start(slot, 0)):][:size], 0, 0)
	}
	return g
}

// worstMiss sends a slot of the truth, and returns how far any of its resource elements is from the
// recording's, over their RMS. Nothing is fitted: each channel's level is known.
func worstMiss(t *testing.T, c *configs.Config, r vectors.Recording, x []complex64, s vectors.Slot) (worst float64) {
	t.Helper()
	const theirData, theirPSFCH = 362.0 / 32768, 512.0 / 32768
	p, out, size := planOf(t, c, s), &tape{rate: nr.Hz(r.Carrier.Rate), centre: nr.Hz(r.Carrier.Centre)}, r.Carrier.FFTSize
	g, err := ue.NewGenerator(c, out, p.Slot, nil)
	require.NoError(t, err)
	require.NoError(t, g.Send(p))
	ours, theirs := elements(c.Carrier, size, p.Slot, append(out.sent, make([]complex64, 16*size)...)), elements(c.Carrier, size, p.Slot, x[s.Start:])
	centre := len(ours[0]) / 2
	for l := range ours {
		level, prbs := theirData, c.Data.SubchannelSize
		if p.SendSSB {
			prbs = nr.SSBPRBs
		} else if l >= 11 && c.Feedback.Period > 0 {
			level, prbs = theirPSFCH, 1
		}
		amplitude := (ue.Backoff - nr.DB(c.Power.Class)).Amplitude() / math.Sqrt(float64(prbs*nr.SubcarriersPerPRB))
		for k := range ours[l] {
			// OpenAirInterface's IFFT leaves a bias at the centre, and one branch gets the PSBCH's last six bits wrong.
			wrong := p.SendSSB && l == 12 && r.Dialect() == "oai-sl-1.0" && uint(k-s.SSB.FirstSubcarrier-129) < 3
			if k != centre && k != centre+1 && !wrong {
				worst = max(worst, math.Sqrt(dsp.Abs2(ours[l][k]*dsp.Real(1/amplitude)-theirs[l][k]*dsp.Real(math.Sqrt(float64(size))/level))))
			}
		}
	}
	return worst
}

const tolerance = 0.12

func TestSendsOpenAirInterfacesElements(t *testing.T) {
	slots := 0
	for _, r := range vectors.Recordings(t, "*") {
		c, x := configOf(t, r, r.Dialect()), r.Samples(t)
		for _, s := range r.Slots {
			require.Less(t, worstMiss(t, c, r, x, s), tolerance, "%s %d.%d", r.Name, s.Frame, s.Slot)
			slots++
		}
	}
	require.Equal(t, 12+35+44, slots)
}

// The comparison has teeth, and no departure is there without a reason.
func TestEachDepartureIsOnTheAir(t *testing.T) {
	for name, departures := range map[string][]dialect.Dialect{
		"ssb_rel_id447*":   {departure.ReversedMIB, departure.NoPhaseTerm},
		"psfch_D_multi":    {departure.EmptyAGC, departure.ControlSeed, departure.DataSeed, departure.PilotSeed, departure.PlainSCI2, departure.SCI2Size, departure.SCI2Start, departure.EmptyFeedbackAGC, departure.HoppingBits},
		"psfch_C_nack*":    {departure.ControlPilots, departure.ShortHopID},
		"pssch_B*dmrs3":    {departure.PilotDuration},
		"pssch_A_*9_csirs": {departure.NarrowCSIRS, departure.ShortSlots, departure.BlockSize},
	} {
		r := vectors.Recordings(t, name)[0]
		c, x, s := configOf(t, r, r.Dialect()), r.Samples(t), r.Slots[max(slices.IndexFunc(r.Slots, func(s vectors.Slot) bool { return s.Focus }), 0)]
		for _, d := range departures {
			c.Carrier.Dialect, c.Data.Dialect = dialect.OAISL10&^d, dialect.OAISL10&^d
			require.Greater(t, worstMiss(t, c, r, x, s), 4*tolerance, "%v", d)
		}
	}
}

func TestListenerSearchesEverySlot(t *testing.T) {
	c := config(t, "", "dialect=oai-sl-1.0")
	const slot = 12 // in neither turn
	p := &sched.Plan{Slot: slot, SendPSSCH: true, PSSCH: sci.Transmission{Slot: slot, SCI1: c.Link.SCI(&c.Data, sci.Format2A, sci.Place{Subchannels: 2}, false)}}
	size, err := c.Data.SizeOf(&p.PSSCH)
	require.NoError(t, err)
	p.PSSCH.Data = slices.Repeat([]byte{0xa5}, size.Bits/8)
	p.PSFCHs = []sched.PSFCH{{Resource: feedback.Resource{Slot: slot, PRBs: nr.PRBRange(3, 1)}, Value: feedback.ACK}}
	out := &tape{rate: c.Carrier.SampleRate(), centre: c.Carrier.Centre}
	g, err := ue.NewGenerator(c, out, 0, nil)
	require.NoError(t, err)
	require.NoError(t, g.Send(p))
	out.heard = slices.Concat(out.sent, make([]complex64, 10000))
	_, s := run(t, c, out, ue.Options{Role: configs.RoleListen, Start: new(nr.Slot(0))})
	require.Equal(t, [2]int{1, 1}, [2]int{s.PSSCH, s.PSFCH})
}

func TestHintNamesWhatWasSeen(t *testing.T) {
	for name, want := range map[string][2][]string{ // seen, and not
		"pssch_A_mcs09_stock": {{"P1 ", "P2 ", "P4 ", "P6 ", "P7 ", "P8 ", "P10 ", "P12 "}, {"P3 ", "P9 ", "S1 "}},
		"pssch_B_mcs06_dmrs3": {{"P2 ", "P4 ", "P9 "}, {"P3 ", "P8 ", "P11 "}},
		"psfch_C_nack_m0_3":   {{"P2 ", "P3 ", "P4 "}, {"P9 ", "P11 "}},
		"psfch_D_multi":       {{"S1 ", "P2 ", "P5 "}, {"P3 "}},
	} {
		r := vectors.Recordings(t, name)[0]
		c, in := configOf(t, r, "3gpp"), tapeOf(t, r)
		dsp.NewNoise(1, 1).Add(in.heard, 362.0*362/32768/32768*nr.DB(-12).Power())
		_, s := run(t, c, in, ue.Options{Role: configs.RoleListen, Start: new(c.Carrier.Join(r.FirstSlot.Frame, r.FirstSlot.Slot))})
		require.Zero(t, s.PSCCH, name)
		require.Regexp(t, `^the signal fails as 3gpp .*: use --dialect oai-sl-1.0$`, s.Hint, name)
		for i, check := range []func(require.TestingT, any, any, ...any){require.Contains, require.NotContains} {
			for _, label := range want[i] {
				check(t, s.Hint, label, name)
			}
		}
	}
}

func TestHintFromABlockAlone(t *testing.T) {
	for _, r := range vectors.Recordings(t, "ssb_*") {
		_, s := listen(t, nil, tapeOf(t, r))
		if r.Name == "ssb_dev_id000_mu1_106rb" { // its MIB is all zeros, so it follows the standard
			require.Empty(t, s.Hint)
			continue
		}
		require.Equal(t, r.Dialect(), s.Dialect, r.Name)
		require.Contains(t, s.Hint, "use --dialect "+r.Dialect(), r.Name)
	}
}

func TestNoHintForTheStandardOrTheRightDialect(t *testing.T) {
	for _, name := range []string{"3gpp", "oai-develop", "oai-sl-1.0"} {
		c := config(t, "traffic:\n  - {cast: broadcast, bytes: 20, period: 5ms, delayBudget: 20ms}", "dialect="+name)
		in, _ := broadcast(t, c, c.Carrier.SampleRate(), 50)
		_, s := listen(t, c, in)
		require.Positive(t, s.PSSCH, name)
		require.Empty(t, s.Hint, name)
		in.next = 0
		if _, s = listen(t, config(t, ""), in); name != "3gpp" {
			require.Equal(t, name, s.Dialect)
		}
	}
}

func TestDialectsAndTheirProbeDoNotAllocate(t *testing.T) {
	r := vectors.Recordings(t, "long_*")[0]
	for _, name := range []string{"3gpp", "oai-sl-1.0"} {
		c := configOf(t, r, name)
		u, err := ue.New(c, tapeOf(t, r), ue.Options{Role: configs.RoleListen, Start: new(c.Carrier.Join(r.FirstSlot.Frame, r.FirstSlot.Slot))})
		require.NoError(t, err)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for u.Elapsed() < 15*time.Millisecond && err == nil {
			err = u.Step()
		}
		runtime.ReadMemStats(&after)
		require.NoError(t, err)
		s := u.Summary()
		require.True(t, s.PSSCH == 1 || strings.Contains(s.Hint, "P4 "), name)
		require.Zero(t, after.Mallocs-before.Mallocs, name)
	}
}
