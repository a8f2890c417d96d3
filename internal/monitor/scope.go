package monitor

import (
	"sync/atomic"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/history"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

// scope catches the samples of a received PSSCH. The run owns it while it is armed, and hands it over
// by disarming it.
type scope struct {
	armed     atomic.Bool
	history   []*history.Ring
	whole     int64 // the history has no gap from here on
	chunk     int
	lead      int // samples before the slot that are caught too, and as many after it
	triggered bool

	event  ue.Event
	caught [][]complex64
	fresh  bool // caught has not been looked at
}

func newScope(u UE, info radio.Info) *scope {
	c := u.Config.Carrier
	s := &scope{chunk: info.Chunk, lead: int(info.Rate / c.SCS())}
	length := int(slotSeconds(c.Numerology)*float64(info.Rate)) + 2*s.lead
	for range max(u.Antennas, 1) {
		s.history, s.caught = append(s.history, history.New(2*length+s.chunk, s.chunk)), append(s.caught, dsp.Make(length))
	}
	s.armed.Store(true)
	return s
}

func (s *scope) trigger(e *ue.Event) {
	if s.armed.Load() && !s.triggered && int64(e.Sample)-int64(s.lead) >= s.whole {
		s.event, s.triggered = *e, true
	}
}

// take keeps the latest samples. An event comes before its slot has ended, so the catch is made here.
func (s *scope) take(antennas [][]complex64, at radio.Tick) {
	if !s.armed.Load() || len(antennas) != len(s.history) || len(antennas[0]) > s.chunk {
		return
	}
	for a, h := range s.history {
		if int64(at) != h.End() {
			h.Restart(int64(at))
			s.whole, s.triggered = int64(at), false
		}
		copy(h.Extend(len(antennas[a])), antennas[a])
	}
	from, length := int64(s.event.Sample)-int64(s.lead), len(s.caught[0])
	if !s.triggered || s.history[0].End() < from+int64(length) {
		return
	}
	if s.triggered = false; s.history[0].Span(from, length) == nil {
		return
	}
	for a, h := range s.history {
		copy(s.caught[a], h.Span(from, length))
	}
	s.fresh = true
	s.armed.Store(false)
}
