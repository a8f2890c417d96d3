package monitor

import (
	"math"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/ue"
)

const gridSlots, keptMarks = 48, 1024

// Grid is the slots up to the latest signal. It holds still until the next one, as a triggered trace does.
type Grid struct {
	Slots         int    `json:"slots"`
	FirstSlot     int    `json:"firstSlot"` // within the DFN cycle
	SlotsPerFrame int    `json:"slotsPerFrame"`
	PRBs          []int  `json:"prbs"` // of each carrier; they lie one above the other
	Marks         []Mark `json:"marks"`
}

// Mark is a signal's place in the grid.
type Mark struct {
	Kind   string   `json:"kind"` // ssb, pscch, pssch, failed (a PSSCH whose CRC did), ack, nack or conflict
	From   float64  `json:"from"` // in slots from the grid's first
	Length float64  `json:"length"`
	Rows   [][2]int `json:"rows"` // the first and the count of each run of PRBs
	Label  string   `json:"label"`
	// Answers is how many slots earlier the PSSCH lies that a PSFCH is for, or 0.
	Answers int `json:"answers,omitempty"`
}

type mark struct {
	kind, label       string
	time              float64 // of its slot
	slot              nr.Slot
	first, end        int // symbols
	prbs              nr.PRBSet
	firstRow, answers int
}

type grid struct {
	marks  [keptMarks]mark
	count  int
	latest mark
}

// see marks a signal. With several UEs each is marked once, where it is sent.
func (g *grid) see(s *station, e *ue.Event, several bool) {
	failed := e.Type == ue.EventPSSCH && !e.PSSCH.CRCOK
	if several && e.Dir != ue.TX && !failed {
		return
	}
	c := s.carriers[e.Carrier]
	m := mark{label: string(e.Dir), time: s.seconds(e.Sample), slot: c.Carrier.Join(e.DFN, e.Slot), firstRow: c.firstRow}
	if several {
		m.label = e.UE
	}
	add := func(kind string, first, end int, prbs nr.PRBSet) {
		m.kind, m.first, m.end, m.prbs = kind, first, end, prbs
		// What is sent is told some slots ahead. More than a grid's length means a clock that has started anew.
		if behind := (g.latest.time - m.time) / slotSeconds(c.Carrier.Numerology); g.count == 0 || behind < 0 || behind > 20*gridSlots {
			g.latest = m
		}
		g.marks[g.count%keptMarks] = m
		g.count++
	}
	switch {
	case e.Type == ue.EventSSB:
		prbs := c.Sync.Anchor()
		if e.SSB.Blocks > 1+len(c.Sync.Repeats) {
			prbs = prbs.Or(slss.PRBs(c.Sync.NonAnchor))
		}
		add("ssb", 0, ssb.Symbols(c.Carrier.Numerology), prbs)
	case e.Type == ue.EventPSFCH:
		if a := e.PSFCH.Answers; a.Known {
			m.answers = c.Carrier.InCycle(m.slot - c.Carrier.Join(a.DFN, a.Slot))
		}
		add(e.PSFCH.Value.String(), e.PSFCH.Symbol-1, e.PSFCH.Symbol+1, e.PSFCH.PRBs)
	case e.Type == ue.EventPSCCH || failed: // a UE reports no PSSCH that is for others, but its PSCCH tells the place
		p, t := c.transmission(e)
		place := p.Place(&t)
		if !p.Contains(place) {
			return
		}
		if end := p.StartSymbol + p.Duration(t.HasPSFCH); failed {
			add("failed", p.StartSymbol, end, p.Allocation(place))
		} else {
			add("pssch", p.StartSymbol, end, p.Allocation(place))
			add("pscch", p.StartSymbol+1, p.StartSymbol+1+p.PSCCHSymbols, p.PSCCH(place))
		}
	}
}

// transmission returns what a PSCCH's event describes, and the pool as it is from its starting symbol.
func (c *carrier) transmission(e *ue.Event) (*sci.Pool, sci.Transmission) {
	p, slot := &c.Data, c.Carrier.Join(e.DFN, e.Slot)
	if e.PSCCH.Second {
		p = p.FromSecond()
	}
	return p, sci.Transmission{
		Slot: slot, HasPSFCH: c.rules.Feedback.HasPSFCH(slot), Subchannel: e.PSCCH.Subchannel, RBSet: e.PSCCH.RBSet,
		Second: e.PSCCH.Second, OCC: e.PSCCH.OCC, SCI1: e.PSCCH.Format1A,
	}
}

func slotSeconds(n nr.Numerology) float64 { return 0.01 / float64(n.SlotsPerFrame()) }

func (g *grid) read(carriers []*carrier) Grid {
	const latestAt = gridSlots - 2
	n := carriers[0].Carrier.Numerology
	out := Grid{Slots: gridSlots, SlotsPerFrame: n.SlotsPerFrame(), Marks: []Mark{}}
	for _, c := range carriers {
		out.PRBs = append(out.PRBs, c.Carrier.BWPSize)
	}
	if g.count > 0 {
		out.FirstSlot = n.InCycle(g.latest.slot - latestAt)
	}
	for i := max(g.count-keptMarks, 0); i < g.count; i++ {
		m, symbols := &g.marks[i%keptMarks], float64(n.Symbols())
		// UEs need not share their timing, so the place goes by time and not by number.
		slot := latestAt + math.Round((m.time-g.latest.time)/slotSeconds(n)*symbols)/symbols
		if slot >= 0 && slot < gridSlots {
			out.Marks = append(out.Marks, Mark{m.kind, slot + float64(m.first)/symbols, float64(m.end-m.first) / symbols, m.runs(), m.label, m.answers})
		}
	}
	return out
}

func (m *mark) runs() [][2]int {
	all := [][2]int{}
	for p := range m.prbs.All() {
		if p == 0 || !m.prbs.Has(p-1) {
			all = append(all, [2]int{m.firstRow + int(p), 0})
		}
		all[len(all)-1][1]++
	}
	return all
}
