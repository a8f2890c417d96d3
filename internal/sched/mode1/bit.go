package mode1

import (
	"cmp"
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/uplink"
)

// PSSCH is what the report needs to know of a transmission.
type PSSCH struct {
	Cast     nr.Cast
	Priority int  // from 1, the most urgent, to 8
	Feedback bool // the SCI enables HARQ feedback
}

// use is what became of one resource.
type use struct {
	PSSCH
	sent, dropped bool
	listened      bool           // to at least one of its PSFCH occasions
	heard         feedback.Value // the last PSFCH
}

// outcome is what became of a grant.
type outcome struct {
	uses       [3]use
	members    uplink.Bits // of a groupcast: who has sent an ACK
	instructed feedback.Value
	lowest     int // the largest priority value that the grant may carry
}

// Sent records a PSSCH in resource m of a grant. Like the other calls that take an ID, it ignores
// a grant that has no report to come.
func (u *UE) Sent(id uplink.ID, m int, p PSSCH) {
	if e := u.find(id, m); e != nil {
		e.uses[m] = use{PSSCH: p, sent: true}
	}
}

// Dropped records that the PSSCH for resource m was not sent, through prioritisation or a failed
// channel access. A later call of either Sent or Dropped replaces an earlier one.
func (u *UE) Dropped(id uplink.ID, m, priority int) {
	if e := u.find(id, m); e != nil {
		e.uses[m] = use{PSSCH: PSSCH{Priority: priority}, dropped: true}
	}
}

// Heard records one PSFCH occasion of the PSSCH in resource m: what its resource held, or for
// Groupcast what each member's held, always in the same order.
func (u *UE) Heard(id uplink.ID, m int, heard []feedback.Value) {
	e := u.find(id, m)
	if e == nil || len(heard) == 0 {
		return
	}
	r := &e.uses[m]
	r.listened, r.heard = true, cmp.Or(heard[0], r.heard)
	for member, v := range heard[:min(len(heard), uplink.MaxBits)] {
		grow(&e.members, member+1)
		if v == feedback.ACK {
			e.members.Set(member, true)
		}
	}
}

// Instruct gives the higher layer's value for a grant whose PSSCH asks for no feedback
// (TS 38.321 5.22.1.3.2). Without it the report is a NACK.
func (u *UE) Instruct(id uplink.ID, v feedback.Value) {
	if e := u.find(id, 0); e != nil {
		e.instructed = v
	}
}

// bit is the HARQ-ACK information and its priority value (TS 38.213 16.5).
func (o *outcome) bit() (ack bool, priority int) {
	for _, r := range slices.Backward(o.uses[:]) {
		if r.sent {
			return o.acknowledged(r), r.Priority
		}
	}
	for _, r := range slices.Backward(o.uses[:]) {
		if r.dropped {
			return false, r.Priority
		}
	}
	return true, cmp.Or(o.lowest, lowestPriority)
}

func (o *outcome) acknowledged(last use) bool {
	switch {
	case !last.Feedback || last.Cast == nr.Broadcast:
		return o.instructed == feedback.ACK
	case last.Cast == nr.Groupcast:
		return allACK(&o.members)
	case last.Cast == nr.GroupcastNACK:
		return last.listened && last.heard == feedback.None
	}
	return cmp.Or(o.uses[2].heard, o.uses[1].heard, o.uses[0].heard) == feedback.ACK
}
