package scheduler

import (
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/slphy/slphy/internal/sched/lbt"
	"github.com/slphy/slphy/internal/sched/sensor"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/access"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/sensing"
	"github.com/slphy/slphy/sched/slss"
)

// errRBSetBusy is why a PSFCH is dropped when others go out.
var errRBSetBusy = errors.New("channel access failed in its RB set (TS 37.213 4.5.6)")

// maxPeers is as many as one slot is likely to hold.
const maxPeers = 8

type peer struct {
	link lbt.Link
	end  nr.Tc
}

// sharedState is nil-safe, so that the licensed path need not ask.
type sharedState struct {
	config  *sched.Config
	random  *rand.Rand
	second  *sci.Pool // nil without a second starting symbol
	access  *lbt.UE
	request lbt.Request
	result  access.Result
	answers []lbt.Link
	ownEnd  nr.Tc          // of the UE's last burst
	peers   [maxPeers]peer // the last PSSCHs with the COT sharing flag
	heard   int            // how many there have been
}

func newSharedState(c *sched.Config, random *rand.Rand) *sharedState {
	if len(c.Shared.RBSets) == 0 {
		return nil
	}
	h := &sharedState{config: c, random: random, answers: make([]lbt.Link, 0, maxPending)}
	if c.Data.SecondSymbol > 0 {
		h.second = c.Data.FromSecond()
	}
	var err error
	if h.access, err = lbt.New(c.Shared.Access, random); err != nil {
		panic(err) // package configs has validated it
	}
	h.forget()
	return h
}

func (h *sharedState) forget() {
	if h == nil {
		return
	}
	h.access.Forget()
	h.ownEnd, h.heard = -nr.TcPerSecond, 0
}

// Energy records whether an RB set was busy between two times.
func (s *Scheduler) Energy(rbSet int, from, to nr.Tc, busy bool) {
	s.shared.access.Sense(rbSet, from, to, busy)
}

func (h *sharedState) touched(prbs nr.PRBSet) access.RBSets {
	return access.RBSets(nr.Touched(h.config.Shared.RBSets, prbs))
}

func link(s *sci.Format2) lbt.Link {
	return lbt.Link{Cast: s.Cast, Source: s.SourceID, Destination: s.DestID}
}

func (h *sharedState) offered(s *Scheduler, t *sci.Transmission) {
	if h == nil || !t.SCI1.SharesCOT || t.SCI1.Format != sci.Format2A {
		return
	}
	o, data := t.SCI2.Offer, &h.config.Data
	_, end := s.symbols(sched.ChannelPSSCH, t.Slot)
	h.peers[h.heard%maxPeers] = peer{link(&t.SCI2), data.Start(t.Slot, end)}
	h.heard++
	h.access.Offered(lbt.Offer{
		Slot: t.Slot, Remaining: o.Remaining, Class: access.Class(o.CAPC), RBSets: h.touched(data.Allocation(data.Place(t))), Link: link(&t.SCI2),
		HasAdditional: true, Additional: lbt.Link{Cast: o.Cast, Source: o.SourceID, Destination: o.DestID},
	})
}

func (h *sharedState) feedback(slot nr.Slot, heard []feedback.Value) {
	if h != nil {
		h.access.Feedback(slot, heard)
	}
}

// failing returns the pool's RB sets that are in consistent failure.
func (h *sharedState) failing(slot nr.Slot) nr.RBSetMask {
	if h == nil {
		return 0
	}
	return nr.RBSetMask(h.access.Failing(h.config.Carrier.Start(slot, 0))) >> slices.Index(h.config.Shared.RBSets, h.config.Data.RBSets[0])
}

// startOf returns the first symbol and the CP extension of the present step's burst.
func (s *Scheduler) startOf(p *Plan) (symbol int, cpe nr.CPE) {
	channel, _ := p.Sends()
	switch symbol, _ = s.symbols(channel, p.Slot); {
	case channel == sched.ChannelSSB:
		return symbol, s.config.Sync.CPE
	case channel == sched.ChannelPSFCH:
		return symbol, s.config.Feedback.CPE
	case p.PSSCH.Second:
		symbol = s.config.Data.SecondSymbol
	}
	return symbol, p.CPE
}

// describe sets the request for the present step's burst.
func (h *sharedState) describe(s *Scheduler, p *Plan) {
	c, r := h.config, &h.request
	channel, _ := p.Sends()
	symbol, cpe := s.startOf(p)
	_, end := s.symbols(channel, p.Slot)
	*r = lbt.Request{Start: c.Carrier.Start(p.Slot, symbol) - c.Carrier.Extension(cpe, p.Slot, symbol), End: c.Carrier.Start(p.Slot, end), Ready: c.Carrier.Start(p.Slot-1, 0)}
	switch channel {
	case sched.ChannelSSB:
		if r.Kind, r.RBSets = lbt.SSB, h.touched(c.Sync.Anchor()); p.SSB.NonAnchor {
			r.RBSets |= h.touched(slss.PRBs(c.Sync.NonAnchor))
		}
	case sched.ChannelPSFCH:
		r.Kind, r.Answers = lbt.PSFCH, h.answers[:0]
		for i := range p.PSFCHs {
			f := &p.PSFCHs[i]
			if r.RBSets |= h.touched(f.PRBs); !isConflict(f) {
				r.Answers = append(r.Answers, lbt.Link{Cast: f.PSSCH.Cast, Source: f.PSSCH.SourceID, Destination: f.DestID})
			}
		}
	default:
		t := &p.PSSCH
		r.Kind, r.RBSets, r.Ready = lbt.PSSCH, h.touched(c.Data.Allocation(c.Data.Place(t))), c.Carrier.Start(min(s.due.Ready, p.Slot-1), 0)
		r.Class, r.Link, r.Feedback, r.Share = c.AccessClass(t.SCI1.Priority), link(&t.SCI2), t.SCI2.Feedback, t.SCI1.SharesCOT
	}
	// A longer gap may hold a burst that was not decoded.
	for _, other := range h.peers[:min(h.heard, maxPeers)] {
		if gap := r.Start - other.end; gap > 0 && gap < c.Carrier.Useful() && h.access.Together(*r, other.link) {
			r.Gap = gap
		}
	}
}

// extend chooses a PSSCH's CP extension (TS 38.214 8.1.2.1).
func (h *sharedState) extend(s *Scheduler, p *Plan) {
	if h == nil || !p.SendPSSCH {
		return
	}
	if p.CPE = 0; p.PSSCH.SCI1.SharesCOT {
		p.PSSCH.SCI2.Offer = h.config.Offer(&p.PSSCH, 0) // nothing, until Access finds an occupancy of the UE's own
	}
	h.describe(s, p)
	n, choices := h.config.Carrier.Numerology, &h.config.Shared.Initiate
	symbol, _ := s.startOf(p)
	within := !h.config.Shared.Senses || h.access.Within(h.request) != access.Outside
	if within && h.config.Shared.Senses {
		choices = &h.config.Shared.Within
	}
	switch list := choices.ByPriority[p.PSSCH.SCI1.Priority-1]; {
	case within && h.ownEnd == n.Start(p.Slot, symbol-1):
		p.CPE = 1
	case within && h.ownEnd == n.Start(p.Slot, symbol-2) && n.Mu > 0:
		p.CPE = [...]nr.CPE{1: 3, 2: 2}[n.Mu]
	case len(list) > 0 && !h.reserved(s, p):
		p.CPE = list[h.random.IntN(len(list))]
	default:
		p.CPE = choices.Default
	}
}

// reserved reports whether this UE or another has reserved anything in a PSSCH's slot and RB sets.
func (h *sharedState) reserved(s *Scheduler, p *Plan) bool {
	found := s.due.Reserved()
	slot, _ := s.Slots.Index(p.Slot)
	s.sensor.Reserved(&sensor.Request{Now: p.Slot, First: slot, Last: slot}, func(r sensing.Resource, _ *sensor.SCI) {
		found = found || h.config.Data.Contains(r.Place) && h.touched(h.config.Data.Allocation(r.Place))&h.request.RBSets != 0
	})
	return found
}

// Contends returns when the present step's burst starts, if it must first get the channel.
func (s *Scheduler) Contends(p *Plan) (start nr.Tc, ok bool) {
	if _, sends := p.Sends(); !sends || !s.config.Shared.Senses {
		return 0, false
	}
	s.shared.describe(s, p)
	return s.shared.request.Start, true
}

// Access runs channel access for such a burst, on the energy that is known. What fails is taken out
// of the plan, or moved to the second starting symbol.
func (s *Scheduler) Access(p *Plan) (a sched.Attempt) {
	h := s.shared
	h.describe(s, p)
	a.Channel, _ = p.Sends()
	a.Symbol, a.CPE = s.startOf(p)
	if a.Result = h.access.Try(h.request); a.Err != nil && a.Channel == sched.ChannelSSB && p.SSB.NonAnchor && a.Failed&h.touched(h.config.Sync.Anchor()) == 0 {
		p.SSB.NonAnchor = false
		alone := s.Access(p)
		alone.Failed |= a.Failed
		return alone
	}
	h.result = a.Result
	switch t := &p.PSSCH; {
	case a.Err == nil && a.Channel == sched.ChannelPSFCH:
		p.cancelPSFCHs(func(_ int, f *sched.PSFCH) bool { return h.touched(f.PRBs)&a.Won == 0 }, errRBSetBusy)
		_, p.Common = s.PSFCHLoad(p.PSFCHs)
	case a.Err == nil && a.Channel == sched.ChannelPSSCH && t.SCI1.SharesCOT && a.Class > 0:
		t.SCI2.Offer = h.config.Offer(t, a.Remaining)
		t.SCI2.Offer.CAPC = int(a.Class)
	case a.Err == nil:
	case a.Channel == sched.ChannelPSSCH && h.moveToSecond(t):
		a.Again = true
		h.extend(s, p)
	default:
		p.Cancel(a.Err)
	}
	return a
}

// moveToSecond starts a transmission at the second symbol, if its slot has one and the second
// stage of the SCI fits from there (TS 38.214 8.1.2.1).
func (h *sharedState) moveToSecond(t *sci.Transmission) bool {
	if h.second == nil || t.Second || t.HasPSFCH {
		return false
	}
	pattern, fits := h.config.Link.Pattern(h.second, false)
	size, _ := h.second.Size(&t.SCI1) // it is that of the first symbol
	if fits = fits && h.second.HasRoom(size, h.second.DMRSPatterns[pattern], false); fits {
		t.Second, t.SCI1.DMRSPattern = true, pattern
	}
	return fits
}

func (h *sharedState) sent(s *Scheduler, p *Plan) {
	channel, sends := p.Sends()
	if h == nil || !sends {
		return
	}
	_, end := s.symbols(channel, p.Slot)
	if h.ownEnd = h.config.Carrier.Start(p.Slot, end); h.config.Shared.Senses {
		h.access.Sent(h.request, h.result)
	}
}
