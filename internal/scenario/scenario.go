// Package scenario runs UEs on the simulated air.
package scenario

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/sim"
	"github.com/slphy/slphy/ue"
)

// commonLoss is on every link, so that several UEs together stay within full scale.
const commonLoss nr.DB = 10

// noiseDensity, in dBm per hertz, is thermal noise with a noise figure of 9 dB. It ties what UEs
// measure in dBm to the scenario's SNR.
const noiseDensity nr.DB = -165

// epoch is when the air starts, for UEs with GNSS. It is the start of a DFN cycle.
var epoch = time.Unix(1700000128, 0)

// Run is a scenario in progress.
type Run struct {
	UEs []*ue.UE
	// Overhear, if set, is shown all that each UE reads, by its place in UEs and on its own clock.
	Overhear func(ue int, antennas [][]complex64, at radio.Tick)

	scenario    *configs.Scenario
	air         *sim.Air
	radios      []*sim.Radio
	steps       map[*sim.Radio]func() error
	noise       float64
	fullScale   nr.DB // dBm
	interferers []*interferer
	collisions  collisions
}

// AirConfig returns the air for a carrier. A step of two symbols leaves a UE time to answer.
func AirConfig(c nr.Carrier, seed uint64) sim.Config {
	return sim.Config{Rate: c.SampleRate(), Centre: c.Centre, Chunk: 2 * c.FFTSize(), Seed: seed}
}

// Noise is the power per sample at which a signal of a level in dBFS, spread over some PRBs, has an
// Es/N0 of snr.
func Noise(c nr.Carrier, level nr.DB, prbs int, snr nr.DB) float64 {
	return (level - snr).Power() * float64(c.FFTSize()) / float64(prbs*nr.SubcarriersPerPRB)
}

// New sets a scenario up. With a duration of 0 it runs until it is stopped.
func New(s *configs.Scenario, seed uint64, emit func(ue.Event)) (*Run, error) {
	first := s.UEs[0].Config
	stream, air := first.Stream(), AirConfig(first.Carrier, seed)
	oversampling := float64(stream.Rate / air.Rate)
	air.Rate, air.Centre, air.Chunk = stream.Rate, stream.Centre, int(float64(air.Chunk)*oversampling)
	r := &Run{scenario: s, air: sim.New(air), steps: map[*sim.Radio]func() error{}}
	r.noise = Noise(first.Carrier, ue.Backoff-commonLoss, nr.SSBPRBs, s.SNR) * oversampling
	r.fullScale = noiseDensity + dsp.ToDB(float64(stream.Rate)/r.noise)
	for _, u := range s.UEs {
		if err := r.addUE(u, seed, emit); err != nil {
			return nil, err
		}
	}
	for _, l := range s.Links {
		a, b, link := r.radios[l.Between[0]], r.radios[l.Between[1]], sim.Link{Loss: commonLoss + l.Loss, Delay: l.Delay, Fading: l.Fading}
		r.air.Connect(a, b, link)
		r.air.Connect(b, a, link)
	}
	for i, c := range s.Interferers {
		r.interferers = append(r.interferers, newInterferer(c, r.air.Add(sim.Device{SendOnly: true}), nr.DB(c.Level)-r.fullScale, seed+uint64(i)))
	}
	return r, nil
}

func (r *Run) addUE(u configs.ScenarioUE, seed uint64, emit func(ue.Event)) error {
	d := sim.Device{Error: u.Error, Start: u.Start, Antennas: u.Antennas}
	if u.GNSS {
		d.Epoch = epoch
	}
	device := r.add(d)
	var cell *station
	o := ue.Options{Name: u.Name, Role: u.Role, Seed: seed, Emit: func(e ue.Event) {
		if r.collisions.see(&e); e.Type == ue.EventUplinkReport && cell != nil {
			cell.read(&e.Report)
		}
		emit(e)
	}}
	if end := r.end(u); end > 0 {
		if o.Duration = end - u.Start; o.Duration <= 0 {
			_ = device.Close() // it would start after the end; this cannot fail
		}
	}
	one, err := ue.New(u.Config, &overheard{Radio: device, run: r, ue: len(r.UEs)}, o)
	if err != nil {
		return err
	}
	r.UEs, r.steps[device] = append(r.UEs, one), one.Step
	if u.Config.BaseStation.Period > 0 && u.Role != configs.RoleListen {
		cell = &station{config: u.Config, ue: one, random: rand.New(rand.NewPCG(seed, uint64(len(r.UEs))))}
		r.steps[device] = func() error { return cmp.Or(one.Step(), cell.step()) }
	}
	return nil
}

// Collisions is how many PSSCHs have shared a slot and a PRB with another.
func (r *Run) Collisions() int { return r.collisions.count }

func (r *Run) end(u configs.ScenarioUE) time.Duration {
	if u.Stop > 0 && (r.scenario.Duration == 0 || u.Stop < r.scenario.Duration) {
		return u.Stop
	}
	return r.scenario.Duration
}

func (r *Run) add(d sim.Device) *sim.Radio {
	d.Noise, d.FullScale = r.noise, r.fullScale
	if channels := r.scenario.UEs[0].Config.Stream().Channels; channels > 1 {
		d.Antennas, d.Separate = channels, true
	}
	added := r.air.Add(d)
	for _, other := range r.radios {
		r.air.Connect(added, other, sim.Link{Loss: commonLoss, Fading: r.scenario.Fading})
		r.air.Connect(other, added, sim.Link{Loss: commonLoss, Fading: r.scenario.Fading})
	}
	r.radios = append(r.radios, added)
	return added
}

// Record adds a receiver with a perfect clock, and passes on all that it hears.
func (r *Run) Record(write func(antennas [][]complex64, at radio.Tick) error) {
	probe := r.add(sim.Device{})
	info := probe.Info()
	buf, left := make([][]complex64, info.Antennas), int(r.scenario.Duration.Seconds()*float64(info.Rate)+0.5)
	for a := range buf {
		buf[a] = make([]complex64, info.Chunk)
	}
	r.steps[probe] = func() error {
		if r.scenario.Duration == 0 {
			left = info.Chunk
		} else if left == 0 {
			return io.EOF
		}
		cut := func(n int) {
			for a := range buf {
				buf[a] = buf[a][:n]
			}
		}
		cut(min(left, info.Chunk))
		n, at, err := probe.Read(buf)
		if err != nil {
			return err
		}
		cut(n)
		left -= n
		return write(buf, at)
	}
}

// Step moves the radio that is furthest behind. It returns the time reached, and io.EOF at the end.
func (r *Run) Step() (time.Duration, error) {
	next := r.air.Next()
	if next == nil {
		return r.scenario.Duration, io.EOF
	}
	for _, i := range r.interferers {
		if err := i.send(next.Now()); err != nil {
			return next.Now(), err
		}
	}
	err := r.steps[next]()
	if errors.Is(err, io.EOF) {
		err = next.Close()
	}
	return next.Now(), err
}

// Finish steps to the end or until ctx is done. progress, if not nil, is told each time reached.
func (r *Run) Finish(ctx context.Context, progress func(time.Duration)) error {
	for ctx.Err() == nil {
		now, err := r.Step()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if progress != nil {
			progress(now)
		}
	}
	return ctx.Err()
}
