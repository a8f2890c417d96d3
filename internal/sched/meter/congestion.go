// Package meter measures how busy a pool is and how much of it the UE takes, and limits the
// second by the first (TS 38.215 5.1.26, 5.1.27; TS 38.214 8.1.6).
package meter

import (
	"errors"

	"github.com/slphy/slphy/internal/floor"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/congestion"
	"github.com/slphy/slphy/sched/pool"
)

// ErrCRLimit is why a transmission is dropped.
var ErrCRLimit = errors.New("it would take the channel occupancy ratio over sl-CR-Limit (TS 38.214 8.1.6)")

type slotLoad struct {
	slot  nr.Slot
	value int // sub-channels, busy or used
	level int // 1 for a measured slot; the priority of a used one
}

// Meter measures one pool.
type Meter struct {
	config      congestion.Config
	slots       *pool.Slots
	subchannels int
	delay       nr.Slot // N, for processing capability 1
	cbrSlots    nr.Slot
	busy, used  []slotLoad
}

// New returns a meter for a pool with some sub-channels in all.
func New(c congestion.Config, n nr.Numerology, slots *pool.Slots, subchannels int) *Meter {
	m := &Meter{config: c, slots: slots, subchannels: subchannels, delay: [...]nr.Slot{2, 2, 4, 8}[n.Mu], cbrSlots: 100}
	crSlots := 1000
	if !c.CBRInSlots {
		m.cbrSlots <<= n.Mu
	}
	if !c.CRInSlots {
		crSlots <<= n.Mu
	}
	m.busy, m.used = make([]slotLoad, m.cbrSlots+m.delay+1), make([]slotLoad, crSlots)
	return m
}

func put(ring []slotLoad, load slotLoad) {
	_, i := floor.DivMod(int64(load.slot), int64(len(ring)))
	ring[i] = load
}

// Measure takes the SL RSSI of each sub-channel in a slot.
func (m *Meter) Measure(slot nr.Slot, rssi []nr.DBm) {
	load := slotLoad{slot: slot, level: 1}
	for _, level := range rssi {
		if level > m.config.Threshold {
			load.value++
		}
	}
	put(m.busy, load)
}

// Use notes a transmission.
func (m *Meter) Use(slot nr.Slot, priority, subchannels int) {
	put(m.used, slotLoad{slot, subchannels, priority})
}

// Forget drops all measurements, for when the slots are numbered anew.
func (m *Meter) Forget() {
	clear(m.busy)
	clear(m.used)
}

// CBR is the channel busy ratio that counts for a transmission in a slot, if there is one.
func (m *Meter) CBR(slot nr.Slot) (ratio float64, ok bool) {
	var busy, measured int
	for _, load := range m.busy {
		if age := slot - m.delay - load.slot; age > 0 && age <= m.cbrSlots {
			busy, measured = busy+load.value, measured+load.level
		}
	}
	if measured < max(m.config.MinSlots, 1) {
		return m.config.DefaultCBR, m.config.HasDefault
	}
	return float64(busy) / float64(measured*m.subchannels), true
}

// occupancy is the CR of each priority and all less urgent ones together, by
// priority from 1, if some more sub-channels are used in a slot. Its window ends with that slot:
// evaluated N slots before, it has a b of N.
func (m *Meter) occupancy(slot nr.Slot, priority, subchannels int) (ratios [8]float64) {
	first, _ := m.slots.Index(slot - nr.Slot(len(m.used)) + 1)
	end, _ := m.slots.Index(slot + 1)
	var used [1 + 8]int
	used[priority] = subchannels
	for _, load := range m.used {
		if age := slot - load.slot; age > 0 && int(age) < len(m.used) {
			used[load.level] += load.value
		}
	}
	for k, sum := 8, 0; k >= 1; k-- {
		sum += used[k]
		ratios[k-1] = float64(sum) / float64(max(int(end-first), 1)*m.subchannels)
	}
	return ratios
}

// Allows returns ErrCRLimit if a transmission would break a limit that it counts towards.
func (m *Meter) Allows(slot nr.Slot, priority, subchannels int) error {
	if len(m.config.Classes) == 0 {
		return nil
	}
	ratios := m.occupancy(slot, priority, subchannels)
	for k := 1; k <= priority; k++ {
		if r := m.Range(slot, k); r != nil && ratios[k-1] > r.CRLimit {
			return ErrCRLimit
		}
	}
	return nil
}

// Range returns what applies to a priority in a slot, or nil if nothing does.
func (m *Meter) Range(slot nr.Slot, priority int) *congestion.Range {
	if len(m.config.Classes) == 0 {
		return nil // without working the ratio out
	}
	cbr, known := m.CBR(slot)
	return m.config.Range(priority, cbr, known)
}
