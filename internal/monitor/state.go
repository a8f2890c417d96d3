package monitor

import (
	"fmt"
	"math"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/realtime"
	"github.com/slphy/slphy/sched"
)

// State is a run at one moment. Times are those of the signal.
type State struct {
	Run         string    `json:"run"` // differs from one run to the next
	Name        string    `json:"name"`
	Description string    `json:"description"`
	Carrier     string    `json:"carrier"`
	Centre      dsp.Hz    `json:"centreHz"`
	Rate        dsp.Hz    `json:"rateHz"`
	Seconds     float64   `json:"seconds"`
	Duration    float64   `json:"durationSeconds"`
	Speed       float64   `json:"speed"`
	Ended       bool      `json:"ended"`
	UEs         []Station `json:"ues"`
	Notices     []Line    `json:"notices"` // faults, drops, changes of sync and the like, oldest first
	EventsLost  int64     `json:"eventsLost"`

	Margins *realtime.Margins `json:"-"` // nil where time is simulated
}

// Pictures is the rest of what the page shows.
type Pictures struct {
	Waterfall     Waterfall      `json:"waterfall"`
	Grid          Grid           `json:"grid"`
	Constellation *Constellation `json:"constellation"`
	Events        []Line         `json:"events"`
}

// State returns a copy of the state.
func (m *Monitor) State() State {
	r, c := &m.run, m.run.UEs[0].Config
	s := State{
		Run: m.began.Format(time.RFC3339Nano), Name: r.Name, Description: r.Description, Centre: r.Radio.Centre, Rate: r.Radio.Rate,
		Carrier: fmt.Sprintf("%v, %d PRBs of %v", c.Carrier.Centre, c.Carrier.PRBs, c.Carrier.Numerology),
		Seconds: float64(m.samples.Load()) / float64(r.Radio.Rate), Duration: r.Duration.Seconds(), Speed: r.Speed, EventsLost: m.events.Lost(),
	}
	if len(c.Carriers) > 0 {
		s.Carrier += fmt.Sprintf(", and %d more", len(c.Carriers))
	}
	if s.Centre == 0 {
		s.Centre = c.Stream().Centre
	}
	if h := m.margins.Load(); h != nil {
		s.Margins = new(h.Read())
	}
	m.mutex.Lock()
	defer m.mutex.Unlock()
	s.Ended, s.Notices = m.ended, m.notices.read()
	for _, one := range m.stations {
		u := one.read(time.Duration(s.Seconds * 1e9))
		for i, p := range u.Peers {
			if p.Channel == sched.ChannelPSSCH {
				u.Peers[i].Name = m.nameOf(p.ID)
			}
		}
		s.UEs = append(s.UEs, u)
	}
	return s
}

// Pictures returns the waterfall from a row on, and the latest constellation of a UE, or of any for "".
// It needs Run.Pictures.
func (m *Monitor) Pictures(fromRow int64, ue string) Pictures {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	p := Pictures{Waterfall: m.waterfall.read(fromRow), Grid: m.grid.read(m.stations[0].carriers), Events: m.journal.read()}
	for _, s := range m.stations {
		if s.points != nil && (ue == "" || ue == s.Name) && (p.Constellation == nil || s.points.Seconds > p.Constellation.Seconds+1e-5) {
			p.Constellation = new(*s.points)
			p.Constellation.Sender = m.nameOf(s.points.SourceID)
		}
	}
	return p
}

// finite keeps what JSON cannot hold out of the state.
func finite[T ~float64](v T) T {
	if math.IsNaN(float64(v)) || math.IsInf(float64(v), 0) {
		return 0
	}
	return v
}
