package bench

import (
	"runtime"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/ue"
)

// stopwatch is a radio that times the way from the end of a PSSCH to the burst that answers it.
type stopwatch struct {
	loop
	hasPSSCH []bool // by slot
	heard    time.Time
	took     time.Duration
	bursts   int
}

func (s *stopwatch) Read(antennas [][]complex64) (int, radio.Tick, error) {
	n, at, err := s.loop.Read(antennas)
	slot := radio.Tick(len(s.samples[0]) / len(s.hasPSSCH))
	if guard := slot - slot/14; at%slot < guard && at%slot+radio.Tick(n) >= guard && s.hasPSSCH[int(at/slot)%len(s.hasPSSCH)] {
		s.heard = time.Now()
	}
	return n, at, err
}

func (s *stopwatch) Write(burst [][]complex64, _ radio.Tick) error {
	if isSSB := len(burst[0]) > 4*s.info.Chunk; !isSSB {
		s.took, s.bursts = time.Since(s.heard), s.bursts+1
	}
	return nil
}

// answer times a sync source from a PSSCH's last sample to its PSFCH. A UE plans that burst only when it is due,
// so the radio's lead is as long as the gap allows.
func answer(name string, subchannels int) Case {
	r := &stopwatch{}
	return Case{Name: name, Took: &r.took, Setup: func() (func(), error) {
		c, samples, _, err := Pool{[]string{"mcs=27", EverySlot}, 1, subchannels, true}.Samples()
		if err != nil {
			return nil, err
		}
		const symbol, gap = 30720 / 28, 2*14 + 1 + 11 // in samples; in symbols
		*r = stopwatch{loop: loop{info: radio.Info{Rate: c.Carrier.SampleRate(), Antennas: 1, Chunk: symbol, Lead: (gap - 3) * symbol}, samples: samples}}
		rules := sched.NewRules(c.Config)
		for slot := range nr.Slot(PoolLength.Milliseconds() << c.Carrier.Mu) {
			_, inPool := rules.Slots.Index(slot)
			r.hasPSSCH = append(r.hasPSSCH, inPool && !rules.Feedback.HasPSFCH(slot))
		}
		u, err := ue.New(c, r, ue.Options{Role: configs.RoleSyncRef})
		for err == nil && u.Elapsed() < PoolLength {
			err = u.Step()
		}
		if err != nil {
			return nil, err
		}
		if s := u.Summary(); s.PSSCHFailed+s.Drops > 0 || s.PSFCHSent == 0 {
			return nil, errUndecoded
		}
		return func() {
			// A real radio makes the UE wait between answers. Without a pause, Go would stop it by a signal every 10 ms.
			runtime.Gosched()
			for before := r.bursts; r.bursts == before; {
				_ = u.Step() // a loop never fails or ends
			}
		}, nil
	}}
}
