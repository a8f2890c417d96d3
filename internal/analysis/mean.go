package analysis

import (
	"fmt"
	"maps"
	"slices"
)

// figure is a ratio of powers, and what noise alone would make of it. In a sum both are weighted.
type figure struct{ value, floor, weight float64 }

// judge takes the means of a period, with its worst burst and its number of bursts. A figure that
// was never measured is NaN.
type judge func(c *check, worst *Burst, means []figure, bursts int)

// period is some bursts of one sender.
type period struct {
	sums   []figure
	bursts int
	worst  *Burst
	peak   float64
}

func (p *period) join(q period) {
	if p.bursts == 0 {
		p.sums = make([]figure, len(q.sums))
	}
	for i, f := range q.sums {
		p.sums[i] = figure{p.sums[i].value + f.value, p.sums[i].floor + f.floor, p.sums[i].weight + f.weight}
	}
	if p.bursts == 0 || q.peak > p.peak {
		p.worst, p.peak = q.worst, q.peak
	}
	p.bursts += q.bursts
}

// mean averages one sender's figures over as many bursts as 10 subframes have slots (TS 38.101-1
// 6.4.2). A last period that is cut short joins the one before it, so each is judged only when the next
// is complete.
type mean struct{ complete, open period }

// average adds a burst's figures to its sender's mean.
func (c *check) average(b *burst, judge judge, figures ...figure) {
	key, one := fmt.Sprint(b.Sender, "/", b.index), period{sums: figures, bursts: 1, worst: b.Burst}
	for i, f := range figures {
		one.peak, figures[i] = max(one.peak, f.value), figure{f.value * f.weight, f.floor * f.weight, f.weight}
	}
	if c.judge = judge; c.means[key] == nil {
		c.means[key] = &mean{}
	}
	m := c.means[key]
	if m.open.join(one); m.open.bursts >= b.SlotsPerFrame() {
		c.conclude(m.complete)
		m.complete, m.open = m.open, period{}
	}
}

func (c *check) conclude(p period) {
	for i, f := range p.sums {
		p.sums[i] = figure{f.value / f.weight, f.floor / f.weight, f.weight}
	}
	if p.bursts > 0 {
		c.judge(c, p.worst, p.sums, p.bursts)
	}
}

func (c *check) concludeMeans() {
	for _, key := range slices.Sorted(maps.Keys(c.means)) {
		m := c.means[key]
		m.complete.join(m.open)
		c.conclude(m.complete)
	}
}

func over(bursts int) string {
	if bursts == 1 {
		return ""
	}
	return fmt.Sprintf(", in a mean of %d bursts", bursts)
}
