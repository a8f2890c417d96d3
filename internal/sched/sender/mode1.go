package sender

import (
	"errors"

	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/sensing"
)

// Why a mode 1 grant goes unused.
var (
	ErrNoData    = errors.New("no packet is waiting that the grant's transport block can hold")
	ErrNoProcess = errors.New("the grant is for a retransmission, but its process has no block (TS 38.321 5.22.1.3.1)")
	ErrResized   = errors.New("the grant is for a retransmission, but has another size than its block's first (TS 38.214 8.1.3.2)")
	ErrTaken     = errors.New("the grant's slots hold other transmissions of this UE, or are too short for a PSSCH")
)

// Grant gives resources from the base station to the block that it knows by a number or, if they are
// for a new one, to the most urgent that has waited longest (TS 38.321 5.22.1.3.1). It returns that
// block's process also where the block cannot use them, and so needs another grant.
func (s *Sender) Grant(id int64, number int, isNew bool, resources []sensing.Resource) (*Process, error) {
	shape := resources[0].Place
	p := s.taker(number, isNew, shape)
	switch {
	case p == nil && isNew:
		return nil, ErrNoData
	case p == nil:
		return nil, ErrNoProcess
	case isNew:
		p.selected, p.number, p.shape, p.Data = true, number, shape, p.Data[:s.link.Capacity(s.Pool, p.Format, shape)]
	case p.shape.Subchannels != shape.Subchannels || p.shape.RBSets != shape.RBSets:
		return p, ErrResized
	}
	for _, r := range resources {
		if err := s.Pool.CheckPlace(r.Place); err != nil {
			return p, err
		}
		if p.find(r.Slot) < 0 && !s.usable(r.Slot) {
			return p, ErrTaken
		}
	}
	p.clear()
	for _, r := range resources {
		p.add(planned{Resource: r})
	}
	p.GrantID, p.Ordinal = id, 0
	return p, nil
}

// taker returns the process that a grant is for, or nil. A new grant ends the block that had its number.
func (s *Sender) taker(number int, isNew bool, shape sci.Place) (chosen *Process) {
	for i := range s.processes {
		switch p := &s.processes[i]; {
		case !p.busy:
		case p.selected && p.number == number && isNew:
			s.giveUp(p)
		case p.selected && p.number == number:
			chosen = p
		case p.selected || !isNew || s.link.Capacity(s.Pool, p.Format, shape) < p.Bytes:
		case chosen == nil || p.Priority < chosen.Priority || p.Priority == chosen.Priority && p.Ready < chosen.Ready:
			chosen = p
		}
	}
	return chosen
}
