package analysis

import (
	"cmp"
	"slices"
)

// A page shows single bursts from stretches that are spread evenly over the stream, and from the slots
// in which each check first failed.
const (
	maxStretches = 16
	stretchBytes = 140 << 10
	maxPinned    = 400 << 10 // bytes
)

type excerpts struct {
	stretches [][]*Slot
	halvings  int // one stretch in 2^halvings is kept
	begun     int // stretches, kept or not
	room      int // bytes left in the present one

	pinned []*Slot
}

// size is roughly the bytes that a slot takes in a page.
func (s *Slot) size() int {
	const fields, figure = 900, 5
	n := 4 * s.Symbols * s.PRBs / 3
	for _, b := range s.Bursts {
		n += fields + 4*(len(b.Points)+len(b.Pilots))/3 + figure*(len(b.BySubcarrier)+2*len(b.Gain))
	}
	return n
}

func (e *excerpts) keeps() bool { return (e.begun-1)%(1<<e.halvings) == 0 }

func (e *excerpts) add(s *Slot) {
	if e.room <= 0 {
		if e.begun, e.room = e.begun+1, stretchBytes; e.keeps() && len(e.stretches) == maxStretches {
			for i := range maxStretches / 2 {
				e.stretches[i] = e.stretches[2*i]
			}
			e.stretches, e.halvings = slices.Delete(e.stretches, maxStretches/2, maxStretches), e.halvings+1
		}
		if e.keeps() {
			e.stretches = append(e.stretches, nil)
		}
	}
	if e.room -= s.size(); e.keeps() {
		last := &e.stretches[len(e.stretches)-1]
		*last = append(*last, s)
	}
}

func (e *excerpts) pin(s *Slot) {
	if !slices.Contains(e.pinned, s) {
		e.pinned = append(e.pinned, s)
	}
}

func (e *excerpts) result() []*Slot {
	all, room := append([]*Slot{}, slices.Concat(e.stretches...)...), maxPinned
	for _, s := range e.pinned {
		if room > 0 && !slices.Contains(all, s) {
			all, room = append(all, s), room-s.size()
		}
	}
	slices.SortFunc(all, func(x, y *Slot) int { return cmp.Compare(x.Bursts[0].ID, y.Bursts[0].ID) })
	return all
}
