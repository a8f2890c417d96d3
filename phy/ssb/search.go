package ssb

import (
	"cmp"
	"math"
	"slices"

	"github.com/slphy/slphy/dsp"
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
}

// Block is an S-SS/PSBCH block whose CRC has passed.
type Block struct {
	nr.Numerology
	ID        nr.SLSSID
	MIB       nr.MIB
	Start     float64 // the slot's first sample, on the first strong path
	Frequency nr.Hz   // where subcarrier 66 is meant to be
	CFO       nr.Hz   // how far above that it is
	CFOError  nr.Hz   // one standard deviation
	PhaseTerm PhaseTerm
	SNR       nr.DB // Es/N0 per resource element
	RSRP      nr.DB // dBFS per resource element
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
	narrow     ofdm.Sampling // after converter
	converter  *dsp.Converter
	samples    *dsp.History
	gate       *gate // nil where the position is known
	correlator *correlator
	decoder    *decoder
	report     func(Block)

	next          int64 // where the correlator's next frame starts
	behind, ahead int   // how far a frame's work reaches from there
	open          bool  // samples have come since the last Flush
	recent        [8]candidate
	blocks        int
}

// NewSearcher returns a searcher that calls report for each block. Push takes up to chunk samples.
func NewSearcher(search Search, chunk int, report func(Block)) *Searcher {
	s := &Searcher{search: search, narrow: search.Sampling, report: report}
	if search.Anywhere {
		s.converter, s.gate = dsp.NewConverter(0, 1, nil, chunk), newGate(search.Sampling, search.Band)
	} else {
		s.converter = s.narrowBand(chunk)
	}
	s.correlator = newCorrelator(s.narrow)
	period := s.narrow.Samples(search.Useful() + search.CP())
	s.behind, s.ahead = 3*period, s.correlator.hopSamples()+Symbols(search.Numerology)*period
	s.samples = dsp.NewHistory(s.behind+s.ahead, max(s.converter.MaxOutput(), s.ahead))
	s.decoder = newDecoder(s.narrow, s.samples)
	return s
}

// narrowBand moves the block to the centre, and decimates as far as its frequency range allows.
func (s *Searcher) narrowBand(chunk int) *dsp.Converter {
	size := float64(s.search.Size)
	edge := nr.SSBCentre + 1 + float64(s.search.MaxCFO/s.search.SCS())
	for s.narrow.Size/2 >= symbolPoints && float64(s.narrow.Size/2) >= 3*edge {
		s.narrow.Size /= 2
	}
	var filter *dsp.Interpolator
	if s.narrow.Size < s.search.Size {
		filter = dsp.NewInterpolator(edge/size, (float64(s.narrow.Size)-edge)/size, true)
	}
	return dsp.NewConverter(-float64(s.search.Position/s.search.Rate()), s.step(), filter, chunk)
}

func (s *Searcher) step() float64 { return float64(s.search.Size / s.narrow.Size) }

// Push searches the samples from index at. Call Flush before skipping any. A block is reported
// within half a slot of its end.
func (s *Searcher) Push(x []complex64, at int64) { s.take(s.converter.Push(x, at)) }

// Flush finishes the samples pushed so far, as if silence followed them.
func (s *Searcher) Flush() {
	if !s.open {
		return
	}
	s.take(s.converter.Flush())
	clear(s.samples.Extend(s.ahead))
	s.work()
	s.open = false
}

func (s *Searcher) take(x []complex64, at int64) {
	if len(x) == 0 {
		return
	}
	if !s.open || at != s.samples.End() {
		s.samples.Restart(at)
		s.next, s.open = at, true
		if s.gate != nil {
			s.gate.next = math.MinInt64
		}
	}
	copy(s.samples.Extend(len(x)), x)
	s.work()
}

func (s *Searcher) work() {
	hop := int64(s.correlator.hopSamples())
	for ; s.next+int64(s.ahead) <= s.samples.End(); s.next += hop {
		if s.gate != nil {
			s.scanAnywhere(hop)
			continue
		}
		s.load()
		reach := steps(min(float64(s.search.MaxCFO/s.search.SCS()), float64(s.narrow.Size-width)/2))
		for low := -reach; low <= reach; low += groupSize {
			s.try(s.correlator.scan(low, min(low+groupSize-1, reach)))
		}
	}
}

func (s *Searcher) load() {
	s.correlator.load(s.samples.Span(s.next, s.correlator.frameSamples()), s.next)
}

func (s *Searcher) scanAnywhere(hop int64) {
	from := s.next - int64(s.narrow.Samples(s.search.CP()))
	s.gate.look(s.samples, from, from+hop, Symbols(s.search.Numerology))
	loaded := false
	for cell, open := range s.gate.open {
		if !open {
			continue
		}
		if !loaded {
			s.load()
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
		b, ok := s.decoder.decode(c, &s.Stages)
		at := s.decoder.at
		if !ok || at.near(s.recent[:], size) {
			continue
		}
		s.recent[s.blocks%len(s.recent)] = at
		s.blocks++
		r := reading{nr.Hz(at.subcarriers) * s.search.SCS(), s.decoder.channel.turn}
		if !s.search.Anywhere {
			r.offset += s.search.Position
		}
		s.search.resolve(&b, r)
		b.Start *= s.step()
		s.report(b)
	}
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
