package main

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/livepage"
	"github.com/slphy/slphy/internal/monitor"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

// view is how the user has asked to follow a run: on a page, on a status display, or both.
type view struct {
	address addressFlag
	speed   speedFlag
	plain   bool

	ctx      context.Context
	scenario *configs.Scenario // of sim and demo
	server   *livepage.Server  // nil without --web
	served   bool
	stays    bool // the page outlasts the run
}

// viewer feeds a run to its monitor, and paces one that would else be over before it is seen.
type viewer struct {
	*monitor.Monitor
	oneUE      bool // the samples are those that it reads
	pacer      *slowMotion
	endDisplay func()
}

func (a *app) startView(w watched) (watcher, error) {
	v := &a.view
	displays := !v.plain && !a.json && (w.live || v.server != nil) && canRedraw(a.stdout)
	switch {
	case v.server == nil && !displays:
		return nil, nil
	case w.live && v.speed.value > 0:
		return nil, errors.New("--speed is for sim, demo and recordings; this radio runs in real time")
	}
	run, url := v.describe(w), ""
	seen := &viewer{Monitor: monitor.New(run), oneUE: v.scenario == nil, endDisplay: func() {}}
	if a.monitor = seen.Monitor; v.server != nil {
		// A script that gives a length wants the command to end.
		v.served, v.stays, url = true, !w.live && (a.duration.value == 0 || isTerminal(a.stderr)), v.server.URL()
		v.server.Serve(seen.Monitor)
		if a.note("The live page is at %s", url); v.server.Shared() {
			a.warn("other computers can read the page and its metrics, with no password")
		}
	}
	if !w.live {
		seen.pacer = &slowMotion{ctx: v.ctx, rate: w.info.Rate * dsp.Hz(run.Speed)}
	}
	if displays {
		seen.endDisplay = a.showStatus(seen.Monitor, url)
	}
	return seen, nil
}

func (v *view) describe(w watched) monitor.Run {
	r := monitor.Run{Name: w.name, Description: w.description, Radio: w.info, Duration: w.options.Duration, Speed: 1, Live: w.live, Pictures: v.server != nil}
	if r.Description == "" {
		r.Description = w.info.Detail
	}
	if !w.live && r.Duration > 0 {
		r.Speed = min(r.Duration.Seconds()/monitor.Span.Seconds(), 1)
	}
	r.Speed = cmp.Or(v.speed.value, r.Speed)
	if v.scenario == nil {
		r.Recording, r.UEs = !w.live, []monitor.UE{{Role: w.options.Role, Config: w.config, Antennas: w.info.Antennas, GivenTiming: w.options.Start != nil}}
		return r
	}
	for _, u := range v.scenario.UEs {
		one := monitor.UE{Name: u.Name, Role: u.Role, Config: u.Config, Antennas: u.Antennas, Error: u.Error, Start: u.Start, Stop: u.Stop}
		if w.info.Antennas > 1 {
			one.Antennas = w.info.Antennas // a channel for each carrier
		}
		r.UEs = append(r.UEs, one)
	}
	return r
}

func (v *viewer) samples(antennas [][]complex64, at radio.Tick) error {
	if v.oneUE {
		v.Heard(0, antennas, at)
	}
	if v.Air(antennas[0], at); v.pacer != nil {
		v.pacer.wait(len(antennas[0]))
	}
	return nil
}

func (v *viewer) event(e ue.Event) { v.Event(e) }

func (v *viewer) finish(summaryEvent) error {
	v.release()
	return nil
}

func (v *viewer) release() {
	defer v.endDisplay()
	v.Close()
}

// slowMotion holds samples to a rate by the wall clock.
type slowMotion struct {
	ctx  context.Context
	rate dsp.Hz
	due  time.Time
}

func (p *slowMotion) wait(samples int) {
	const worthWaiting, forgiven = 5 * time.Millisecond, 200 * time.Millisecond
	// After a stall it goes on from there, and does not race to catch up.
	if now := time.Now(); now.Sub(p.due) > forgiven {
		p.due = now
	}
	p.due = p.due.Add(time.Duration(float64(samples) / float64(p.rate) * 1e9))
	if ahead := time.Until(p.due); ahead > worthWaiting {
		select {
		case <-time.After(ahead):
		case <-p.ctx.Done():
		}
	}
}
