package ue

import (
	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
)

// Generator is a UE's transmitter alone: it sends the plans that it is given, as a signal generator
// would, and never reads its radio.
type Generator struct{ ue *UE }

// NewGenerator returns a generator on a radio whose time 0 is the start of slot first.
func NewGenerator(c *configs.Config, r radio.Radio, first nr.Slot, emit func(Event)) (*Generator, error) {
	u, err := New(c, r, Options{Role: configs.RoleSyncRef, Emit: emit})
	if err != nil {
		return nil, err
	}
	u.link.clock.set(first, 0)
	return &Generator{u}, nil
}

// Send sends all that a plan holds. Plans come in order.
func (g *Generator) Send(p *sched.Plan) error {
	if err := g.ue.link.sender.sendFirst(p); err != nil {
		return err
	}
	return g.ue.link.sender.sendPSFCHs(p)
}

// Start is the radio's time at which a slot starts.
func (g *Generator) Start(slot nr.Slot) radio.Tick { return g.ue.link.start(slot) }

// Summary counts what was sent.
func (g *Generator) Summary() Summary { return g.ue.summary }
