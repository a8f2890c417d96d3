// Package ue is the real-time pipeline: it joins a radio to the physical layer and the scheduler,
// and tells what happens as events. A recording, the simulated air and hardware are all just radios.
//
// Time is the radio's sample count. Once running, a UE neither allocates nor logs.
package ue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"sync/atomic"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/radio"
)

// DefaultMaxCFO is how far off a sender's oscillator may be.
const DefaultMaxCFO dsp.PPM = 25

const noSlot = math.MinInt64

// assumedCentre turns ppm into hertz where the centre frequency is unknown.
const assumedCentre = 5.9e9

// Options are a UE's settings beside its configuration.
type Options struct {
	Name string // for its events
	Role configs.Role
	// MaxCFO is the frequency error to search. If it is 0, MaxPPM gives it, and else DefaultMaxCFO.
	MaxCFO nr.Hz
	MaxPPM dsp.PPM
	// Start, if set, is the slot that begins at the first sample, so that no S-SSB is needed.
	Start *nr.Slot
	// Duration, if not 0, ends the run after this much of the radio's time.
	Duration time.Duration
	// Emit gets each event, on the goroutine that calls Step. It must not block a live radio: see
	// Queue.
	Emit func(Event)
	// Deliver gets each packet for this UE once, on that goroutine too.
	Deliver func(Received)
	// Seed drives the choice of resources and the bytes of generated traffic.
	Seed uint64
	// Dialect is that of a UE without a configuration.
	Dialect dialect.Dialect
}

// UE is one sidelink device.
type UE struct {
	options   Options
	carriers  []*UE        // all of the device's, the first of which is the one that callers hold
	carrier   int          // this one's place among them
	splitter  *splitter    // nil with one carrier
	slot      atomic.Int64 // being planned, or noSlot
	input     *input
	monitor   radio.Monitor // nil for a radio without faults
	searchers []*ssb.Searcher
	link      *link // nil without a configuration
	maxCFO    nr.Hz
	limit     int64 // samples to read
	summary   Summary
	pscchSNR  nr.DB // summed
	foreign   evidence
	ended     bool
}

// New returns a UE on a radio, which it does not close. Without a configuration it can only listen,
// and reports S-SSBs at every spacing and position.
func New(c *configs.Config, r radio.Radio, o Options) (*UE, error) {
	configurations, radios := []*configs.Config{c}, []radio.Radio{r}
	var shared *splitter
	if c != nil && len(c.Carriers) > 0 {
		var err error
		if shared, err = newSplitter(c, r, o.Role != configs.RoleListen); err != nil {
			return nil, err
		}
		configurations, radios = c.All(), nil
		for i, one := range configurations {
			radios = append(radios, port{shared, i, one.Carrier.Centre})
		}
	}
	carriers := make([]*UE, len(radios))
	for i := range carriers {
		u, err := newCarrier(configurations[i], radios[i], o)
		if err != nil {
			return nil, err
		}
		carriers[i], u.carriers, u.carrier, u.splitter = u, carriers, i, shared
	}
	carriers[0].monitor, _ = r.(radio.Monitor)
	return carriers[0], nil
}

func newCarrier(c *configs.Config, r radio.Radio, o Options) (*UE, error) {
	info := r.Info()
	u := &UE{options: o, limit: math.MaxInt64, summary: Summary{UE: o.Name}}
	u.slot.Store(noSlot)
	if _, err := configs.ParseRole(string(o.Role)); err != nil {
		return nil, fmt.Errorf("role: %w", err)
	}
	if !(info.Rate > 0) || info.Chunk < 1 || info.Antennas < 1 || info.Antennas > radio.MaxAntennas {
		return nil, fmt.Errorf("the radio's description %+v lacks a rate, a chunk size or 1 to 2 antennas", info)
	}
	if info.Deaf && o.Role != configs.RoleSyncRef && (o.Role != configs.RoleUE || o.Start == nil && info.Epoch.IsZero()) {
		return nil, errors.New("a radio that only sends can neither listen nor follow another UE's timing; it can be a syncref")
	}
	if o.Duration > 0 {
		u.limit = int64(math.Round(o.Duration.Seconds() * float64(info.Rate)))
	}
	centre := cmp.Or(info.Centre, assumedCentre)
	if c != nil {
		centre, u.options.Dialect = c.Carrier.Centre, c.Carrier.Dialect
	}
	u.maxCFO = cmp.Or(o.MaxCFO, cmp.Or(o.MaxPPM, DefaultMaxCFO).Of(centre))
	if !(u.maxCFO > 0 && u.maxCFO <= 10e6) {
		return nil, fmt.Errorf("a frequency error of %v cannot be searched; the limit is 10 MHz", u.maxCFO)
	}
	switch {
	case c != nil:
		return u, u.attach(c, r)
	case o.Role != configs.RoleListen || o.Start != nil:
		return nil, errors.New("without a configuration a UE can only listen for S-SSBs")
	}
	u.searchAnywhere(r)
	return u, nil
}

// searchAnywhere works at the next rate at which every spacing has a power of two for its FFT.
func (u *UE) searchAnywhere(r radio.Radio) {
	info, rate := r.Info(), nr.Hz(3.84e6)
	for rate*(1+1e-10) < info.Rate {
		rate *= 2
	}
	u.input = newInput(r, rate, 0, info.Chunk)
	for _, n := range nr.Numerologies() {
		s := ssb.Search{Centre: info.Centre, Anywhere: true, Band: info.Rate, MaxCFO: u.maxCFO, Antennas: info.Antennas, Dialect: u.options.Dialect}
		s.Numerology, s.Size = n, int(rate/n.SCS())
		if s.Size >= 256 && nr.SSBSubcarriers*n.SCS() <= info.Rate {
			u.searchers = append(u.searchers, ssb.NewSearcher(s, u.input.chunk(), u.found))
		}
	}
}

// Step reads one chunk of samples, and does all that they and the time ahead call for. It returns
// io.EOF at the end of the samples or of Options.Duration; other errors are the radio's.
func (u *UE) Step() error {
	left := u.limit - u.input.levels.samples
	if u.ended || left <= 0 {
		return u.end()
	}
	if u.link != nil {
		left = min(left, u.link.readable())
	}
	for _, c := range u.carriers {
		if err := c.read(left); errors.Is(err, io.EOF) {
			return u.end()
		} else if err != nil {
			return err
		}
	}
	for _, c := range u.carriers {
		if err := c.process(c.input.convert()); err != nil {
			return err
		}
	}
	if u.link != nil && u.link.clock.valid {
		u.slot.Store(int64(u.link.planned))
	} else {
		u.slot.Store(noSlot)
	}
	return nil
}

func (u *UE) read(most int64) error {
	first, invalid := u.input.levels.samples == 0, u.input.levels.invalid
	jump, err := u.input.read(most)
	if err != nil {
		return err
	}
	if invalid == 0 && u.input.levels.invalid > 0 && u.carrier == 0 {
		u.fault("from here on, samples that are not finite numbers are read as 0")
	}
	if u.reportFaults(); jump != 0 {
		if u.carrier == 0 {
			u.fault("the radio's timestamps jumped, so samples were lost")
		}
		u.finishSearch()
	}
	if u.link != nil && (first || jump != 0) {
		u.link.resume(first || jump < 0)
		u.link.data.combiner.skip(nr.Slot(float64(jump) / float64(u.input.Rate) / u.link.clock.Start(1, 0).Seconds()))
	}
	return nil
}

// Slot returns the slot that the UE is planning, if it has timing. Slots count from the DFN 0 before
// it took that timing. Slot may be called from any goroutine.
func (u *UE) Slot() (nr.Slot, bool) {
	slot := u.slot.Load()
	return nr.Slot(slot), slot != noSlot
}

func (u *UE) process(x [][]complex64, at int64) error {
	if len(x[0]) == 0 {
		return nil
	}
	if u.link == nil {
		u.search(x, at)
		return nil
	}
	return u.link.process(x, at)
}

func (u *UE) search(x [][]complex64, at int64) {
	for _, s := range u.searchers {
		s.Push(x, at)
	}
}

func (u *UE) flushSearch() {
	for _, s := range u.searchers {
		s.Flush()
	}
}

// finishSearch searches all the samples so far, since none follow on from them.
func (u *UE) finishSearch() {
	if u.link != nil {
		u.link.searching = u.link.wantsSearch(u.link.received) || u.link.searching
		u.link.searchTo(math.MaxInt64)
	}
	u.flushSearch()
}

func (u *UE) end() error {
	for _, c := range u.carriers {
		if c.ended {
			continue
		}
		c.ended = true
		if err := c.process(c.input.flush()); err != nil {
			return err
		}
		c.finishSearch()
	}
	return io.EOF
}

// Run steps the UE until its samples or its duration end, or ctx is done.
func (u *UE) Run(ctx context.Context) error {
	for ctx.Err() == nil {
		if err := u.Step(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// Elapsed is how much of the radio's time has been read.
func (u *UE) Elapsed() time.Duration {
	return time.Duration(math.Round(float64(u.input.levels.samples) / float64(u.input.Rate) * 1e9))
}

func (u *UE) found(b ssb.Block) {
	l := u.link
	if l != nil && l.isOwn(b) {
		return
	}
	e := Event{
		Type: EventSSB, Dir: RX, When: When{b.MIB.DFN(), b.MIB.SlotIndex(), u.input.tick(b.Start)},
		Quality: Quality{b.SNR, b.RSRP, b.CFO}, SSB: SSB{Numerology: b.Numerology, ID: b.ID, MIB: b.MIB, Frequency: b.Frequency, PhaseTerm: b.PhaseTerm, Dialect: u.options.Dialect},
	}
	if u.examine(b); l == nil {
		u.emit(&e)
		return
	}
	slot := nr.Slot(b.MIB.SlotIndex())
	useful := b.Start + float64(l.clock.Samples(l.clock.UsefulStart(slot, 0)-l.clock.Start(slot, 0)))
	e.SSB.Blocks, e.Extension = 1+len(l.config.Sync.Repeats), l.extensions.measure(slot, 0, useful, l.config.Sync.Anchor(), e.Quality, l.config.Sync.CPE)
	u.emit(&e)
	l.synchronise(b)
}

func (u *UE) fault(reason string) {
	u.emit(&Event{Type: EventFault, When: When{Sample: u.input.first()}, Reason: reason})
}

// reportFaults passes on what the radio says has gone wrong.
func (u *UE) reportFaults() {
	for u.monitor != nil {
		f, ok := u.monitor.Fault()
		if !ok {
			return
		}
		u.radioFault(f)
	}
}

func (u *UE) radioFault(f radio.Fault) {
	u.emit(&Event{Type: EventFault, When: When{Sample: f.At}, Fault: f.Kind, Reason: faultReasons[f.Kind]})
	for _, c := range u.carriers {
		if f.Kind == radio.Unlocked && c.link != nil && c.link.selector != nil {
			c.link.selector.LoseGNSS()
		}
	}
}

var faultReasons = map[radio.FaultKind]string{
	radio.Overflow:  "overflow: the radio's samples were not read in time",
	radio.Underflow: "underflow: the radio ran out of samples within a burst",
	radio.Late:      "late: a burst reached the radio after its time, and was not sent",
	radio.Sequence:  "a packet was lost on its way to the radio",
	radio.Unlocked:  "the radio has lost its reference clock",
}

func (u *UE) emit(e *Event) {
	e.UE, e.Power.Relative = u.options.Name, e.Dir == TX && u.input.Radiates && !u.input.TxCalibrated
	e.Carrier, e.aggregated = u.carrier, len(u.carriers) > 1
	u.summary.count(e)
	if e.Type == EventPSCCH {
		u.pscchSNR += e.Quality.SNR
	}
	if u.options.Emit != nil {
		u.options.Emit(*e)
	}
}
