package main

import (
	"cmp"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/recorder"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/file"
	"github.com/slphy/slphy/ue"
)

// createFor starts a recording of a carrier.
func createFor(c *configs.Config, path string, d file.Description, comment string) (*file.Writer, error) {
	d.Rate, d.Centre = cmp.Or(d.Rate, c.Stream().Rate), cmp.Or(d.Centre, c.Stream().Centre)
	return file.Create(path, d, comment)
}

// labeller places the bursts of events in a recording.
type labeller struct {
	carriers []*configs.Config
	rate     nr.Hz
}

// label gives an event's slot and PRBs, if it is a burst.
func (l labeller) label(e *ue.Event) (label recorder.Label, ok bool) {
	c := l.carriers[e.Carrier].Carrier
	slot := c.Join(e.DFN, e.Slot)
	length := (c.Start(slot+1, 0) - c.Start(slot, 0)).Seconds() * float64(l.rate)
	a := file.Annotation{Start: e.Sample, Count: int(length + 0.5), Label: string(e.Type)}
	span := func(prbs nr.PRBSet) (low, high nr.Hz) {
		first, n := prbs.Span()
		low = c.Frequency(first, 0) - c.SCS()/2
		return low, low + nr.Hz(n*nr.SubcarriersPerPRB)*c.SCS()
	}
	switch e.Type {
	case ue.EventSSB:
		a.Low = e.SSB.Frequency - (nr.SSBCentre+0.5)*c.SCS()
		a.High = a.Low + nr.SSBSubcarriers*c.SCS()
	case ue.EventPSSCH:
		a.Low, a.High = span(e.PSSCH.PRBs)
	case ue.EventPSFCH:
		a.Low, a.High = span(e.PSFCH.PRBs)
	default:
		return label, false
	}
	return recorder.Label{Annotation: a, DFN: e.DFN, Slot: e.Slot}, true
}

// annotating prints events, and labels the slots that they send in a recording.
func (a *app) annotating(w *file.Writer, c *configs.Config) func(ue.Event) {
	l := labeller{c.All(), w.Rate}
	return func(e ue.Event) {
		if label, ok := l.label(&e); ok && e.Dir == ue.TX {
			w.Annotate(label.Text())
		}
		a.event(e)
	}
}

// recordFlags ask run to keep what its radio hears.
type recordFlags struct {
	path   string
	format file.Format
}

func (f *recordFlags) register(a *app, c *cobra.Command) {
	c.Flags().StringVar(&f.path, "record", "", "keep what the radio hears in a `FILE`, in --format; NAME.sigmf-meta labels each burst. "+
		"With --radio file:IN, --format describes IN, and FILE is cf32_le unless its name ends in another format")
	a.starters = append(a.starters, func(run watched) (watcher, error) {
		if f.path == "" {
			return nil, nil
		}
		info := run.info
		w, err := createFor(run.config, f.path, file.Description{Format: f.format, Rate: info.Rate, Centre: info.Centre, Antennas: info.Antennas}, "Heard by slphy run, on "+run.name)
		if err != nil {
			return nil, err
		}
		// Only hardware cannot wait for the disk.
		return &recording{a, f.path, w, recorder.New(w, !info.Radiates), labeller{run.config.All(), w.Rate}}, nil
	})
}

// recording is the watcher for --record.
type recording struct {
	*app
	path     string
	writer   *file.Writer
	recorder *recorder.Recorder
	labeller labeller
}

func (r *recording) samples(antennas [][]complex64, at radio.Tick) error {
	return r.recorder.Write(antennas, at)
}

func (r *recording) event(e ue.Event) {
	if label, ok := r.labeller.label(&e); ok && e.Dir == ue.RX {
		r.recorder.Label(label)
	}
}

func (r *recording) finish(summaryEvent) error {
	w, failure := r.writer, r.recorder.Stop()
	if failure == nil {
		failure = w.Flush()
	}
	if failure != nil && (w.Salvage() != nil || w.Samples() == 0) {
		return fmt.Errorf("%w; nothing of the recording could be kept", failure)
	}
	if err := r.finishRecording(w); err != nil {
		return err
	}
	if r.recorder.Lost > 0 {
		r.warn(fmt.Sprintf("the disk was too slow for %d samples, which the recording lacks; --format ci16_le or ci8 needs less", r.recorder.Lost))
	}
	if w.Unlabelled > 0 {
		r.warn(fmt.Sprintf("the last %d bursts are past the limit on annotations, and have none", w.Unlabelled))
	}
	length := time.Duration(float64(w.Samples()) / float64(w.Rate) * 1e9).Round(time.Microsecond)
	if failure != nil {
		return fmt.Errorf("%w; the run was stopped, and %s is whole and holds its first %v", failure, r.path, length)
	}
	r.note("wrote %s: %v of %s at %v", r.path, length, w.Format, w.Rate)
	return nil
}

func (r *recording) release() {
	_ = r.recorder.Stop() // finish has told of any failure that matters
	r.writer.Abort()
}
