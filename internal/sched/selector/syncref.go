// Package selector selects whose timing a UE follows, and says whether and how it passes that timing
// on, for a UE out of coverage (TS 38.331 5.8.5, 5.8.6, 5.8.9.4.3).
package selector

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/syncref"
)

// Identity is what tells a sender's blocks apart.
type Identity struct {
	ID         nr.SLSSID
	InCoverage bool
	Allocation int // of its slots, from 0, or slss.NoAllocation
}

// Reference is whose timing is followed.
type Reference struct {
	Kind syncref.Kind
	Identity
}

const (
	outOfCoverage = nr.SLSSIDs / 2 // the first such identity
	third         = 2              // sl-SSB-TimeAllocation3
	maxCandidates = 16
)

// groupOf is a SyncRef UE's priority group (5.8.6.2). The lowest comes first.
func groupOf(c *syncref.Config, i Identity) int {
	fromGNSS, fromCell := 0, 3
	if c.PrefersCells {
		fromGNSS, fromCell = 3, 0
	}
	switch {
	case i.ID == 0 && (i.InCoverage || i.Allocation == third):
		return fromGNSS + 1
	case i.ID == 0, i.ID == outOfCoverage+1 && !i.InCoverage:
		return fromGNSS + 2
	case !c.PrefersCells && !c.NbAsSync:
		return 3
	case i.ID >= outOfCoverage:
		return 6
	case i.InCoverage:
		return fromCell + 1
	}
	return fromCell + 2
}

// gnssGroup is where GNSS itself stands among them.
func gnssGroup(c *syncref.Config) int {
	if c.PrefersCells {
		return 3
	}
	return 0
}

// relay returns the blocks of a UE that follows a SyncRef UE (5.8.5.3).
func relay(source Identity) Identity {
	own := Identity{ID: source.ID}
	if source.Allocation != 1 {
		own.Allocation = 1
	}
	switch {
	case source.InCoverage || source.ID >= outOfCoverage:
	case source.Allocation == third:
		own.ID = outOfCoverage + 1
	default:
		own.ID += outOfCoverage
	}
	return own
}

// hops is how many relays it takes for an identity to settle. It is also how many timeouts a chain
// is given to learn that its source has changed.
const hops = 3

// descends reports whether some blocks are what a chain of relays makes of others.
func descends(i, from Identity) bool {
	for range hops {
		if from = relay(from); from == i {
			return true
		}
	}
	return false
}

type candidate struct {
	Identity
	rsrp    nr.DBm
	last    time.Duration
	aligned bool // with the UE's own timing
	// Until suspect these blocks may pass this UE's own on. To select them would close a loop, around
	// which the timing would run away.
	suspect time.Duration
}

// Selector keeps one carrier's reference.
type Selector struct {
	config     syncref.Config
	blocks     slss.Config
	own        Identity
	hasGNSS    bool
	reference  Reference
	candidates []candidate
}

// New returns a selector without a reference. random gives the identity for the UE's own clock.
func New(c syncref.Config, blocks slss.Config, random *rand.Rand) *Selector {
	own := Identity{ID: nr.SLSSID(outOfCoverage + 2 + random.IntN(outOfCoverage-2))}
	return &Selector{config: c, blocks: blocks, own: own, candidates: make([]candidate, 0, maxCandidates)}
}

// Reference returns the present one.
func (s *Selector) Reference() Reference { return s.reference }

// Restart forgets all, for a radio whose clock has started anew.
func (s *Selector) Restart(hasGNSS bool) {
	if s.hasGNSS, s.reference, s.candidates = hasGNSS, (Reference{}), s.candidates[:0]; hasGNSS {
		s.reference.Kind = syncref.GNSS
	}
}

// LoseGNSS notes that GNSS is no longer reliable. Check then selects anew.
func (s *Selector) LoseGNSS() { s.hasGNSS = false }

// source returns the selected SyncRef UE, or nil.
func (s *Selector) source() *candidate {
	i := slices.IndexFunc(s.candidates, func(c candidate) bool { return s.reference == Reference{syncref.UE, c.Identity} && c.aligned })
	if i < 0 {
		return nil
	}
	return &s.candidates[i]
}

// Verdict is what a block means for the UE's timing.
type Verdict int

// The verdicts.
const (
	Ignore Verdict = iota
	Track          // it is the reference's
	Follow         // its sender is now the reference
)

// Hear takes a block at a time since the restart. aligned says that it agrees with the UE's timing.
func (s *Selector) Hear(i Identity, rsrp nr.DBm, aligned bool, now time.Duration) Verdict {
	c := s.note(i, rsrp, aligned, now)
	source := s.source()
	if c == source {
		return Track
	}
	if sent, sends := s.Sends(); sends && aligned && descends(i, sent) && (source == nil || i != source.Identity) {
		c.suspect = now + hops*s.config.Timeout
	}
	if !s.beatsReference(c, now) {
		return Ignore
	}
	if s.reference = (Reference{syncref.UE, i}); !aligned {
		// What agreed with the old timing no longer does, and an older note of this sender is void.
		kept := *c
		s.candidates = slices.DeleteFunc(s.candidates, func(other candidate) bool { return other.Identity == i })
		for j := range s.candidates {
			s.candidates[j].aligned = false
		}
		kept.aligned = true
		s.candidates = append(s.candidates, kept)
	}
	return Follow
}

func (s *Selector) note(i Identity, rsrp nr.DBm, aligned bool, now time.Duration) *candidate {
	source := s.source()
	var spare *candidate
	for j := range s.candidates {
		c := &s.candidates[j]
		if c.Identity == i && c.aligned == aligned && (now-c.last <= s.config.Timeout || c == source) {
			c.rsrp, c.last = s.config.Filter.Next(c.rsrp, rsrp), now
			return c
		}
		if c != source && (spare == nil || c.last < spare.last) {
			spare = c
		}
	}
	if spare == nil || len(s.candidates) < maxCandidates && now-spare.last <= s.config.Timeout {
		s.candidates = append(s.candidates, candidate{})
		spare = &s.candidates[len(s.candidates)-1]
	}
	*spare = candidate{Identity: i, rsrp: rsrp, last: now, aligned: aligned}
	return spare
}

func (s *Selector) eligible(c *candidate) bool {
	return c.last >= c.suspect && c.rsrp > s.config.MinRSRP.Plus(s.config.MinHyst)
}

func (s *Selector) beatsReference(c *candidate, now time.Duration) bool {
	source, group := s.source(), groupOf(&s.config, c.Identity)
	switch {
	case !s.eligible(c):
		return false
	case s.hasGNSS && group >= gnssGroup(&s.config):
		return false
	case s.reference.Kind == syncref.OwnClock:
		// Among equals with the same timing the lowest identity leads, so that no two follow each other.
		return !c.aligned || group < groupOf(&s.config, s.own) || c.ID < s.own.ID
	case source == nil || now-source.last > s.config.Patience:
		return true
	}
	current := groupOf(&s.config, source.Identity)
	return group < current || group == current && c.rsrp > source.rsrp.Plus(s.config.DiffHyst)
}

// Check gives up a reference that has gone, and selects the best that needs no new timing. It
// reports whether the reference has changed.
func (s *Selector) Check(now time.Duration) bool {
	const firstSearch = 2 * slss.PeriodFrames * 10 * time.Millisecond
	before := s.reference
	switch source := s.source(); {
	case before.Kind == syncref.OwnClock, before.Kind == syncref.GNSS && s.hasGNSS, before.Kind == syncref.None && (!s.config.Relays || now < firstSearch):
		return false
	case source != nil && now-source.last <= s.config.Timeout && source.rsrp >= s.config.MinRSRP:
		return false
	}
	if sent, sends := s.Sends(); sends && sent.Allocation != third {
		s.own.Allocation = sent.Allocation
	}
	s.reference = Reference{}
	if s.hasGNSS {
		s.reference.Kind = syncref.GNSS
	} else if s.config.Relays {
		s.reference.Kind = syncref.OwnClock
	}
	if best := s.bestAligned(now); best != nil {
		s.reference = Reference{syncref.UE, best.Identity}
	}
	return s.reference != before
}

func (s *Selector) bestAligned(now time.Duration) (best *candidate) {
	for j := range s.candidates {
		c := &s.candidates[j]
		group := groupOf(&s.config, c.Identity)
		if !c.aligned || now-c.last > min(s.config.Patience, s.config.Timeout) || !s.eligible(c) ||
			s.hasGNSS && group >= gnssGroup(&s.config) {
			continue
		}
		if best == nil || group < groupOf(&s.config, best.Identity) || group == groupOf(&s.config, best.Identity) && c.rsrp > best.rsrp {
			best = c
		}
	}
	return best
}

// Sends returns the UE's own blocks, if it sends any (5.8.5.2).
func (s *Selector) Sends() (Identity, bool) {
	switch s.reference.Kind {
	case syncref.GNSS:
		if s.blocks.Allocation(third).Count > 0 {
			return Identity{Allocation: third}, true
		}
		return Identity{InCoverage: true}, true
	case syncref.OwnClock:
		return s.own, true
	case syncref.UE:
		rsrp := nr.DBm(math.Inf(-1))
		if source := s.source(); source != nil {
			rsrp = source.rsrp
		}
		return relay(s.reference.Identity), s.config.Relays && rsrp < s.config.TxThreshold
	default:
		return Identity{}, false
	}
}
