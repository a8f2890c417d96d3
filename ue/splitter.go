package ue

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

// splitter shares one radio among a UE's carriers. The first carrier's Read fetches the samples for
// all, and their bursts are added up until flush.
type splitter struct {
	radio      radio.Radio
	info       radio.Info
	onChannels bool
	aside      dsp.Hz // how far the radio tunes from the centre that it was asked for

	in   [][]complex64 // the last samples read
	at   radio.Tick
	err  error
	sum  [radio.MaxAntennas][]complex64
	out  [radio.MaxAntennas][]complex64
	room radio.Tick // that sum has before the first burst

	start, first, end radio.Tick // of sum, and of what is in it
	antennas          int        // 0 while it is empty
	sentUntil         radio.Tick
}

func newSplitter(c *configs.Config, r radio.Radio, sends bool) (*splitter, error) {
	s := &splitter{radio: r, info: r.Info(), onChannels: c.OnChannels, sentUntil: math.MinInt64}
	if n := c.Stream().Channels; s.info.Antennas < n || sends && max(s.info.TxAntennas, 1) < n {
		return nil, fmt.Errorf("carrierLayout channels needs a radio with %d channels", n)
	}
	s.info.Centre = cmp.Or(s.info.Centre, c.Stream().Centre)
	s.aside = s.info.Centre - c.Stream().Centre
	s.room = radio.Tick(c.Carrier.Start(1, 3).Seconds() * float64(s.info.Rate))
	for a := range s.sum {
		s.sum[a] = dsp.Make(3 * int(s.room))
	}
	return s, nil
}

// port is one carrier's radio.
type port struct {
	*splitter
	index  int
	centre dsp.Hz
}

func (p port) Info() radio.Info {
	info := p.info
	if p.onChannels {
		info.Centre, info.Antennas, info.TxAntennas = p.centre+p.aside, 1, 1
	}
	return info
}

func (p port) Close() error { return nil }

// channel is the first of the radio's that the carrier uses.
func (p port) channel() int {
	if p.onChannels {
		return p.index
	}
	return 0
}

func (p port) Read(antennas [][]complex64) (int, radio.Tick, error) {
	if p.index == 0 {
		p.fetch(len(antennas[0]))
	}
	for a, x := range antennas {
		copy(x, p.in[p.channel()+a])
	}
	return len(p.in[0]), p.at, p.err
}

func (s *splitter) fetch(n int) {
	for len(s.in) < s.info.Antennas {
		s.in = append(s.in, dsp.Make(s.info.Chunk))
	}
	for a := range s.in {
		s.in[a] = s.in[a][:n]
	}
	before := s.at
	if n, s.at, s.err = s.radio.Read(s.in); s.err == nil && s.at < before {
		s.sentUntil = math.MinInt64 // the radio's clock has started anew
	}
	for a := range s.in {
		s.in[a] = s.in[a][:n]
	}
}

func (p port) Write(burst [][]complex64, at radio.Tick) error {
	if p.antennas == 0 {
		p.start, p.first, p.end = at-p.room, at, at
	}
	end := at + radio.Tick(len(burst[0]))
	if at < p.sentUntil || at < p.start || end > p.start+3*p.room || p.info.Lead > 0 && at < p.at+radio.Tick(len(p.in[0]))+p.info.Lead {
		return radio.ErrLate
	}
	for a, x := range burst {
		dsp.AddScaled(p.sum[p.channel()+a][at-p.start:end-p.start], x, 1)
	}
	p.first, p.end, p.antennas = min(p.first, at), max(p.end, end), max(p.antennas, p.channel()+len(burst))
	return nil
}

// flush sends what the carriers have written. It does nothing for a UE with one carrier.
func (s *splitter) flush(u *UE) error {
	if s == nil || s.antennas == 0 {
		return nil
	}
	for a := range s.antennas {
		s.out[a] = s.sum[a][s.first-s.start : s.end-s.start]
	}
	err := s.radio.Write(s.out[:s.antennas], s.first)
	for _, x := range s.out[:s.antennas] {
		clear(x)
	}
	if s.antennas, s.sentUntil = 0, s.end; errors.Is(err, radio.ErrLate) {
		u.radioFault(radio.Fault{Kind: radio.Late, At: s.first})
		return nil
	}
	return err
}
