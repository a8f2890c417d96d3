package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/intake"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/file"
	"github.com/slphy/slphy/ue"
)

// errSwapped ends a pass over a recording whose mirror image holds the signal.
var errSwapped = errors.New("I and Q are swapped, so the spectrum is mirrored; reading them the right way round") //nolint:staticcheck // I is a name

// playback is a UE's pass over a recording.
type playback struct {
	*app
	path    string
	config  *configs.Config
	options ue.Options
	reader  *file.Reader
	seen    watchers
	lines   lines
	steps   int

	mirror  bool
	warned  int // of the reader's warnings
	invalid int64
	spike   float64
}

// playFile runs a UE over a recording, as fast as it can.
func (a *app) playFile(ctx context.Context, path string, f *receiveFlags, c *configs.Config, role configs.Role) error {
	o, err := a.options(f, c, role)
	if err != nil {
		return err
	}
	if path == file.Stdin && (a.grants == file.Stdin || a.grants == "" && role != configs.RoleListen && c.Link.Mode1) {
		return errors.New("standard input cannot carry both the samples and the grants: give --grants FILE")
	}
	p := &playback{app: a, path: path, config: c, options: o}
	if err = p.play(ctx, f); errors.Is(err, errSwapped) {
		p = &playback{app: a, path: path, config: c, options: o, mirror: true, warned: p.warned}
		err = p.play(ctx, f)
	}
	return err
}

// spacing is the one to guess a sample rate by.
func (p *playback) spacing() nr.Hz {
	if p.config == nil {
		return 30 * dsp.KHz
	}
	return p.config.Carrier.SCS()
}

func (p *playback) open(ctx context.Context, f *receiveFlags) (err error) {
	p.reader, err = file.Open(ctx, p.path, f.description())
	unknown, ok := errors.AsType[*file.UnknownError](err)
	if !ok {
		return err
	}
	var flags, likely []string
	guess := unknown.Guess(p.spacing())
	if errors.Is(err, file.ErrNoFormat) {
		if flags = append(flags, "--format ("+formatNames+")"); guess.Format != "" {
			likely = append(likely, "--format "+string(guess.Format))
		}
	}
	if errors.Is(err, file.ErrNoRate) {
		if flags = append(flags, "--rate (such as 30.72M)"); guess.Rate != 0 {
			likely = append(likely, p.rateAdvice(guess.Rate))
		}
	}
	if err = fmt.Errorf("%w; give %s", err, strings.Join(flags, " and ")); likely != nil {
		err = fmt.Errorf("%w. The samples look like %s", err, strings.Join(likely, " "))
	}
	return err
}

func (p *playback) rateAdvice(rate nr.Hz) string {
	return fmt.Sprintf("--rate %gM, if the subcarriers are %v apart", float64(rate/dsp.MHz), p.spacing())
}

func (p *playback) play(ctx context.Context, f *receiveFlags) (err error) {
	if err := p.open(ctx, f); err != nil {
		return err
	}
	defer p.reader.Close()
	switch p.warnOfFile(); {
	case p.reader.Centre != 0 || p.mirror:
	case p.config == nil:
		p.warn("the centre frequency is unknown, so frequencies are given from it; --freq sets it")
	default:
		p.warn(fmt.Sprintf("the centre frequency is unknown, and taken to be the carrier's, %v; --freq sets it", p.config.Stream().Centre))
	}
	if p.seen, err = p.watch(watched{name: p.path, description: p.reader.Comment, config: p.config, info: p.reader.Info(), options: p.options}); err != nil {
		return err
	}
	defer p.seen.release()
	summary, err := p.playParts(ctx)
	if errors.As(err, &watcherError{}) {
		return p.endRun(p.seen, err, 0, summary)
	} else if err != nil {
		return err
	}
	p.warnOfFile()
	p.warnOfSamples(summary.Reason != "")
	return p.conclude(p.seen, summaryEvent{}, summary)
}

func (p *playback) warnOfFile() {
	if all := p.reader.Warnings; len(all) > p.warned {
		p.warn(all[p.warned:]...)
		p.warned = len(all)
	}
}

func (p *playback) warnOfSamples(empty bool) {
	const faintSpike dsp.DB = -60
	if p.invalid > 0 {
		p.warn(fmt.Sprintf("%d samples are not finite numbers, and were read as 0", p.invalid))
	}
	if level := dsp.ToDB(p.spike); level > faintSpike && level < 0 {
		p.note("a DC offset of %.0f dBFS was taken out", level)
	}
	if !empty {
		return
	}
	switch g := p.reader.Guess(p.spacing()); {
	case g.Format != "" && g.Format != p.reader.Format:
		p.warn(fmt.Sprintf("the samples were read as %s, but look like --format %s", p.reader.Format, g.Format))
	case g.Rate != 0 && max(g.Rate/p.reader.Rate, p.reader.Rate/g.Rate) > 1.002:
		p.warn(fmt.Sprintf("at the rate used, the subcarriers look %.3g kHz apart; the samples need %s", float64(p.spacing()*p.reader.Rate/g.Rate/dsp.KHz), p.rateAdvice(g.Rate)))
	}
}

// playParts gives each part of the recording a UE of its own, since timing does not last between them.
func (p *playback) playParts(ctx context.Context) (total ue.Summary, err error) {
	o := p.options
	p.lines.out, o.Emit = p.output, p.seen.before(p.lines.add)
	defer p.lines.flush()
	// A pipe may be fed by a radio, which must not wait for a slow terminal.
	if !p.reader.Repeatable() {
		const waiting = 1024
		printer := p.startPrinter(ue.NewQueue(waiting, false))
		defer printer.finish()
		o.Emit = p.seen.before(printer.events.Put)
	}
	var unfit error
	played, tuning := false, p.reader.Centre
	for more := true; more; o.Start = nil {
		cleaner := intake.NewCleaner(p.reader)
		cleaner.Mirror = p.mirror
		var r radio.Radio = cleaner
		if p.reader.Centre == tuning { // the only one that watchers know of
			r = p.seen.tap(cleaner)
		}
		u, errUE := intake.NewListener(p.config, r, cleaner, o)
		if errUE == nil {
			if p.reader.Repeatable() {
				cleaner.ReadAhead()
			}
			err = p.playPart(ctx, u, !played)
			cleaner.Wait()
			p.lines.flush()
			total, played = addPart(total, u.Summary(), played), true
			p.invalid, p.spike = p.invalid+cleaner.Invalid, max(p.spike, cleaner.Spike)
		}
		if o.Duration = p.options.Duration - time.Duration(total.Seconds*1e9); p.options.Duration == 0 {
			o.Duration = 0
		} else if o.Duration < time.Microsecond {
			break
		}
		if err != nil || ctx.Err() != nil {
			break
		}
		centre := p.reader.Centre
		if more, err = p.reader.NextPart(); errUE != nil && (more || played) {
			p.warn(fmt.Sprintf("the part at %v is left out: %v", centre, errUE))
		}
		unfit = cmp.Or(unfit, errUE)
	}
	if !played && err == nil {
		err = fmt.Errorf("%s: %w", p.path, unfit)
	}
	return total, err
}

// addPart adds the summary of a part to that of any before it.
func addPart(total, part ue.Summary, follows bool) ue.Summary {
	if !follows {
		return part
	}
	sum := ue.Total(total, part)
	sum.Seconds, sum.Samples, sum.Hint, sum.CBR = total.Seconds+part.Seconds, total.Samples+part.Samples, cmp.Or(total.Hint, part.Hint), part.CBR
	if sum.Reason = ""; part.Reason != "" {
		sum.Reason = total.Reason
	}
	return sum
}

func (p *playback) playPart(ctx context.Context, u *intake.Listener, first bool) error {
	if p.options.Role != configs.RoleListen {
		if err := p.feedGrants(ctx, p.config, u.UE, false); err != nil {
			return err
		}
	}
	length := float64(p.reader.Samples) / float64(p.reader.Rate)
	if limit := p.options.Duration.Seconds(); limit > 0 && (length == 0 || limit < length) {
		length = limit
	}
	// A file is read again, so that those who watch see all of it the right way round.
	u.Quiet = p.reader.Repeatable() && first
	return p.stepToEnd(ctx, swapWatch{u, p}, "decoding", length)
}

// swapWatch tells of swapped I and Q as soon as they are found.
type swapWatch struct {
	*intake.Listener
	p *playback
}

func (s swapWatch) Step() error {
	const stepsPerFlush = 64
	err := s.Listener.Step()
	if s.p.steps++; s.p.steps%stepsPerFlush == 0 || s.p.monitor != nil { // a page may pace the run
		s.p.lines.flush()
	}
	if !s.Swapped || s.p.mirror {
		return err
	}
	s.p.mirror = true
	s.p.lines.flush()
	if s.p.warn(errSwapped.Error()); s.Quiet {
		return errSwapped
	}
	return err
}

// stepper is a UE.
type stepper interface {
	Step() error
	Elapsed() time.Duration
}

// stepToEnd is UE.Run with a progress bar, if the length in seconds is known.
func (a *app) stepToEnd(ctx context.Context, u stepper, label string, length float64) error {
	progress := a.progress(label)
	for ctx.Err() == nil {
		if err := u.Step(); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if length > 0 {
			progress(u.Elapsed().Seconds() / length)
		}
	}
	return a.finished(ctx.Err())
}
