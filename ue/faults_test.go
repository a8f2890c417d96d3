package ue_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

// pastTimeout is long enough for a follower to give its source up.
const pastTimeout = 820 * ms

// fault spoils one end of a pair, and returns once its cause has gone.
type fault func(p *pair, e *end)

func overflow(d time.Duration) fault {
	return func(p *pair, e *end) {
		e.radio.Skip(ticks(d))
		p.run(d)
	}
}

// jump moves the timestamps although no sample is lost.
func jump(d time.Duration) fault {
	return func(_ *pair, e *end) { e.radio.shift += ticks(d) }
}

// slip loses samples although the timestamps go on.
func slip(d time.Duration) fault {
	return func(p *pair, e *end) {
		e.radio.shift -= ticks(d)
		overflow(d)(p, e)
	}
}

func spoiling(d time.Duration, spoil func(x []complex64, at radio.Tick)) fault {
	return func(p *pair, e *end) {
		e.radio.spoil = spoil
		p.run(d)
		e.radio.spoil = nil
	}
}

func jammer(d time.Duration) fault {
	return func(p *pair, e *end) {
		noise := dsp.NewNoise(uint64(p.now), 0)
		spoiling(d, func(x []complex64, _ radio.Tick) { noise.Add(x, 30) })(p, e)
	}
}

func clip(x []complex64, _ radio.Tick) {
	for i, v := range x {
		x[i] = complex(min(max(100*real(v), -1), 1), min(max(100*imag(v), -1), 1))
	}
}

func stuck(v float64) func([]complex64, radio.Tick) {
	return func(x []complex64, _ radio.Tick) {
		for i := range x {
			x[i] = complex(float32(v), 0)
		}
	}
}

func late(p *pair, e *end) {
	e.radio.refusal = radio.ErrLate
	p.run(200 * ms)
	e.radio.refusal = nil
	require.Positive(p.t, e.Summary().Drops)
}

func silent(d time.Duration) fault {
	return func(p *pair, e *end) {
		e.radio.mute = true
		p.run(d)
		e.radio.mute = false
	}
}

// recovers strikes one end at a seeded moment. From two S-SSB periods after the fault, every packet must arrive.
func recovers(t *testing.T, f fault, atSource bool, seed uint64) {
	t.Helper()
	// By default 1 % of silent PSFCHs are misread, and an ACK among them would lose a packet without any fault.
	p := newPair(t, pairOptions{seed: seed, snr: 20, sets: []string{"psfchFalseAlarm=1e-6"}, longest: 3 * time.Second})
	p.run(10 * ms)
	p.requireWorks(25*ms + time.Duration(rand.New(rand.NewPCG(seed, 0)).Int64N(int64(ssbPeriod))))
	if atSource {
		f(p, p.source)
	} else {
		f(p, p.follower)
	}
	p.run(2 * ssbPeriod)
	p.requireWorks(50 * ms)
}

// TestLongEveryFaultAtEitherEnd has more of them, at more moments.
func TestLinkRecoversWithinTwoPeriods(t *testing.T) {
	for name, f := range map[string]fault{"jump": jump(47300 * time.Microsecond), "late bursts": late, "vanishing": silent(pastTimeout)} {
		t.Run(name+" at the source", func(t *testing.T) { recovers(t, f, true, 1) })
	}
	for name, f := range map[string]fault{
		"overflow": overflow(53300 * time.Microsecond), "unseen loss": slip(20700 * time.Microsecond), "jammer": jammer(170 * ms), "clipping": spoiling(170*ms, clip),
	} {
		t.Run(name+" at the follower", func(t *testing.T) { recovers(t, f, false, 1) })
	}
}

// A block that is merely missed must not cost a link that still works any of its packets.
func TestOneMissedBlockCostsNothing(t *testing.T) {
	p := newPair(t, pairOptions{snr: 20, longest: time.Second})
	p.run(ssbPeriod + 2*ms)
	spoiling(3*ms, stuck(0))(p, p.follower)
	p.requireWorks(100 * ms)
	s := p.follower.Summary()
	require.Equal(t, [3]int{2, 1, 0}, [3]int{s.SSB, s.Locks, s.SyncLosses})
	require.Zero(t, p.follower.pauses)
}

func TestAnUnansweredFollowerListensForOnePeriod(t *testing.T) {
	p := newPair(t, pairOptions{snr: 20, longest: time.Second})
	p.run(20 * ms)
	p.source.radio.mute = true
	p.run(150 * ms)
	before := p.follower.Summary().PSSCHSent
	p.run(150 * ms)
	require.Equal(t, before, p.follower.Summary().PSSCHSent)
	require.Positive(t, p.follower.pauses)
	p.run(50 * ms)
	require.Greater(t, p.follower.Summary().PSSCHSent, before)
}

func TestNothingIsLostAcrossTheDFNWrap(t *testing.T) {
	// The second pool leaves reserved slots, and an odd number of slots for its PSFCH period.
	for _, sets := range [][]string{nil, {"sl-TimeResource=11011111011", "sl-PSFCH-Period=4"}} {
		p := newPair(t, pairOptions{snr: 20, start: new(nr.Slot(10240 - 160)), sets: sets, interval: 4 * ms, longest: time.Second})
		p.source.offered, p.follower.offered = 2, math.MaxInt32 // one way, so that nothing collides
		p.run(2*ssbPeriod + 10*ms)
		sent := p.source.offered - 2
		p.source.offered = math.MaxInt32
		p.run(110 * ms)
		source, follower := p.source.Summary(), p.follower.Summary()
		require.Equal(t, [3]int{3, 1, 0}, [3]int{follower.SSB, follower.Locks, follower.SyncLosses})
		require.Equal(t, [3]int{sent, sent, sent}, [3]int{source.PSSCHSent, source.ACKs, follower.Delivered})
	}
}

// The follower's ACKs go missing, and it then numbers its slots anew while the source still repeats its blocks.
func TestNewTimingDeliversNothingTwice(t *testing.T) {
	p := newPair(t, pairOptions{snr: 20, start: new(nr.Slot(10240 - 160)), sets: []string{"delayBudget=400ms", "sl-MaxTransNum=32"}, longest: 2 * time.Second})
	p.run(240 * ms)
	p.follower.radio.mute = true
	p.run(75 * ms)
	jump(-ms)(p, p.follower)
	p.follower.radio.mute = false
	p.run(2 * ssbPeriod)
	require.Equal(t, 2, p.follower.Summary().Locks)
	p.requireWorks(100 * ms)
}

func TestALongGapTellsARepeatFromANewBlock(t *testing.T) {
	c := config(t, "", "sl-PSFCH-Period=0")
	for rv, want := range map[int]int{0: 2, 2: 1} {
		in, delivered := play(t, c, 20, block(t, c, 10, sci.Format2{}, 1), block(t, c, 20, sci.Format2{RV: rv}, 1)), 0
		run(t, c, &leaping{in}, ue.Options{Role: configs.RoleListen, Start: new(nr.Slot), Deliver: func(ue.Received) { delivered++ }})
		require.Equal(t, want, delivered, "RV %d", rv)
	}
}

// leaping skips a DFN cycle in slot 15.
type leaping struct{ *tape }

func (l *leaping) Read(antennas [][]complex64) (int, radio.Tick, error) {
	n, at, err := l.tape.Read(antennas)
	if at > 15*slotSamples {
		at += 20480 * slotSamples
	}
	return n, at, err
}

// unplugged fails from some sample on.
type unplugged struct {
	tape
	reads bool // still, so that only a burst can find out
}

var errUnplugged = errors.New("no such device")

func (u *unplugged) Read(antennas [][]complex64) (int, radio.Tick, error) {
	if !u.reads && u.next > slotSamples {
		return 0, 0, errUnplugged
	}
	return u.tape.Read(antennas)
}

func (u *unplugged) Write([][]complex64, radio.Tick) error { return errUnplugged }

func TestAnUnpluggedRadioEndsTheRun(t *testing.T) {
	for _, reads := range []bool{false, true} {
		u, err := ue.New(config(t, ""), &unplugged{tape{rate: 15.36e6, heard: make([]complex64, 10*slotSamples)}, reads}, ue.Options{Role: configs.RoleSyncRef})
		require.NoError(t, err)
		require.ErrorIs(t, u.Run(t.Context()), errUnplugged)
		require.Zero(t, u.Summary().SSBSent)
	}
}
