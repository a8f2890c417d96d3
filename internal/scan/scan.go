// Package scan looks for sync sources across a band, a step at a time.
package scan

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/band"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

// Limits of a scan.
const (
	// Dwell is one S-SSB period, and room for a block that straddles its start.
	Dwell    = 165 * time.Millisecond
	MaxDwell = 2 * time.Second
	MinRate  = nr.Hz(11.52e6)
	MaxRate  = nr.Hz(61.44e6)
	MaxSteps = 1000

	flat       = 0.8                             // of the rate
	widestSSB  = nr.SSBSubcarriers * nr.Hz(60e3) // in FR1
	sameSource = nr.Hz(15e3)                     // a source's blocks lie no further apart
)

// Span is a range of frequencies.
type Span struct{ Low, High nr.Hz }

// Bands lists the names that Band takes.
func Bands() (names []string) {
	for _, b := range band.All {
		names = append(names, b.Name)
	}
	slices.Sort(names)
	return names
}

// Band returns a band's edges.
func Band(name string) (Span, error) {
	b, ok := band.Named(strings.ToLower(name))
	if !ok {
		return Span{}, fmt.Errorf("%q is not one of the sidelink bands: %s", name, strings.Join(Bands(), ", "))
	}
	return Span{b.Low, b.High}, nil
}

// Steps returns the tunings that cover a span at a rate. They overlap so far that every S-SSB within
// the span lies wholly in one of them.
func Steps(s Span, rate nr.Hz) ([]radio.Request, error) {
	if rate < MinRate || rate > MaxRate {
		return nil, fmt.Errorf("a scan's rate is %v; allowed: %v to %v", rate, MinRate, MaxRate)
	}
	width := flat * rate
	travel := max(s.High-s.Low-width, 0)
	moves := math.Ceil(float64(travel / (width - widestSSB)))
	if s.Low >= s.High || moves >= MaxSteps {
		return nil, fmt.Errorf("a scan from %v to %v must go upwards, in at most %d steps", s.Low, s.High, MaxSteps)
	}
	var steps []radio.Request
	for i := range int(moves) + 1 {
		centre := (s.Low+s.High-travel)/2 + travel*nr.Hz(float64(i)/max(moves, 1))
		steps = append(steps, radio.Request{Centre: 1e3 * nr.Hz(math.Round(float64(centre/1e3))), Width: width, Rate: rate, Antennas: 1})
	}
	return steps, nil
}

// Capture is samples in memory, as a radio. The search at every spacing and position is slower than
// a live one.
type Capture struct {
	Gaps int // places at which the radio lost samples

	info    radio.Info
	samples []complex64
	pieces  []piece
	played  []complex64
}

type piece struct {
	at radio.Tick
	n  int
}

// Record replaces the capture with the next samples of a radio.
func (c *Capture) Record(ctx context.Context, r radio.Radio, dwell time.Duration) error {
	c.info, c.pieces, c.Gaps = r.Info(), c.pieces[:0], 0
	n := int(dwell.Seconds() * float64(c.info.Rate))
	c.samples = slices.Grow(c.samples[:0], n)[:n]
	clear(c.samples) // now, so that no page is first touched while the radio streams
	c.played = c.samples
	for view := [][]complex64{c.samples}; len(view[0]) > 0 && ctx.Err() == nil; view[0] = view[0][n:] {
		var at radio.Tick
		var err error
		if n, at, err = r.Read(view); err != nil {
			return err
		}
		if last := len(c.pieces) - 1; last >= 0 && c.pieces[last].at+radio.Tick(c.pieces[last].n) == at {
			c.pieces[last].n += n
		} else {
			c.pieces = append(c.pieces, piece{at, n})
		}
	}
	c.Gaps = max(len(c.pieces)-1, 0)
	return ctx.Err()
}

// Info implements radio.Radio.
func (c *Capture) Info() radio.Info { return c.info }

// Read implements radio.Radio.
func (c *Capture) Read(antennas [][]complex64) (int, radio.Tick, error) {
	if len(c.pieces) == 0 {
		return 0, 0, io.EOF
	}
	p := &c.pieces[0]
	n, at := copy(antennas[0], c.played[:min(p.n, c.info.Chunk)]), p.at
	if c.played, p.at, p.n = c.played[n:], at+radio.Tick(n), p.n-n; p.n == 0 {
		c.pieces = c.pieces[1:]
	}
	return n, at, nil
}

// Write implements radio.Radio. A scan sends nothing.
func (c *Capture) Write([][]complex64, radio.Tick) error { return radio.ErrLate }

// Close implements radio.Radio.
func (c *Capture) Close() error { return nil }

// Source is a sync source, by the best of its blocks.
type Source struct {
	Best   ue.Event
	Blocks int // in the step that had the most
}

// Frequency is where subcarrier 66 was measured, both oscillators' errors included.
func (s Source) Frequency() nr.Hz { return s.Best.SSB.Frequency + s.Best.Quality.CFO }

// Sources is what a scan has found, by frequency.
type Sources []Source

// Search adds the sources in a capture, and returns its summary. Of o it uses the search's range and the dialect.
func (s *Sources) Search(ctx context.Context, c *Capture, o ue.Options) (ue.Summary, error) {
	var here Sources
	u, err := ue.New(nil, c, ue.Options{Role: configs.RoleListen, MaxCFO: o.MaxCFO, MaxPPM: o.MaxPPM, Dialect: o.Dialect, Emit: func(e ue.Event) {
		if e.Type == ue.EventSSB {
			here.merge(e).Blocks++
		}
	}})
	if err != nil {
		return ue.Summary{}, err
	}
	err = u.Run(ctx)
	for _, one := range here {
		known := s.merge(one.Best)
		known.Blocks = max(known.Blocks, one.Blocks)
	}
	slices.SortStableFunc(*s, func(a, b Source) int { return cmp.Compare(a.Frequency(), b.Frequency()) })
	return u.Summary(), err
}

// merge returns the source that sent a block, which it adds if it is new.
func (s *Sources) merge(e ue.Event) *Source {
	i := slices.IndexFunc(*s, func(known Source) bool {
		b, apart := known.Best.SSB, known.Frequency()-Source{Best: e}.Frequency()
		return b.ID == e.SSB.ID && b.Numerology == e.SSB.Numerology && max(apart, -apart) < sameSource
	})
	if i < 0 {
		i, *s = len(*s), append(*s, Source{Best: e})
	}
	if e.Quality.SNR > (*s)[i].Best.Quality.SNR {
		(*s)[i].Best = e
	}
	return &(*s)[i]
}
