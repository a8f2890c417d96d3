package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/radios"
	"github.com/slphy/slphy/internal/scenario"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio/file"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/ue"
)

const radioForms = "uhd, hackrf or soapy, each with :OPTIONS; sim; file:PATH (read a recording) or file:tx=PATH (write one)"

func (a *app) runCommand() *cobra.Command {
	var f receiveFlags
	var uri, roleName string
	var h hardwareFlags
	c := &cobra.Command{
		Use:   "run --radio URI",
		Short: "Run one UE on a radio",
		Long: `Run one UE on a radio, until --duration, the end of a recording, or Ctrl-C.

  uhd:type=b200       a USRP
  hackrf:serial=ID    a HackRF, which listens or sends; hackrf:tx=ID,rx=ID is a pair
  soapy:driver=lime   a LimeSDR, a bladeRF or a Pluto
  sim                 simulated air, paced by the clock, with a peer that plays the other side
  file:PATH           a recording to receive; what the UE sends is reported and goes nowhere
  file:tx=PATH        a recording of what a syncref sends; needs --duration

Hardware sends only with --tx. Use cables and attenuators unless you hold a licence for the band.
slphy devices lists the hardware, and docs/radios.md its options.`,
		Example: `  slphy run --radio sim --duration 2s
  slphy run --radio hackrf --role listen --config n47-10mhz
  slphy run --radio uhd:type=b200,tx_gain=50 --role syncref --tx
  slphy run --radio file:capture.sigmf-meta --role listen
  slphy run --radio file:tx=period.sigmf-meta --role syncref --duration 160ms`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			role, err := configs.ParseRole(roleName)
			if err != nil {
				return fmt.Errorf("--role: %w", err)
			}
			c, err := a.load()
			if err != nil {
				return err
			}
			return a.runOn(cmd.Context(), uri, &f, c, role, h)
		},
	}
	c.Flags().StringVar(&uri, "radio", "", "the radio's `URI`: "+radioForms)
	c.Flags().StringVar(&roleName, "role", "ue", "syncref (sends S-SSBs), ue (follows one) or listen (never sends)")
	a.grantsFlag(c)
	a.webFlags(c)
	h.register(c)
	f.register(c)
	return c
}

func (a *app) runOn(ctx context.Context, uri string, f *receiveFlags, c *configs.Config, role configs.Role, h hardwareFlags) error {
	driver, path, _ := strings.Cut(uri, ":")
	out, writes := strings.CutPrefix(path, "tx=")
	switch {
	case uri == "sim":
		return a.runOnAir(ctx, f, c, role)
	case driver == "file" && out != "":
		// For a sync source that is told to send, a name that is not there can only be its output.
		if _, err := os.Stat(path); writes || h.tx && role == configs.RoleSyncRef && errors.Is(err, fs.ErrNotExist) {
			return a.runToFile(ctx, out, f, c, role)
		}
		return a.playFile(ctx, path, f, c, role)
	case uri == "":
		return errors.New("--radio is needed: " + radioForms)
	}
	if _, _, err := radios.Lookup(uri); err == nil {
		return a.runOnHardware(ctx, uri, f, c, role, h)
	}
	return fmt.Errorf("--radio %q names no driver that slphy has; it takes %s", uri, radioForms)
}

func (a *app) runToFile(ctx context.Context, path string, f *receiveFlags, c *configs.Config, role configs.Role) error {
	o, err := a.options(f, c, role)
	switch {
	case err != nil:
		return err
	case role == configs.RoleListen || role == configs.RoleUE && o.Start == nil:
		return errors.New("a UE that only writes a file hears no sync source: use --role syncref, or --role ue with --start")
	case o.Duration == 0:
		return errors.New("writing a file needs --duration")
	}
	d := f.description()
	d.Antennas = max(c.Ports(), c.Stream().Channels)
	w, err := createFor(c, path, d, "A sidelink UE, from slphy run")
	if err != nil {
		return err
	}
	defer w.Abort()
	tx := &file.Transmitter{Writer: w}
	o.Emit = a.annotating(w, c)
	u, err := ue.New(c, tx, o)
	if err != nil {
		return err
	}
	if err := a.feedGrants(ctx, c, u, false); err != nil {
		return err
	}
	if err := a.stepToEnd(ctx, u, "writing", o.Duration.Seconds()); err != nil {
		return radioError{err}
	}
	if err := tx.Pad(); err != nil {
		return radioError{err}
	}
	if err := a.finishRecording(w); err != nil {
		return radioError{err}
	}
	return a.summarise(0, u.Summary())
}

// runOnAir runs the UE against a peer that gives it what its role and its script call for.
func (a *app) runOnAir(ctx context.Context, f *receiveFlags, c *configs.Config, role configs.Role) error {
	if *f != (receiveFlags{}) {
		return errors.New("--format, --rate, --freq, --start and --max-cfo are for file radios, not for sim")
	}
	const name, peerError = "local", 10
	peer := configs.ScenarioUE{Name: "peer", Role: configs.RoleSyncRef, Error: peerError, Config: mirror(c), Antennas: c.Link.Layers}
	if role == configs.RoleSyncRef {
		peer.Role = configs.RoleUE
	}
	s := &configs.Scenario{Duration: a.duration.value, SNR: 20, UEs: []configs.ScenarioUE{{Name: name, Role: role, Config: c, Antennas: c.Link.Layers}, peer}}
	queue, printed := ue.NewQueue(eventQueue, true), make(chan struct{})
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
	go func() {
		defer close(printed)
		for e := range queue.Events() {
			a.event(e)
		}
	}()
	begin := time.Now()
	err = run.Finish(ctx, func(now time.Duration) {
		if ahead := now - time.Since(begin); ahead > 5*time.Millisecond {
			time.Sleep(ahead)
		}
	})
	queue.Close()
	<-printed
	if err := a.finished(err); err != nil {
		return radioError{err}
	}
	summary := run.UEs[0].Summary()
	summary.UE = ""
	return a.conclude(seen, summaryEvent{EventsLost: queue.Lost()}, summary)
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
		peer.Script.Answer = append(peer.Script.Answer, e.Answers()...)
	}
	return &peer
}

// createFor starts a recording of a carrier.
func createFor(c *configs.Config, path string, d file.Description, comment string) (*file.Writer, error) {
	d.Rate, d.Centre = cmp.Or(d.Rate, c.Stream().Rate), cmp.Or(d.Centre, c.Stream().Centre)
	return file.Create(path, d, comment)
}

// annotating prints events, and labels the slots that they send in a recording.
func (a *app) annotating(w *file.Writer, c *configs.Config) func(ue.Event) {
	return func(e ue.Event) {
		if e.Dir == ue.TX && (e.Type == ue.EventSSB || e.Type == ue.EventPSFCH || e.Type == ue.EventPSSCH) {
			slot := c.Carrier.Join(e.DFN, e.Slot)
			length := (c.Carrier.Start(slot+1, 0) - c.Carrier.Start(slot, 0)).Seconds() * float64(w.Rate)
			w.Annotate(file.Annotation{Start: e.Sample, Count: int(length + 0.5), Label: fmt.Sprintf("%s %d.%d", e.Type, e.DFN, e.Slot)})
		}
		a.event(e)
	}
}
