package monitor

import "github.com/slphy/slphy/ue"

// Line is an event as text.
type Line struct {
	Text string `json:"text"`
	Bad  bool   `json:"bad,omitempty"`
}

// journal holds the latest events. Only those that are read are turned into text.
type journal struct {
	events []ue.Event
	lines  []Line
	count  int
}

func newJournal(size int) journal {
	return journal{events: make([]ue.Event, size), lines: make([]Line, size)}
}

func (j *journal) add(e *ue.Event) {
	i := j.count % len(j.events)
	j.events[i], j.lines[i] = *e, Line{}
	j.count++
}

// read returns the oldest line first.
func (j *journal) read() []Line {
	all := make([]Line, 0, len(j.lines))
	for n := max(j.count-len(j.events), 0); n < j.count; n++ {
		i := n % len(j.events)
		if j.lines[i].Text == "" {
			j.lines[i] = Line{j.events[i].String(), isBad(&j.events[i])}
		}
		all = append(all, j.lines[i])
	}
	return all
}

// isNotice reports whether an event should stay in view when the routine ones have pushed it out.
func isNotice(e *ue.Event) bool {
	return e.Type == ue.EventSync || e.Type != ue.EventPSSCH && isBad(e)
}

func isBad(e *ue.Event) bool {
	switch e.Type {
	case ue.EventFault, ue.EventDrop:
		return true
	case ue.EventSync:
		return !e.Sync.Locked
	case ue.EventPSSCH:
		return !e.PSSCH.CRCOK
	case ue.EventHARQ:
		return e.HARQ.Wrong()
	case ue.EventPacket:
		return e.Dir == ue.TX && e.Packet.Outcome.Failed()
	default:
		return false
	}
}
