package lbt

import (
	"cmp"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/feedback"
)

// window is one class's contention window on one channel (4.5.4).
type window struct {
	size     int // CW_p
	atMost   int // draws in a row from CW_max,p
	unheeded int // draws in a row for a PSSCH without feedback
}

// reference is the reference duration of the latest occupancy on a channel.
type reference struct {
	found, used bool
	slot        nr.Slot
	groupcast   bool
}

func (c *channel) reset() {
	for p, class := range classes {
		c.windows[p] = window{size: class.least}
	}
}

func (c *channel) increase() {
	for p, class := range classes {
		if w := &c.windows[p]; w.size < class.most {
			*w = window{size: 2*w.size + 1}
		}
	}
}

// draw returns N_init from a channel's window, and counts the use.
func (u *UE) draw(c *channel, r *Request) int {
	class, w := classes[r.class()], &c.windows[r.class()]
	n := u.rand.IntN(w.size + 1)
	switch {
	case w.size == class.most:
		if w.atMost++; w.atMost == cmp.Or(u.config.UsesOfMaximum, 8) {
			*w = window{size: class.least}
		}
	case r.Kind != PSSCH:
	case r.Feedback:
		w.unheeded = 0
	default:
		if w.unheeded++; w.unheeded == u.config.UsesWithoutFeedback {
			c.increase()
		}
	}
	return n
}

// Feedback takes the answer to the UE's PSSCH in a slot, after its last PSFCH occasion: one value, or
// for Groupcast one for each member. It counts only if the slot ends the reference duration of the
// latest occupancy. Silence all round is feedback that is not available, and changes nothing.
func (u *UE) Feedback(slot nr.Slot, heard []feedback.Value) {
	acks, nacks := 0, 0
	for _, v := range heard {
		switch v {
		case feedback.ACK:
			acks++
		case feedback.NACK:
			nacks++
		default:
		}
	}
	for i := range u.channels {
		c := &u.channels[i]
		ref := &c.own.reference
		if !ref.found || ref.used || ref.slot != slot || acks+nacks == 0 {
			continue
		}
		ref.used = true
		good := nacks == 0
		if ref.groupcast {
			good = acks > 0 && 100*acks >= u.config.FeedbackRatio*len(heard)
		}
		if good {
			c.reset()
		} else {
			c.increase()
		}
	}
}
