package ue

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/history"
	"github.com/slphy/slphy/phy/nr"
)

// energyMeter tells the scheduler when one RB set is busy, by the first antenna (TS 37.213 4.5).
type energyMeter struct {
	*link
	rbSet     int
	converter *dsp.Converter
	history   *history.Ring
	step      float64 // working samples in one of its own
	window    int     // its samples in about a microsecond
	threshold float64 // on the energy in a window
	until     nr.Tc   // what has been measured
	fresh     bool
}

func newEnergyMeters(l *link) (all []*energyMeter) {
	const skirt = 1.9e6 // the next RB set's subcarriers lie about this far off, or further
	c, rate := l.config.Carrier, l.clock.Rate()
	for k, set := range l.config.Shared.RBSets {
		m := &energyMeter{link: l, rbSet: k, step: 1, fresh: true}
		var filter *dsp.Interpolator
		var shift nr.Hz
		width := nr.Hz(set.Size*nr.SubcarriersPerPRB) * c.SCS()
		band := max(width, 18e6) + 2*skirt // all of a 20 MHz channel, however little of it the carrier fills
		// A filter makes the decision a microsecond old, so it is left out where the stream holds little else.
		if rate > 1.8*band || len(l.config.Shared.RBSets) > 1 && rate > band {
			shift, m.step = c.Centre-c.Frequency(set.First, 0)-width/2, math.Floor(float64(rate/band))
			filter = dsp.NewInterpolator(float64((0.45*band-skirt)/rate), float64(band/2/rate), true)
		}
		m.converter, m.window = dsp.NewConverter(float64(shift/rate), m.step, filter, l.input.chunk()), int(float64(rate)/m.step/1e6)+1
		m.history = history.New(m.window, m.converter.MaxOutput())
		m.threshold = float64(m.window) * nr.DB(l.config.Threshold()-l.dBm(0)).Power()
		all = append(all, m)
	}
	return all
}

// measure takes the samples from an index.
func (m *energyMeter) measure(x []complex64, at int64) {
	if x, at = m.converter.Push(x, at); len(x) == 0 {
		return
	}
	if at != m.history.End() {
		m.history.Restart(at)
		m.fresh = true
	}
	if copy(m.history.Extend(len(x)), x); !m.clock.valid {
		return
	}
	// A correction of the clock must leave no gap, which would count as busy.
	if start := m.clock.time(float64(at) * m.step); m.fresh || max(start-m.until, m.until-start) > m.clock.CP() {
		m.until, m.fresh = start, false
	}
	var wasBusy bool
	for from, end := at, m.history.End(); from < end; from += int64(m.window) {
		to := min(from+int64(m.window), end)
		busy := dsp.Energy(m.history.Span(to-int64(m.window), m.window)) > m.threshold
		if from > at && busy != wasBusy {
			m.report(from, wasBusy)
		}
		wasBusy = busy
	}
	m.report(m.history.End(), wasBusy)
}

func (m *energyMeter) report(end int64, busy bool) {
	to := m.clock.time(float64(end) * m.step)
	m.scheduler.Energy(m.rbSet, m.until, to, busy)
	m.until = max(m.until, to)
}
