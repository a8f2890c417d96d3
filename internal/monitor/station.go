package monitor

import (
	"fmt"
	"maps"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/syncref"
	"github.com/slphy/slphy/ue"
)

// SyncState is where a UE's timing comes from.
type SyncState string

// The states.
const (
	Off       SyncState = "off" // a simulated UE before its start or after its stop
	Searching SyncState = "searching"
	Locked    SyncState = "locked" // to another UE
	GNSS      SyncState = "gnss"
	OwnClock  SyncState = "own"
	Given     SyncState = "given" // by the user
)

// SyncStates lists them all.
func SyncStates() []SyncState { return []SyncState{Off, Searching, Locked, GNSS, OwnClock, Given} }

// Signals counts each channel.
type Signals struct {
	SSB   int64 `json:"ssb"`
	PSCCH int64 `json:"pscch"`
	PSSCH int64 `json:"pssch"` // of those received, only ones whose CRC passed
	PSFCH int64 `json:"psfch"`
}

// Station is the state of one UE. Its maps hold every key from the start.
type Station struct {
	Name       string       `json:"name"`
	Role       configs.Role `json:"role"`
	Sync       SyncState    `json:"sync"`
	SyncText   string       `json:"syncText"`
	OffsetPPM  float64      `json:"offsetPpm"` // of the source, while locked
	SyncLosses int64        `json:"syncLosses"`

	Sent        Signals          `json:"sent"`
	Received    Signals          `json:"received"`
	CRCFailures int64            `json:"crcFailures"`
	HARQ        map[string]int64 `json:"harq"`    // ack, nack, none, conflict
	Packets     map[string]int64 `json:"packets"` // arrived, completed, given_up
	Drops       int64            `json:"drops"`
	Faults      map[string]int64 `json:"faults"` // by radio.FaultKind, and other
	Peers       []Peer           `json:"peers"`
}

// station is all that is kept for one UE.
type station struct {
	UE
	radio    radio.Info
	state    Station
	sourceID nr.SLSSID
	peers    map[peerKey]*peer
	carriers []*carrier // nil without pictures, like scope
	scope    *scope
	points   *Constellation
}

// carrier is what the pictures need to know of one.
type carrier struct {
	*configs.Config
	firstRow int          // of the grid
	rules    *sched.Rules // only to tell which slots have a PSFCH
	receiver *receiver    // made when it is first needed
}

func zeros[K ~string](keys ...K) map[string]int64 {
	m := map[string]int64{}
	for _, k := range keys {
		m[string(k)] = 0
	}
	return m
}

func newStation(u UE, r Run) *station {
	s := &station{UE: u, radio: r.Radio, peers: map[peerKey]*peer{}, state: Station{
		Name: u.Name, Role: u.Role, HARQ: zeros("ack", "nack", "none", "conflict"), Packets: zeros("arrived", "completed", "given_up"),
		Faults: zeros(radio.Overflow, radio.Underflow, radio.Late, radio.Sequence, radio.Unlocked, "other"),
	}}
	s.state.Sync, s.sourceID = s.withoutSource(), u.Config.Sync.ID
	if !r.Pictures {
		return s
	}
	row := 0
	for _, c := range u.Config.All() {
		s.carriers = append(s.carriers, &carrier{Config: c, firstRow: row, rules: sched.NewRules(c.Config)})
		row += c.Carrier.BWPSize
	}
	s.scope = newScope(u, r.Radio)
	return s
}

func (s *station) withoutSource() SyncState {
	switch {
	case s.Role == configs.RoleSyncRef && !s.radio.Epoch.IsZero() && !s.GivenTiming:
		return GNSS
	case s.Role == configs.RoleSyncRef:
		return OwnClock
	case s.GivenTiming:
		return Given
	}
	return Searching
}

// seconds converts a time on the UE's clock to the run's.
func (s *station) seconds(t radio.Tick) float64 {
	return s.Start.Seconds() + float64(t)/float64(s.radio.Rate+s.Error.Of(s.radio.Rate))
}

func (s *station) see(e *ue.Event) {
	signals := &s.state.Sent
	if e.Dir == ue.RX {
		signals = &s.state.Received
		s.hear(e)
	}
	switch e.Type {
	case ue.EventSSB:
		signals.SSB++
		s.track(e)
	case ue.EventPSCCH:
		signals.PSCCH++
	case ue.EventPSSCH:
		if e.PSSCH.CRCOK {
			signals.PSSCH++
		} else {
			s.state.CRCFailures++
		}
	case ue.EventPSFCH:
		signals.PSFCH++
	case ue.EventSync:
		s.synchronise(e)
	case ue.EventHARQ:
		s.state.HARQ[e.HARQ.Value.String()]++
	case ue.EventPacket:
		s.state.Packets[outcome(e)]++
	case ue.EventDrop:
		s.state.Drops++
	case ue.EventFault:
		if e.Fault == "" {
			s.state.Faults["other"]++
		} else {
			s.state.Faults[string(e.Fault)]++
		}
	default:
	}
}

func outcome(e *ue.Event) string {
	switch {
	case e.Dir == ue.RX:
		return "arrived"
	case e.Packet.Outcome.Failed():
		return "given_up"
	}
	return "completed"
}

// synchronise shows the first carrier's timing.
func (s *station) synchronise(e *ue.Event) {
	switch {
	case e.Carrier > 0:
		return
	case !e.Sync.Locked:
		s.state.Sync = s.withoutSource()
		s.state.SyncLosses++
	case e.Sync.Reference == syncref.GNSS:
		s.state.Sync = GNSS
	case e.Sync.Reference == syncref.OwnClock:
		s.state.Sync = OwnClock
	default:
		s.state.Sync = Locked
	}
	s.sourceID, s.state.OffsetPPM = e.Sync.ID, float64(e.Sync.Offset)
}

// track takes what a block says, if it is the source's or may become so.
func (s *station) track(e *ue.Event) {
	isLocked := s.state.Sync == Locked
	if e.Dir != ue.RX || isLocked && e.SSB.ID != s.sourceID || s.state.Sync == OwnClock || s.state.Sync == GNSS {
		return
	}
	if isLocked && e.Carrier == 0 {
		s.state.OffsetPPM = float64(1e6 * e.Quality.CFO / s.Config.Carrier.Centre)
	}
	if s.carriers != nil {
		s.carriers[e.Carrier].rules.Follow(e.SSB.MIB.TDD())
	}
}

// read copies the state at a time of the run.
func (s *station) read(now time.Duration) Station {
	c := s.state
	c.HARQ, c.Packets, c.Faults, c.Peers = maps.Clone(c.HARQ), maps.Clone(c.Packets), maps.Clone(c.Faults), s.readPeers(now)
	if now < s.Start || s.Stop > 0 && now > s.Stop {
		c.Sync = Off
	}
	switch c.Sync {
	case Locked:
		c.SyncText = fmt.Sprintf("locked to ID %d, %+.2f ppm", s.sourceID, c.OffsetPPM)
	case OwnClock:
		c.SyncText = fmt.Sprintf("own clock, as ID %d", s.sourceID)
	case GNSS:
		c.SyncText = "locked to GNSS"
	case Given:
		c.SyncText = "timing as given"
	default:
		c.SyncText = string(c.Sync)
	}
	return c
}
