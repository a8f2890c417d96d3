package monitor

import (
	"cmp"
	"math/bits"
	"slices"
	"time"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/ue"
)

// blerWindow is how many of a peer's latest transmissions give its BLER.
const blerWindow = 64

// Peer is a sender as one UE hears it. The air gives a UE no one name, so each channel has its own:
// an SLSS ID for the S-SSB, the SCI's source ID for the PSSCH, and none for the PSFCH.
type Peer struct {
	Channel sched.Channel `json:"channel"`
	ID      int           `json:"id"`
	Name    string        `json:"name,omitempty"` // of the one UE in the run that sends with this source ID
	Heard   int64         `json:"heard"`
	Age     float64       `json:"ageSeconds"`
	// These are of the latest signal.
	RSRP    nr.DB  `json:"rsrpDbfs"`
	RSRPdBm *nr.DB `json:"rsrpDbm,omitempty"` // on a calibrated radio
	SNR     nr.DB  `json:"snrDb"`
	CFO     nr.Hz  `json:"cfoHz"`
	// Blocks counts attempts to decode, which leaves out repeats of a block that has been decoded.
	Blocks int64   `json:"blocks"`
	Errors int64   `json:"errors"`
	BLER   float64 `json:"bler"`
}

type peerKey struct {
	channel sched.Channel
	id      int
}

type peer struct {
	Peer
	last   float64
	failed uint64 // a bit for each of the latest blocks
}

// hear notes a signal's sender. The IDs' own ranges bound how many there can be.
func (s *station) hear(e *ue.Event) {
	var key peerKey
	switch e.Type {
	case ue.EventSSB:
		key = peerKey{sched.ChannelSSB, int(e.SSB.ID)}
	case ue.EventPSSCH:
		key = peerKey{sched.ChannelPSSCH, e.PSSCH.SourceID}
	case ue.EventPSFCH:
		key = peerKey{channel: sched.ChannelPSFCH}
	default:
		return
	}
	p := s.peers[key]
	if p == nil {
		p = &peer{Peer: Peer{Channel: key.channel, ID: key.id}}
		s.peers[key] = p
	}
	p.Heard++
	p.RSRP, p.SNR, p.CFO, p.last = finite(e.Quality.RSRP), finite(e.Quality.SNR), finite(e.Quality.CFO), s.seconds(e.Sample)
	if e.Type != ue.EventPSSCH || e.PSSCH.Repeat {
		return
	}
	if p.Blocks, p.failed = p.Blocks+1, p.failed<<1; !e.PSSCH.CRCOK {
		p.Errors, p.failed = p.Errors+1, p.failed|1
	}
	p.BLER = float64(bits.OnesCount64(p.failed)) / float64(min(p.Blocks, blerWindow))
}

func (s *station) readPeers(now time.Duration) []Peer {
	all := make([]Peer, 0, len(s.peers))
	for _, p := range s.peers {
		one := p.Peer
		if one.Age = max(now.Seconds()-p.last, 0); s.radio.RxCalibrated {
			one.RSRPdBm = new(one.RSRP + s.radio.RxFullScale)
		}
		all = append(all, one)
	}
	slices.SortFunc(all, func(a, b Peer) int { return cmp.Or(cmp.Compare(b.Channel, a.Channel), cmp.Compare(a.ID, b.ID)) })
	return all
}

// nameOf returns the one UE whose SCIs carry a source ID, or "".
func (m *Monitor) nameOf(sourceID int) (name string) {
	for _, s := range m.stations {
		if s.Config.Link.ID.AsSource() != sourceID {
			continue
		}
		if name != "" {
			return ""
		}
		name = s.Name
	}
	return name
}
