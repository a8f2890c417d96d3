package harq

import (
	"errors"

	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/sensing"
)

// Why a mode 1 grant goes unused.
var (
	ErrNoData    = errors.New("no packet is waiting that the grant's transport block can hold")
	ErrNoProcess = errors.New("the grant is for a retransmission, but its process has no block of that size (TS 38.321 5.22.1.3.1)")
	ErrTaken     = errors.New("the grant's slots hold other transmissions of this UE, or are too short for a PSSCH")
)

// Grant gives resources from the base station to the block that it knows by a number or, if they are
// for a new one, to the most urgent that has waited longest (TS 38.321 5.22.1.3.1).
func (s *Sender) Grant(id int64, number int, isNew bool, resources []sensing.Resource) error {
	shape := resources[0].Place
	chosen := s.taker(number, isNew, shape)
	switch {
	case chosen == nil && isNew:
		return ErrNoData
	case chosen == nil:
		return ErrNoProcess
	}
	chosen.clear()
	for _, r := range resources {
		if err := s.Pool.CheckPlace(r.Place); err != nil {
			return err
		}
		if !s.usable(r.Slot) {
			return ErrTaken
		}
	}
	for _, r := range resources {
		chosen.add(planned{Resource: r})
	}
	chosen.Data = chosen.Data[:s.link.capacity(s.Pool, chosen.Format, shape)]
	chosen.selected, chosen.number, chosen.shape, chosen.GrantID, chosen.Ordinal = true, number, shape, id, 0
	return nil
}

// taker returns the process that a grant is for, or nil. A new grant ends the block that had its number.
func (s *Sender) taker(number int, isNew bool, shape sci.Place) (chosen *Process) {
	for i := range s.processes {
		switch p := &s.processes[i]; {
		case !p.busy:
		case p.selected && p.number == number && isNew:
			s.giveUp(p)
		case p.selected && p.number == number && p.shape.Subchannels == shape.Subchannels && p.shape.RBSets == shape.RBSets:
			chosen = p
		case p.selected || !isNew || s.link.capacity(s.Pool, p.Format, shape) < p.Bytes:
		case chosen == nil || p.Priority < chosen.Priority || p.Priority == chosen.Priority && p.Ready < chosen.Ready:
			chosen = p
		}
	}
	return chosen
}
