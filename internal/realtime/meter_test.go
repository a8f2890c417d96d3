package realtime

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

const us = time.Microsecond

// paced is a radio of 1 Msps in simulated wall time. Each chunk takes 100 µs, and 300 µs to arrive.
type paced struct {
	radio.Radio
	wall           time.Duration
	next           radio.Tick
	speed          float64
	delay, writing time.Duration
}

func (p *paced) Info() radio.Info { return radio.Info{Rate: 1e6, Chunk: 100, Queued: 20} }

func (p *paced) Read([][]complex64) (int, radio.Tick, error) {
	p.next += 100
	p.wall = max(p.wall, time.Duration(float64(p.next)/p.speed)*us+300*us+p.delay)
	return 100, p.next - 100, nil
}

func (p *paced) Write([][]complex64, radio.Tick) error {
	p.wall += p.writing
	return nil
}

func newPaced(speed float64) (*paced, *Meter, func(reads int, work time.Duration)) {
	p := &paced{speed: speed}
	m := NewMeter(p, func() time.Duration { return p.wall })
	return p, m, func(reads int, work time.Duration) {
		for range reads {
			_, _, _ = m.Read(nil)
			p.wall += work
		}
	}
}

func TestMarginsTellComputingFromTransport(t *testing.T) {
	p, m, run := newPaced(1)
	var last Margin
	m.OnBurst = func(margin Margin) { last = margin }
	expect := func(compute, transport time.Duration) {
		t.Helper()
		require.NoError(t, m.Write(nil, p.next+720))
		require.Equal(t, 700*us, last.Budget)
		require.InDelta(t, compute, last.Compute, float64(us))
		require.InDelta(t, transport, last.Transport, float64(us))
		p.delay, p.writing = 0, 0
		run(50, 30*us)
	}
	run(50, 30*us)
	expect(30*us, 0)

	p.delay = 400 * us
	run(1, 30*us)
	expect(30*us, 400*us)

	p.delay = 400 * us // a hold-up is still transport's while its backlog is worked off
	run(3, 30*us)
	p.writing = 15 * us
	expect(30*us, 415*us)

	run(1, 1000*us) // and a slow slot is still computing's two reads later
	run(2, 30*us)
	expect(860*us, 0)

	require.NoError(t, m.Write(nil, p.next), "one that never had a chance is not counted")
	r := m.Report()
	require.Equal(t, [2]int{4, 1}, [2]int{r.Bursts, r.Missed})
	require.Equal(t, last, r.Worst)
	require.InDelta(t, (670+270+255-160)*us/4, r.MeanLeft, float64(us))
	require.InDelta(t, 0.337, r.Load, 0.002)
	require.Zero(t, testing.AllocsPerRun(10, func() { run(1, 0); _ = m.Write(nil, p.next+720) }))
}

func TestTheRateIsCheckedAgainstTheClock(t *testing.T) {
	for speed, warnings := range map[float64]int{1: 0, 1.0001: 0, 0.9999: 0, 0.98: 1, 0.5: 1, 1.085: 1} {
		p, m, run := newPaced(speed)
		m.OnWrongRate = func(dsp.Hz) { warnings-- }
		for range 5 {
			run(10000, 10*us)
			p.wall += 200 * time.Millisecond // a stall must not pass for a wrong rate
		}
		require.Zero(t, warnings, speed)
		require.InEpsilon(t, speed*1e6, float64(m.Report().Rate), 1e-3)
	}
}

func TestAClockThatStartsAnewIsNoDelay(t *testing.T) {
	p, m, run := newPaced(1)
	run(100, 0)
	p.next, p.delay = p.next-5000, 5000*us
	run(10, 0)
	require.NoError(t, m.Write(nil, p.next+720))
	require.Equal(t, 700*us, m.Report().Worst.Left())
}
