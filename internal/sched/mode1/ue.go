package mode1

import (
	"cmp"
	"math"
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/uplink"
)

// capacity is how many grants may wait for their first slot or their report.
const capacity = 128

// entry is a grant that waits for its first slot or its report.
type entry struct {
	uplink.Grant
	outcome
	dci       uplink.DCI // unless Periodic
	preempted bool
}

// UE is the side that is granted resources and reports on them. It does not allocate.
type UE struct {
	cell    *cell
	entries []entry // in order of arrival
	puschs  []pusch
	series  [configurations]series // by index; without a config if not in force
	ndi     [processes]int         // of the last DCI, or noNDI

	lastID  uplink.ID
	lastDCI nr.Slot // of the downlink
	next    nr.Slot // the first sidelink slot that Starting has not been asked for
	open    nr.Slot // the first uplink slot that is not yet due

	starting []uplink.Grant
	gathered []*entry
}

// noNDI makes the next DCI for a process count as toggled.
const noNDI = -1

// New returns a UE that received its configuration in sidelink slot now. It keeps c's slices.
func New(c uplink.Config, p Pool, now nr.Slot) (*UE, error) {
	cell, err := newCell(c, p, now)
	if err != nil {
		return nil, err
	}
	u := &UE{
		cell: cell, lastDCI: math.MinInt64, next: now, open: convert(now, cell.sidelink, cell.uplink),
		entries: make([]entry, 0, capacity), puschs: make([]pusch, 0, capacity),
		starting: make([]uplink.Grant, 0, capacity+configurations), gathered: make([]*entry, 0, capacity),
	}
	for i := range u.ndi {
		u.ndi[i] = noNDI
	}
	for _, s := range cell.type1 {
		u.series[s.config.Index] = s
	}
	return u, nil
}

func (u *UE) early(now, downlink nr.Slot) bool {
	return convert(downlink, u.cell.downlink, u.cell.sidelink) > now
}

// Receive takes a DCI in sidelink slot now, or says why not. After ErrEarly, offer it again later.
// DCIs come in the order of their slots; several in one slot count as successive monitoring
// occasions. An activation or a release holds from now on.
func (u *UE) Receive(now nr.Slot, d uplink.DCI) error {
	purpose, g, err := u.cell.read(d)
	switch {
	case err != nil:
		return err
	case u.early(now, d.Slot):
		return ErrEarly
	case purpose != releases && g.Resources[0].Slot < max(now, u.next):
		return uplink.ErrLate
	case d.Slot < u.lastDCI:
		return errOrder
	}
	switch purpose {
	case releases:
		u.series[d.ConfigIndex] = series{}
	case activates:
		first, _ := u.cell.pool.Slots.Index(g.Resources[0].Slot)
		u.series[d.ConfigIndex] = u.cell.activate(d, first)
	case schedules:
		if err := u.schedule(g, d); err != nil {
			return err
		}
	}
	u.lastDCI = d.Slot
	return nil
}

func (u *UE) schedule(g uplink.Grant, d uplink.DCI) error {
	if len(u.entries) == capacity {
		return errFull
	}
	g.ID, g.New = u.lastID+1, !d.CSRNTI && d.NDI != u.ndi[d.Process]
	u.entries = append(u.entries, entry{Grant: g, outcome: outcome{lowest: u.cell.LowestPriority}, dci: d})
	if g.Reported {
		// The DCI may move the PUCCH, so the bits that are already in it are checked too.
		r := u.report(g.ReportSlot)
		if r.Err == nil && !u.cell.prepared(&g, uuSymbols-1) {
			r.Err = uplink.ErrTPrep
		}
		if r.Err != nil {
			u.entries = u.entries[:len(u.entries)-1]
			return r.Err
		}
	}
	u.lastID++
	if !d.CSRNTI {
		u.ndi[d.Process] = d.NDI
	}
	return nil
}

// ReceiveUplink takes an uplink grant as Receive takes a DCI.
func (u *UE) ReceiveUplink(now nr.Slot, g uplink.PUSCH) error {
	p, err := u.cell.readUplink(g)
	switch {
	case err != nil:
		return err
	case u.early(now, p.dci):
		return ErrEarly
	case p.slot < max(u.open, convert(now, u.cell.sidelink, u.cell.uplink)):
		return uplink.ErrLate
	case u.puschIn(p.slot) != nil:
		return errTwoPUSCHs
	case len(u.puschs) == capacity:
		return errFull
	}
	u.puschs = append(u.puschs, p)
	if err := u.report(p.slot).Err; err != nil {
		u.puschs = u.puschs[:len(u.puschs)-1]
		return err
	}
	return nil
}

// Starting returns the grants whose first resource lies in a sidelink slot: those of DCIs, then the
// periods of configured grants. Any may be Refused. The slice is valid until the next call. Ask for
// each slot once, in order. A DCI's grant that starts in a slot left out comes with the next, Refused,
// and is reported as a NACK; a period there is neither used nor reported.
func (u *UE) Starting(slot nr.Slot) []uplink.Grant {
	u.starting = u.starting[:0]
	if slot < u.next {
		return nil
	}
	for i := range u.entries {
		if e, first := &u.entries[i], u.entries[i].Resources[0].Slot; first >= u.next && first <= slot {
			if first < slot {
				e.Refused, e.uses[0] = errSkipped, use{PSSCH: PSSCH{Priority: cmp.Or(e.lowest, lowestPriority)}, dropped: true}
			}
			u.starting = append(u.starting, e.Grant)
		}
	}
	u.next = slot + 1
	u.entries = slices.DeleteFunc(u.entries, func(e entry) bool { return !e.Reported && e.Resources[0].Slot <= slot })
	i, inPool := u.cell.pool.Slots.Index(slot)
	for _, s := range u.series {
		if !inPool || s.config == nil {
			continue
		}
		if since := i - u.cell.origin(s); since >= 0 && since%u.cell.periodicity(s) == 0 {
			g := u.cell.period(s, i)
			if g.Refused == nil {
				g.Refused = u.begin(&g, s.config.LowestPriority)
			}
			u.starting = append(u.starting, g)
		}
	}
	return u.starting
}

// begin takes a configured grant's period into use.
func (u *UE) begin(g *uplink.Grant, lowest int) error {
	switch {
	case !g.Reported:
	case slices.ContainsFunc(u.gather(g.ReportSlot), func(e *entry) bool { return e.Periodic }):
		return errTwoGrants
	case len(u.entries) == capacity:
		return errFull
	}
	u.lastID++
	g.ID, u.ndi[g.Process] = u.lastID, noNDI
	if g.Reported {
		u.entries = append(u.entries, entry{Grant: *g, outcome: outcome{lowest: lowest}})
	}
	return nil
}

func (u *UE) find(id uplink.ID, m int) *entry {
	for i := range u.entries {
		if e := &u.entries[i]; e.ID == id && m >= 0 && m < e.Count {
			return e
		}
	}
	return nil
}
