// Package sender is the sending side of HARQ (TS 38.321 5.22.1): which resources a transport block
// gets, what its SCIs say of them (TS 38.213 16.4), and when it is done.
package sender

import (
	"cmp"
	"slices"

	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
)

// planned is a resource of a grant.
type planned struct {
	sensing.Resource
	announced bool // by an SCI
	checked   bool // by re-evaluation or for pre-emption
}

// grant is the resources for one block, in the order of their slots.
type grant struct {
	resources   []planned
	first, last pool.Index // the window that they were selected in
	room        [harq.MaxTransmissions]planned
}

func (g *grant) clear() { g.resources = g.room[:0] }

func (g *grant) add(r planned) {
	i, _ := slices.BinarySearchFunc(g.resources, r.Slot, func(p planned, slot pool.Index) int { return cmp.Compare(p.Slot, slot) })
	g.resources = slices.Insert(g.resources, i, r)
}

func (g *grant) remove(i int) { g.resources = slices.Delete(g.resources, i, i+1) }

// find returns the place in resources of the one in a slot, or −1.
func (g *grant) find(slot pool.Index) int {
	return slices.IndexFunc(g.resources, func(p planned) bool { return p.Slot == slot })
}

// shift moves the grant by some slots.
func (g *grant) shift(by pool.Index) {
	for i := range g.resources {
		g.resources[i].Slot += by
	}
	g.first, g.last = g.first+by, g.last+by
}

// announcement is what the SCI in one of the resources says.
func (g *grant) announcement(p *sci.Pool, from int) sci.Reservation {
	var next [3]sensing.Resource
	n := min(len(g.resources)-from, len(next))
	for i := range n {
		next[i] = g.resources[from+i].Resource
	}
	return harq.Announce(p, next[:n])
}
