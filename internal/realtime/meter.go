// Package realtime helps a UE keep up with a live radio, and measures how well it does. It is the one
// place where samples meet the wall clock, and it only observes.
package realtime

import (
	"math"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

// rateTolerance is far above any oscillator's error, and below the step between any two rates.
const rateTolerance = 0.005

// Margin tells where the time before one burst's deadline went. The fixed part of the device's
// latency cannot be seen from the host, and is still to come out of Left.
type Margin struct {
	At        radio.Tick
	Budget    time.Duration // from the last sample read to the deadline
	Compute   time.Duration // spent outside the radio's calls, any backlog included
	Transport time.Duration // by which samples came later than at best, and spent handing bursts over
}

// Left is the time that was to spare. A burst with less than none is late.
func (m Margin) Left() time.Duration { return m.Budget - m.Compute - m.Transport }

// Report sums up a run.
type Report struct {
	Bursts, Missed int
	Worst          Margin
	MeanLeft       time.Duration
	Load           float64 // the share of the samples' time that was spent computing
	Rate           dsp.Hz  // against the wall clock; 0 until two or three seconds have passed
	Faults         map[radio.FaultKind]int
}

// arrival is the wall time at which the samples up to a time on the radio's clock were in hand.
type arrival struct{ wall, radio time.Duration }

func (a arrival) lag() time.Duration { return a.wall - a.radio }

// Meter is a radio that times the calls to another.
type Meter struct {
	radio.Radio
	// OnBurst gets each burst's margin, and OnWrongRate the measured rate the first time that it is
	// not the radio's. Neither may block.
	OnBurst     func(Margin)
	OnWrongRate func(dsp.Hz)

	info    radio.Info
	monitor radio.Monitor
	now     func() time.Duration

	reads              int
	last               arrival
	best               time.Duration // the least lag, which stands for no delay at all
	left               time.Duration // the wall time at which the last call returned
	compute, transport time.Duration // that the samples in hand have waited for
	busy, heard, sum   time.Duration

	// The promptest arrivals of the first second and of this one give the rate.
	first, prompt arrival
	second        time.Duration
	seconds       int
	warned        bool
	report        Report
}

// NewMeter wraps a radio. now is a monotonic clock.
func NewMeter(r radio.Radio, now func() time.Duration) *Meter {
	m := &Meter{Radio: r, info: r.Info(), now: now, OnBurst: func(Margin) {}, OnWrongRate: func(dsp.Hz) {}}
	m.monitor, _ = r.(radio.Monitor)
	m.report.Faults = map[radio.FaultKind]int{radio.Overflow: 0, radio.Underflow: 0, radio.Late: 0, radio.Sequence: 0, radio.Unlocked: 0}
	return m
}

func (m *Meter) duration(t radio.Tick) time.Duration {
	return time.Duration(math.Round(float64(t) / float64(m.info.Rate) * 1e9))
}

// enter accounts for the time since the last call, and returns the time now.
func (m *Meter) enter() time.Duration {
	now := m.now()
	if m.reads > 0 {
		m.compute, m.busy = m.compute+now-m.left, m.busy+now-m.left
	}
	return now
}

// Read implements radio.Radio.
func (m *Meter) Read(antennas [][]complex64) (int, radio.Tick, error) {
	const drift = 200e-6 // the most by which the two clocks differ
	m.enter()
	n, at, err := m.Radio.Read(antennas)
	if m.left = m.now(); err != nil {
		return n, at, err
	}
	a := arrival{m.left, m.duration(at + radio.Tick(n))}
	if m.reads++; m.reads == 1 || m.duration(at) < m.last.radio {
		m.best, m.last, m.prompt, m.second, m.seconds = a.lag(), a, a, a.wall, 0
	}
	m.best = min(m.best+time.Duration(drift*float64(a.wall-m.last.wall)), a.lag())
	// The backlog that computing alone would have left is its share of the delay. The rest is transport's.
	m.compute = min(max(m.compute-(a.radio-m.last.radio), 0), a.lag()-m.best)
	m.transport, m.last = a.lag()-m.best-m.compute, a
	m.heard += m.duration(radio.Tick(n))
	m.checkRate(a)
	return n, at, nil
}

func (m *Meter) checkRate(a arrival) {
	if a.wall < m.second+time.Second {
		if a.lag() < m.prompt.lag() {
			m.prompt = a
		}
		return
	}
	if m.seconds++; m.seconds == 1 {
		m.first = m.prompt
	} else if span := m.prompt.wall - m.first.wall; span > time.Second/2 {
		ratio := float64(m.prompt.radio-m.first.radio) / float64(span)
		if m.report.Rate = m.info.Rate * dsp.Hz(ratio); math.Abs(ratio-1) > rateTolerance && !m.warned {
			m.warned = true
			m.OnWrongRate(m.report.Rate)
		}
	}
	m.prompt, m.second = a, a.wall
}

// Write implements radio.Radio.
func (m *Meter) Write(burst [][]complex64, at radio.Tick) error {
	called := m.enter()
	err := m.Radio.Write(burst, at)
	m.left = m.now()
	m.transport += m.left - called
	margin, r := Margin{at, m.duration(at-m.info.Queued) - m.last.radio, m.compute, m.transport}, &m.report
	if margin.Budget < 0 {
		return err // it fell due before the stream began or during a gap, which no speed would mend
	}
	if r.Bursts++; r.Bursts == 1 || margin.Left() < r.Worst.Left() {
		r.Worst = margin
	}
	if m.sum += margin.Left(); margin.Left() < 0 {
		r.Missed++
	}
	m.OnBurst(margin)
	return err
}

// Fault implements radio.Monitor.
func (m *Meter) Fault() (f radio.Fault, ok bool) {
	if m.monitor != nil {
		if f, ok = m.monitor.Fault(); ok {
			m.report.Faults[f.Kind]++
		}
	}
	return f, ok
}

// Report returns the figures so far.
func (m *Meter) Report() Report {
	r := m.report
	r.MeanLeft, r.Load = m.sum/time.Duration(max(r.Bursts, 1)), float64(m.busy)/float64(max(m.heard, 1))
	return r
}
