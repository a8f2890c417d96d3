package ssb

import (
	"cmp"
	"math"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/history"
	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
)

// Search says where to look for blocks in a stream.
type Search struct {
	ofdm.Sampling       // of the stream; the size is at least 256
	Centre        nr.Hz // the stream's radio frequency, or 0 if unknown
	Position      nr.Hz // of subcarrier 66, from the centre
	Anywhere      bool  // ignore Position, and search all of Band
	Band          nr.Hz // the width around the centre that holds signal
	MaxCFO        nr.Hz
	Antennas      int // 1 or 2
	// Repeats lists how far above Position the block is sent again (TS 38.213 16.1). Each repetition
	// is combined as further antennas are.
	Repeats []nr.Hz
	Dialect dialect.Dialect
}

// Block is an S-SS/PSBCH block whose CRC has passed.
type Block struct {
	nr.Numerology
	ID        nr.SLSSID
	MIB       nr.MIB  // as the search's dialect means it
	Start     float64 // the slot's first sample, on the first strong path
	Frequency nr.Hz   // where subcarrier 66 is meant to be
	CFO       nr.Hz   // how far above that it is
	CFOError  nr.Hz   // one standard deviation
	PhaseTerm PhaseTerm
	SNR       nr.DB // Es/N0 per resource element and antenna
	RSRP      nr.DB // dBFS per resource element, on the best antenna
	// Drift is how fast the sender's sample clock runs, seen within the block. Its error is
	// infinite where the channel has echoes or fades.
	Drift, DriftError dsp.PPM
}

// Stages counts candidates that clearly held each signal. Peaks that noise explains are left out.
type Stages struct{ PSS, SSS int }

// triesPerGroup bounds the work that any input can cause.
const triesPerGroup = 6

// Searcher finds blocks in a stream, in bounded memory.
type Searcher struct {
	Stages Stages

	search     Search
	narrow     ofdm.Sampling // after the converters
	converters []*dsp.Converter
	samples    []*history.Ring
	gates      []*gate // none where the position is known
	correlator *correlator
	decoder    *decoder
	report     func(Block)

	next          int64 // where the correlator's next frame starts
	behind, ahead int   // how far a frame's work reaches from there
	open          bool  // samples have come since the last Flush
	recent        [8]candidate
	recentIDs     [8]nr.SLSSID
	blocks        int
	expected      *expectation // nil, or pending
	pending       expectation
}

// expectation is a block whose place and identity are known beforehand.
type expectation struct {
	candidate
	id nr.SLSSID
}

// NewSearcher returns a searcher that calls report for each block. Push takes up to chunk samples.
func NewSearcher(search Search, chunk int, report func(Block)) *Searcher {
	s := &Searcher{search: search, narrow: search.Sampling, report: report}
	var offsets []nr.Hz // of each branch
	for _, offset := range append([]nr.Hz{0}, search.Repeats...) {
		for range search.Antennas {
			if offsets = append(offsets, offset); search.Anywhere {
				s.converters, s.gates = append(s.converters, dsp.NewConverter(0, 1, nil, chunk)), append(s.gates, newGate(search.Sampling, search.Band))
			} else {
				s.converters = append(s.converters, s.narrowBand(search.Position+offset, chunk))
			}
		}
	}
	s.correlator = newCorrelator(s.narrow, len(offsets))
	period := s.narrow.Samples(search.Useful() + search.CP())
	s.behind, s.ahead = 3*period, s.correlator.hopSamples()+Symbols(search.Numerology)*period
	for _, c := range s.converters {
		s.samples = append(s.samples, history.New(s.behind+s.ahead, max(c.MaxOutput(), s.ahead)))
	}
	s.decoder = newDecoder(s.narrow, s.samples, offsets)
	s.decoder.dialect = search.Dialect
	return s
}

// narrowBand moves the block to the centre, and decimates as far as its frequency range allows.
func (s *Searcher) narrowBand(position nr.Hz, chunk int) *dsp.Converter {
	size := float64(s.search.Size)
	edge := nr.SSBCentre + 1 + float64(s.search.MaxCFO/s.search.SCS())
	for s.narrow.Size/2 >= symbolPoints && float64(s.narrow.Size/2) >= 3*edge {
		s.narrow.Size /= 2
	}
	var filter *dsp.Interpolator
	if s.narrow.Size < s.search.Size {
		filter = dsp.NewInterpolator(edge/size, (float64(s.narrow.Size)-edge)/size, true)
	}
	return dsp.NewConverter(-float64(position/s.search.Rate()), s.step(), filter, chunk)
}

func (s *Searcher) step() float64 { return float64(s.search.Size / s.narrow.Size) }

// Expect names a block that is due: the sample at which its slot starts, its frequency error and its
// identity. If the search misses it, it is tried there all the same, which reaches lower.
func (s *Searcher) Expect(slot nr.Slot, start float64, cfo nr.Hz, id nr.SLSSID) {
	time := start/s.step() + float64(s.narrow.Samples(s.narrow.UsefulStart(slot, pssSymbol)-s.narrow.Start(slot, 0)))
	s.pending = expectation{candidate{int(id) / idsPerPSS, time, float64(cfo / s.narrow.SCS()), 1}, id}
	s.expected = &s.pending
}

// Push searches each antenna's samples from index at. Call Flush before skipping any. A block is
// reported within half a slot of its end.
func (s *Searcher) Push(antennas [][]complex64, at int64) {
	for a, c := range s.converters {
		x, xAt := c.Push(antennas[a%len(antennas)], at)
		s.take(a, x, xAt)
	}
	s.work()
}

// Flush finishes the samples pushed so far, as if silence followed them.
func (s *Searcher) Flush() {
	if !s.open {
		return
	}
	for a, c := range s.converters {
		x, at := c.Flush()
		s.take(a, x, at)
	}
	s.work()
	for _, h := range s.samples {
		clear(h.Extend(s.ahead))
	}
	s.work()
	s.open = false
}

func (s *Searcher) take(antenna int, x []complex64, at int64) {
	if len(x) == 0 {
		return
	}
	if antenna == 0 && (!s.open || at != s.samples[0].End()) {
		for _, h := range s.samples {
			h.Restart(at)
		}
		for _, g := range s.gates {
			g.next = math.MinInt64
		}
		s.next, s.open = at, true
	}
	copy(s.samples[antenna].Extend(len(x)), x)
}

func (s *Searcher) work() {
	hop := int64(s.correlator.hopSamples())
	for ; s.open && s.next+int64(s.ahead) <= s.samples[0].End(); s.next += hop {
		if s.search.Anywhere {
			s.scanAnywhere(hop)
			continue
		}
		s.correlator.load(s.samples, s.next)
		reach := steps(min(float64(s.search.MaxCFO/s.search.SCS()), float64(s.narrow.Size-width)/2))
		for low := -reach; low <= reach; low += groupSize {
			s.try(s.correlator.scan(low, min(low+groupSize-1, reach)))
		}
		if e := s.expected; e != nil && e.time < float64(s.next+hop) {
			if s.expected = nil; !s.hasFound(e.candidate, e.id) {
				s.accept(s.decoder.decodeExpected(e.candidate, e.id))
			}
		}
	}
}

func (s *Searcher) scanAnywhere(hop int64) {
	from := s.next - int64(s.narrow.Samples(s.search.CP()))
	for a, g := range s.gates {
		g.look(s.samples[a], from, from+hop, Symbols(s.search.Numerology))
	}
	loaded := false
	for cell, open := range s.gates[0].open {
		if !open && !s.gates[len(s.gates)-1].open[cell] {
			continue
		}
		if !loaded {
			s.correlator.load(s.samples, s.next)
			loaded = true
		}
		low := float64(cell*cellWidth - cellWidth/2 - s.narrow.Size/2)
		s.try(s.correlator.scan(steps(low), steps(low+cellWidth)-1))
	}
}

// try decodes the strongest distinct candidates. A failure changes no state but the counts.
func (s *Searcher) try(found []candidate) {
	slices.SortFunc(found, func(a, b candidate) int { return cmp.Compare(b.score, a.score) })
	size, tried := float64(s.narrow.Size), found[:0]
	for _, c := range found {
		if len(tried) == triesPerGroup {
			return
		}
		if c.near(tried, size/64) || c.near(s.recent[:], 1.5*size) {
			continue
		}
		tried = append(tried, c)
		c, ok := s.correlator.refine(c)
		if !ok {
			continue
		}
		b, ok := s.decoder.decode(c, &s.Stages)
		if s.accept(b, ok); ok {
			c = s.decoder.at
		}
		s.accept(s.decoder.decodeRival(c, ok))
	}
}

// accept reports what the decoder has just found, unless it was found before.
func (s *Searcher) accept(b Block, ok bool) {
	at := s.decoder.at
	if !ok || s.hasFound(at, b.ID) {
		return
	}
	s.recent[s.blocks%len(s.recent)], s.recentIDs[s.blocks%len(s.recent)] = at, b.ID
	s.blocks++
	r := reading{nr.Hz(at.subcarriers) * s.search.SCS(), s.decoder.turn}
	if !s.search.Anywhere {
		r.offset += s.search.Position
	}
	s.search.resolve(&b, r)
	b.Start *= s.step()
	s.report(b)
}

func (s *Searcher) hasFound(c candidate, id nr.SLSSID) bool {
	for i, found := range s.recentIDs {
		if found == id && c.near(s.recent[i:i+1], float64(s.narrow.Size)) {
			return true
		}
	}
	return false
}

// near reports whether c is a side of the same peak as any of others.
func (c candidate) near(others []candidate, samples float64) bool {
	for _, o := range others {
		if o.score > 0 && o.id2 == c.id2 && math.Abs(o.time-c.time) < samples && math.Abs(o.subcarriers-c.subcarriers) < 1.1 {
			return true
		}
	}
	return false
}
