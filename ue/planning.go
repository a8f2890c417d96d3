package ue

import (
	"math"

	"github.com/slphy/slphy/internal/sched/scheduler"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/power"
)

// contention is a burst that is planned, and waits for its channel access.
type contention struct {
	plan *scheduler.Plan // nil if there is none
	at   int64           // the sample by which it is decided
}

// horizon is how far past the samples in hand a burst must be planned now, or be late.
func (l *link) horizon() float64 {
	return float64(int(l.input.Lead)+l.input.Chunk+2*l.input.converters[0].Reach()+2) / l.input.step
}

// due reports whether the next burst must be planned now. Nothing is planned past the end of the run.
func (l *link) due(now int64) bool {
	symbol, cpe := 0, l.config.Sync.CPE
	if l.halfPlanned {
		symbol, cpe = l.config.Carrier.PSFCHSymbol()-1, l.config.Feedback.CPE
	}
	early := l.clock.Extension(cpe, l.planned, symbol)
	if l.config.IsShared() && !l.halfPlanned {
		early = l.clock.Start(l.planned, 0) - l.clock.Start(l.planned, -2) // more than a PSSCH's extension
	}
	start := l.clock.sample(l.clock.Start(l.planned, symbol) - early)
	return l.canPlan() && start < float64(now)+min(l.horizon(), float64(l.limit-l.input.levels.samples)/l.input.step)
}

func (l *link) canPlan() bool {
	return l.clock.valid && l.contention.plan == nil && int(l.planned-l.received) < len(l.plans)
}

// planNext plans the next step, together with the other carriers that are at it, and sends its bursts.
func (l *link) planNext() error {
	var room [sched.MaxCarriers]*link
	links, slot, half := room[:0], l.planned, l.halfPlanned
	l.group = l.group[:0]
	for _, u := range l.carriers {
		if other := u.link; other.canPlan() && other.planned == slot && other.halfPlanned == half {
			links, l.group = append(links, other), append(l.group, scheduler.Member{Scheduler: other.scheduler, Plan: other.plan(slot)})
		}
	}
	for _, one := range links {
		if one.current, one.halfPlanned = slot, !half; half {
			one.planned++
		} else if one.traffic != nil {
			one.traffic.offer(slot)
		}
	}
	if half {
		l.group.PlanFeedback()
	} else {
		l.group.Plan(slot)
	}
	for _, one := range links {
		if err := one.begin(one.plan(slot)); err != nil {
			return err
		}
	}
	return l.splitter.flush(l.UE)
}

// begin sends a step's burst or, if that needs channel access, waits for the last moment to decide.
func (l *link) begin(p *scheduler.Plan) error {
	start, contends := l.scheduler.Contends(p)
	if l.reportDrops(p); !contends || l.sender == nil {
		return l.finish(p)
	}
	at := math.Floor(l.clock.sample(start))
	if l.holder != nil {
		at -= float64(l.sender.bursts.shaper.reach) // a shaped burst rises before its start
		l.holder.Hold(radio.Tick(at))
	} else {
		at -= l.horizon()
	}
	l.contention = contention{p, int64(at)}
	return nil
}

// decide runs the channel access that is due.
func (l *link) decide() error {
	p := l.contention.plan
	l.current, l.contention = p.Slot, contention{}
	attempt := l.scheduler.Access(p)
	l.emitIn(p.Slot, &Event{Type: EventAccess, Dir: TX, Access: attempt})
	if attempt.Again {
		return l.begin(p)
	}
	return l.finish(p)
}

func (l *link) finish(p *scheduler.Plan) (err error) {
	if l.sender != nil {
		err = l.sender.send(p)
	}
	if l.scheduler.Done(p); p.UplinkCut {
		l.emitIn(p.Slot, &Event{Type: EventPower, Dir: TX, Power: Power{Channel: sched.ChannelUplink, Each: p.UplinkPower, Count: 1, Limit: power.ByUplink}})
	}
	l.reportDrops(p)
	return err
}

func (l *link) reportDrops(p *scheduler.Plan) {
	for _, d := range p.Drops {
		l.drop(p.Slot, d)
	}
	p.Drops = p.Drops[:0]
}

func (l *link) drop(slot nr.Slot, d scheduler.Drop) {
	e := Event{Type: EventDrop, Dir: TX, Power: Power{Channel: d.Channel}, Reason: d.Reason.Error()}
	if d.Reception {
		e.Dir = RX
	}
	l.emitIn(slot, &e)
}
