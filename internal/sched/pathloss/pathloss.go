// Package pathloss keeps the sidelink pathloss to a UE's peers (TS 38.213 16.2.1).
package pathloss

import (
	"math"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/mac"
	"github.com/slphy/slphy/sched/power"
)

type filtered struct {
	value nr.DBm
	known bool
}

func (f *filtered) add(k power.Filter, measured nr.DBm) {
	if !f.known {
		f.value, f.known = measured, true
	}
	f.value = k.Next(f.value, measured)
}

type peer struct {
	id          mac.ID
	used        int64
	sent, heard filtered
	pathloss    nr.DB
	hasPathloss bool
	reportDue   nr.Slot
}

// Peers keeps the sidelink pathloss to the 64 latest unicast peers (TS 38.213 16.2.1), and the RSRP
// that this UE reports to them.
type Peers struct {
	Filter power.Filter
	peers  [64]peer
	uses   int64
}

func (p *Peers) find(id mac.ID) *peer {
	p.uses++
	oldest := &p.peers[0]
	for i := range p.peers {
		if one := &p.peers[i]; one.id == id && one.used > 0 {
			one.used = p.uses
			return one
		} else if one.used < oldest.used {
			oldest = one
		}
	}
	*oldest = peer{id: id, used: p.uses, reportDue: math.MinInt64}
	return oldest
}

// Sent notes the power per resource element of a PSSCH to a peer.
func (p *Peers) Sent(id mac.ID, perElement nr.DBm) { p.find(id).sent.add(p.Filter, perElement) }

// Reported takes a peer's filtered RSRP. It is set against the filtered power sent until now, which
// is what the peer has measured.
func (p *Peers) Reported(id mac.ID, rsrp nr.DBm) {
	one := p.find(id)
	one.pathloss, one.hasPathloss = nr.DB(one.sent.value-rsrp), one.sent.known
}

// Pathloss is PL_SL, once the peer has reported.
func (p *Peers) Pathloss(id mac.ID) (nr.DB, bool) {
	one := p.find(id)
	return one.pathloss, one.hasPathloss
}

// Heard takes the RSRP of a peer's PSSCH. It returns the filtered value if a report is due, which is
// at once and then at an interval.
func (p *Peers) Heard(id mac.ID, rsrp nr.DBm, now, interval nr.Slot) (report nr.DBm, due bool) {
	one := p.find(id)
	one.heard.add(p.Filter, rsrp)
	// A report that is due further off than the interval is from before the slots were numbered anew.
	if due = now >= one.reportDue || one.reportDue > now+interval; due {
		one.reportDue = now + interval
	}
	return one.heard.value, due
}
