package ue

import (
	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/sched/scheduler"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
)

// Generator is a UE's transmitter alone: it sends the plans that it is given, as a signal generator
// would, and never reads its radio.
type Generator struct{ ue *UE }

// NewGenerator returns a generator on a radio whose time 0 is the start of slot first. It sends on
// the first carrier, without channel access.
func NewGenerator(c *configs.Config, r radio.Radio, first nr.Slot, emit func(Event)) (*Generator, error) {
	alone := *c
	alone.Carriers, alone.Shared.Senses = nil, false
	u, err := New(&alone, r, Options{Role: configs.RoleSyncRef, Emit: emit})
	if err != nil {
		return nil, err
	}
	u.link.clock.set(first, 0)
	u.link.sender.verbatim = true
	return &Generator{u}, nil
}

// Send sends all that a plan holds. Plans come in order.
func (g *Generator) Send(p *sched.Plan) error {
	l, step := g.ue.link, scheduler.Plan{Plan: *p}
	for _, step.AtFeedback = range [2]bool{false, true} {
		if err := l.sender.send(&step); err != nil {
			return err
		}
		l.reportDrops(&step)
	}
	return nil
}

// Start is the radio's time at which a slot starts.
func (g *Generator) Start(slot nr.Slot) radio.Tick { return g.ue.link.start(slot) }

// Summary counts what was sent.
func (g *Generator) Summary() Summary { return g.ue.summary }
