package lbt

import (
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/access"
)

// occupancy is the latest that the UE started on a channel.
type occupancy struct {
	until     nr.Tc
	class     access.Class
	shared    bool
	link      Link // of the last PSSCH that offered it
	reference reference
}

// Offer is the channel occupancy sharing information in another UE's SCI (4.5.3).
type Offer struct {
	Slot      nr.Slot // n
	Remaining int     // K
	Class     access.Class
	RBSets    access.RBSets // of the PSSCH
	Link      Link          // of the PSSCH

	HasAdditional bool
	Additional    Link // COT sharing cast type and additional ID
}

// Offered records an offer. The latest 32 are kept.
func (u *UE) Offered(o Offer) {
	if o.Remaining > 0 {
		u.offers[u.nextOffer] = o
		u.nextOffer = (u.nextOffer + 1) % len(u.offers)
	}
}

// Within says in whose occupancy a burst would lie. Start may still be without the CP extension.
func (u *UE) Within(r Request) access.Occupancy {
	switch {
	case u.check(&r) != nil, u.secondStart(&r) && u.failure.procedure == access.Type1:
		return access.Outside
	case u.withinOwn(&r):
		return access.Own
	}
	for i := range u.offers {
		if u.admits(&u.offers[i], &r) {
			return access.Borrowed
		}
	}
	return access.Outside
}

// Together reports whether another UE's PSSCH on a link is part of the occupancy that a burst would
// lie in, so that the gap after it counts: it is the initiator's, or answers this UE's offer (4.5.3).
func (u *UE) Together(r Request, l Link) bool {
	switch u.Within(r) {
	case access.Own:
		for i := range each(r.RBSets) {
			if own := &u.channels[i].own; !own.shared || !l.answers(own.link) {
				return false
			}
		}
		return true
	case access.Borrowed:
		for i := range u.offers {
			if o := &u.offers[i]; o.Link.Source == l.Source && u.admits(o, &r) {
				return true
			}
		}
	case access.Outside:
	}
	return false
}

// withinOwn follows 4.5.2. An occupancy that was not shared is lost once someone else is heard.
func (u *UE) withinOwn(r *Request) bool {
	for i := range each(r.RBSets) {
		c := &u.channels[i]
		if r.End > c.own.until || r.class() > c.own.class {
			return false
		}
		if !c.own.shared && r.Start-c.lastEnd > tF+slack && !c.stayedIdle(c.lastEnd, r.Start) {
			return false
		}
	}
	return true
}

// slot is the slot of a burst, which its CP extension may start before.
func (u *UE) slot(r *Request) nr.Slot { return u.config.Numerology.SlotAt(r.End - 1) }

func (u *UE) admits(o *Offer, r *Request) bool {
	tProc0 := [...]nr.Slot{1, 1, 2}[u.config.Numerology.Mu] // TS 38.214 Table 8.1.4-1
	switch since := u.slot(r) - o.Slot; {
	case since <= tProc0 || since > nr.Slot(o.Remaining), r.class() > o.Class, !covers(o.RBSets, r.RBSets):
		return false
	case r.Kind == PSSCH:
		return r.Link.answers(o.Link) || o.HasAdditional && r.Link.repliesTo(o.Additional) && r.Link.cast() == o.Additional.cast()
	case r.Kind == PSFCH:
		return slices.ContainsFunc(r.Answers, func(l Link) bool {
			return l.same(o.Link) && l.Cast != nr.Broadcast || o.HasAdditional && l.same(o.Additional) && l.Cast == nr.Unicast
		})
	}
	return true
}

// cast counts both kinds of groupcast as one.
func (l Link) cast() nr.Cast {
	if l.Cast == nr.GroupcastNACK {
		return nr.Groupcast
	}
	return l.Cast
}

func (l Link) same(o Link) bool {
	return l.cast() == o.cast() && l.Source == o.Source && l.Destination == o.Destination
}

// repliesTo reports whether a PSSCH on l reaches the UE that sends on o. A source ID has only the low
// 8 bits of the layer-2 ID, of which a destination ID has 16 (TS 38.321 5.22.1.3.1).
func (l Link) repliesTo(o Link) bool {
	if l.Cast == nr.Unicast {
		return l.Destination&0xff == o.Source && l.Source == o.Destination&0xff
	}
	return l.Destination == o.Destination
}

// answers reports whether a PSSCH on l may use an occupancy that one on o offers, by its own IDs.
func (l Link) answers(o Link) bool {
	return l.repliesTo(o) && (l.Cast == nr.Unicast) == (o.Cast == nr.Unicast)
}

// describe fills in the UE's own occupancy, which a burst starts or lies within.
func (u *UE) describe(r *Request, res *access.Result) {
	res.Until, res.Class = r.Start+longest(u.config, r.class()), r.class()
	if res.Type != access.Type1 {
		res.Until, res.Class = -never, 4
		for i := range each(res.Won) {
			own := &u.channels[i].own
			res.Until, res.Class = min(res.Until, own.until), min(res.Class, own.class)
		}
	}
	res.Remaining = max(int(u.config.Numerology.SlotAt(res.Until)-1-u.slot(r)), 0)
}

// Sent records that a burst which Try allowed is going out. Call it before that time is sensed.
func (u *UE) Sent(r Request, res access.Result) {
	if res.Err != nil || u.check(&r) != nil {
		return
	}
	u.sent.add(r.Start, r.End)
	u.lastEnd[r.Kind], u.countdowns[r.Kind] = r.End, countdown{}
	if res.Within == access.Outside && res.Type == access.Type2A {
		u.exempt.add(r.Start, r.End)
	}
	for i := range each((res.Won & r.RBSets)) {
		c := &u.channels[i]
		c.lastEnd = r.End
		switch res.Type {
		case access.Continued:
		case access.Type2C:
			c.burstLimit = r.Start + longest2C
		default:
			c.burstLimit = -never
		}
		if res.Type == access.Type1 {
			c.own = occupancy{until: res.Until, class: res.Class}
		}
		if r.Kind != PSSCH || res.Class == 0 {
			continue
		}
		if r.Share && res.Remaining > 0 {
			c.own.shared, c.own.link = true, r.Link
		}
		if ref := &c.own.reference; !ref.found && r.Feedback && (r.Link.Cast == nr.Unicast || r.Link.Cast == nr.Groupcast) {
			*ref = reference{found: true, slot: u.slot(&r), groupcast: r.Link.Cast == nr.Groupcast}
		}
	}
}
