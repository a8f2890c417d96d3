package lbt

import (
	"math/rand/v2"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/access"
)

// channel is what the UE keeps for one RB set.
type channel struct {
	medium
	windows    [len(classes)]window
	own        occupancy
	lastEnd    nr.Tc // of the UE's last burst here
	burstLimit nr.Tc // how long that burst may go on
	failures   failures
}

// attempt is a PSSCH that failed.
type attempt struct {
	span
	procedure access.Type
}

// UE runs the channel access procedures of one UE. It does not allocate.
type UE struct {
	config   access.Config
	rand     *rand.Rand
	channels []channel

	sent       record // the UE's own bursts, during which it hears no channel
	exempt     record // those that were S-SSBs with Type 2A alone
	lastEnd    [SSB + 1]nr.Tc
	countdowns [SSB + 1]countdown
	failure    attempt

	offers    [32]Offer
	nextOffer int
}

// New returns a UE that has heard nothing yet.
func New(c access.Config, random *rand.Rand) (*UE, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	u := &UE{config: c, rand: random, channels: make([]channel, c.RBSets)}
	u.Forget()
	return u, nil
}

// Forget gives up all that was heard and sent, for when time is counted anew.
func (u *UE) Forget() {
	*u = UE{
		config: u.config, rand: u.rand, channels: u.channels,
		lastEnd: [...]nr.Tc{never, never, never}, failure: attempt{span: span{never, never}},
	}
	clear(u.channels)
	for i := range u.channels {
		ch := &u.channels[i]
		ch.heard, ch.lastEnd, ch.own.until = never, never, never
		ch.reset()
	}
}

func (u *UE) everySet() access.RBSets { return 1<<len(u.channels) - 1 }

// Try chooses the procedure for a burst and judges it.
func (u *UE) Try(r Request) access.Result {
	if err := u.check(&r); err != nil {
		return access.Result{Err: err}
	}
	var res access.Result
	res.Type, res.Within = u.choose(&r)
	u.judge(&r, &res)
	if res.Failed != 0 && (r.Kind != PSFCH || u.config.Multi == access.AllOrNone) {
		res.Won = 0
	}
	if res.Won != 0 {
		res.Err = nil
		if res.Type == access.Type1 || res.Within == access.Own {
			u.describe(&r, &res)
		}
	}
	// Both starting symbols are one transmission, and so one failure.
	if !u.secondStart(&r) {
		for i := range each(res.Failed) {
			u.channels[i].failures.add(r.Start, &u.config)
		}
	}
	if r.Kind == PSSCH && res.Err != nil {
		u.failure = attempt{span{r.Start, r.End}, res.Type}
	}
	return res
}

// secondStart reports whether r is a PSSCH that failed at its first starting symbol.
func (u *UE) secondStart(r *Request) bool {
	return r.Kind == PSSCH && u.failure.from < r.Start && r.End == u.failure.to
}

// choose follows 4.5, 4.5.2 and 4.5.3. A gap that no Type 2 fits leaves Type 1.
func (u *UE) choose(r *Request) (access.Type, access.Occupancy) {
	if within := u.Within(*r); within != access.Outside {
		if t := u.byGap(r); t != access.Type1 {
			return t, within
		}
	}
	// The clause gives no time over which to take the duty cycle; this is the S-SSB's period.
	const period, dutyCycle = 160 * millisecond, 20
	if length := r.End - r.Start; r.Kind == SSB && length <= millisecond &&
		u.exempt.covered(r.End-period, r.Start)+length <= period/dutyCycle {
		return access.Type2A, access.Outside
	}
	return access.Type1, access.Outside
}

func (u *UE) byGap(r *Request) access.Type {
	continued, ownGap := true, -never
	for i := range each(r.RBSets) {
		c := &u.channels[i]
		continued = continued && r.Start-c.lastEnd <= tF+slack && r.End <= c.burstLimit
		ownGap = min(ownGap, r.Start-c.lastEnd)
	}
	// After a failure, the second starting symbol and the next slot have only Type 2A (4.5).
	again := r.Kind == PSSCH && u.failure.from < r.Start && u.slot(r)-u.config.Numerology.SlotAt(u.failure.to-1) <= 1
	switch {
	case continued:
		return access.Continued
	case ownGap < tShort-slack:
		return access.Type1
	case again || r.Gap <= 0 || r.Gap >= tShort-slack:
		return access.Type2A
	case r.Gap > tF+slack:
		return access.Type1
	case r.End-r.Start <= longest2C && (r.Gap < tF-slack || u.config.Prefers2C):
		return access.Type2C
	case r.Gap >= tF-slack:
		return access.Type2B
	}
	return access.Type1
}

// judge senses as res.Type says, and finds the channels won and lost.
func (u *UE) judge(r *Request, res *access.Result) {
	if res.Type == access.Type2C || res.Type == access.Continued {
		res.Won = r.RBSets
		return
	}
	sensed := r.RBSets
	if u.config.NoGuardBands && u.multi(r) == access.AllOrNone {
		sensed = u.everySet() // 4.5.6.3
	}
	for i := range each(sensed) {
		if heard := u.channels[i].heard; heard != never {
			res.Age = max(res.Age, r.Start-heard)
		}
	}
	if res.Type == access.Type1 {
		u.type1(r, sensed, res)
		return
	}
	for i := range each(sensed) {
		switch c, end := &u.channels[i], r.Start-res.Age; {
		case res.Type == access.Type2A && !c.idleBefore(end, 1):
			res.Failed, res.Err = res.Failed|1<<i, errType2A
		case res.Type == access.Type2B && !c.type2B(end):
			res.Failed, res.Err = res.Failed|1<<i, errType2B
		}
	}
	res.Won = r.RBSets &^ res.Failed
}
