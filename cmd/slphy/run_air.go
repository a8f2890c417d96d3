package main

import (
	"context"
	"errors"
	"slices"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/scenario"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/ue"
)

// runOnAir runs the UE against a peer that gives it what its role and its script call for.
func (a *app) runOnAir(ctx context.Context, f *receiveFlags, c *configs.Config, role configs.Role) error {
	if *f != (receiveFlags{}) {
		return errors.New("--format, --rate, --freq, --start and --max-cfo are not for sim; --format goes with --record")
	}
	const name, peerError = "local", 10
	peer := configs.ScenarioUE{Name: "peer", Role: configs.RoleSyncRef, Error: peerError, Config: mirror(c), Antennas: c.Link.Layers}
	if role == configs.RoleSyncRef {
		peer.Role = configs.RoleUE
	}
	s := &configs.Scenario{Duration: a.duration.value, SNR: 20, UEs: []configs.ScenarioUE{{Name: name, Role: role, Config: c, Antennas: c.Link.Layers}, peer}}
	queue := ue.NewQueue(eventQueue, true)
	seen, err := a.watch(watched{name: "sim", config: c, info: airInfo(c), options: ue.Options{Role: role}, live: true})
	if err != nil {
		return err
	}
	defer seen.release()
	put := seen.before(queue.Put)
	run, err := scenario.New(s, a.seed, func(e ue.Event) {
		if e.UE == name {
			e.UE = ""
			put(e)
		}
	})
	if err != nil {
		return err
	}
	if len(seen) > 0 {
		run.Record(seen.samples)
	}
	if err := a.feedGrants(ctx, c, run.UEs[0], true); err != nil {
		return err
	}
	printer := a.startPrinter(queue)
	err = run.Finish(ctx, pacer())
	printer.finish()
	summary := run.UEs[0].Summary()
	summary.UE = ""
	return a.endRun(seen, err, queue.Lost(), summary)
}

// mirror returns the configuration of a peer that takes c's traffic, answers what its script expects,
// and expects what it answers.
func mirror(c *configs.Config) *configs.Config {
	peer := *c
	peer.Script, peer.Traffic, peer.Link.Groups = sched.Script{Expect: c.Script.Answer}, nil, nil
	peer.Link.ID ^= 1
	peer.Link.Mode1, peer.BaseStation, peer.Coexist.Timetable, peer.Carriers = false, configs.BaseStation{}, nil, nil
	for _, other := range c.Carriers {
		peer.Carriers = append(peer.Carriers, mirror(other))
	}
	for _, t := range slices.Backward(c.Traffic) {
		if t.Cast == nr.Unicast {
			peer.Link.ID = t.Destination
		}
		if peer.Link.Groups = append(peer.Link.Groups, t.Destination); len(t.Members) > 0 {
			peer.Link.MemberID = t.Members[0]
		}
	}
	for _, e := range c.Script.Expect {
		peer.Script.Answer = append(peer.Script.Answer, answersTo(e)...)
	}
	return &peer
}

// answersTo returns the entries that meet an expecting one: one for each member, with ACK where it
// names no value.
func answersTo(e sched.Entry) (all []sched.Entry) {
	if len(e.Values) == 0 {
		e.Values = []feedback.Value{feedback.ACK}
	}
	for _, member := range e.Members {
		one := e
		one.Members = []int{member}
		all = append(all, one)
	}
	return all
}
