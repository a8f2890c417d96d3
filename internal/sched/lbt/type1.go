package lbt

import (
	"math/bits"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/access"
)

// countdown is a Type 1 procedure for one kind of burst. It outlasts a failure, so that the second
// starting symbol and the next slot go on with the same counters.
type countdown struct {
	ready  nr.Tc
	class  access.Class
	rbSets access.RBSets // asked for; none if there is no procedure

	counting access.RBSets // the channels that use Type 1
	counters [nr.MaxRBSets]counter
}

type counter struct {
	drawn bool
	n     int   // N_init
	from  nr.Tc // when its first defer duration may begin
}

func (u *UE) multi(r *Request) access.Multi {
	if r.Kind == PSSCH {
		return access.AllOrNone
	}
	return u.config.Multi
}

// begin chooses the channels that count down (4.5.6). Idle time before the last burst of the kind
// has been spent on that burst.
func (u *UE) begin(r *Request) countdown {
	d := countdown{ready: r.Ready, class: r.class(), rbSets: r.RBSets, counting: r.RBSets}
	if multi, count := u.multi(r), bits.OnesCount8(uint8(r.RBSets)); count > 1 && (multi == access.AllOrNone || multi == access.TypeB2) {
		for range u.rand.IntN(count) {
			d.counting &= d.counting - 1
		}
		d.counting &= -d.counting
	}
	for i := range d.counters {
		d.counters[i].from = max(r.Ready, u.lastEnd[r.Kind])
	}
	return d
}

// drawCounters is step 1 of 4.5.1 on each channel that needs it.
func (u *UE) drawCounters(d *countdown, r *Request) {
	multi, common := u.multi(r), -1
	for i := range each(d.counting) {
		switch c := &d.counters[i]; {
		case c.drawn:
		case multi == access.AllOrNone || multi == access.TypeA1:
			c.n = u.draw(&u.channels[i], r)
		default:
			if common < 0 {
				common = u.draw(u.widest(r), r)
			}
			c.n = common
		}
		d.counters[i].drawn = true
	}
}

// widest is the channel with the largest window.
func (u *UE) widest(r *Request) (widest *channel) {
	for i := range each(r.RBSets) {
		if c := &u.channels[i]; widest == nil || c.windows[r.class()].size > widest.windows[r.class()].size {
			widest = c
		}
	}
	return widest
}

// type1 runs Type 1, with 25 µs of sensing on the channels that do not count down.
func (u *UE) type1(r *Request, sensed access.RBSets, res *access.Result) {
	d := &u.countdowns[r.Kind]
	if d.ready != r.Ready || d.class != r.class() || d.rbSets != r.RBSets {
		*d = u.begin(r)
	}
	u.drawCounters(d, r)
	end := r.Start - res.Age
	for i := range each((sensed &^ d.counting)) {
		if !u.channels[i].idleBefore(end, 1) {
			res.Failed, res.Err = res.Failed|1<<i, errOther
		}
	}
	for i := range each(d.counting) {
		c := &d.counters[i]
		err := u.channels[i].countDown(c.from-res.Age, end, c.n, d.class, &u.sent)
		if err == errDefer { //nolint:errorlint // never wrapped, and errors.Is may allocate when it finds no match
			*c = counter{from: r.Start}
		}
		if err != nil {
			res.Failed, res.Err = res.Failed|1<<i, err
		}
	}
	// Type 2A on the other channels rests on a Type 1 that succeeded.
	if !covers(res.Failed, d.counting) {
		res.Won = r.RBSets &^ res.Failed
	}
}
