package calfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/slphy/slphy/dsp"
)

// Limits of what a file may hold.
const (
	MaxDelay            = 5e-3   // s, either way
	MaxSettling         = 200e-6 // s
	MaxError    dsp.PPM = 100
	maxDB               = 200
	maxSteps            = 512
	// worstMixer bounds DC in dBFS and the image in dBc. Their correction must leave room for the signal.
	worstMixer dsp.DB = -12
)

func within[T ~float64 | ~int](name string, value, low, high T) error {
	switch {
	case math.IsNaN(float64(value)):
		return fmt.Errorf("%s is missing", name)
	case value < low || value > high:
		return fmt.Errorf("%s is %.6g; allowed: %.6g to %.6g", name, float64(value), float64(low), float64(high))
	}
	return nil
}

func (f *File) check() error {
	if err := within("rateHz", f.Rate, 1e5, 1e10); err != nil {
		return err
	}
	var errs []error
	if l, rate := f.Loop, float64(f.Rate); l != nil {
		errs = append(errs, within("loop.centreHz", l.Centre, 1, 1e12), within("loop.delaySamples", l.Delay, -MaxDelay*rate, MaxDelay*rate),
			within("loop.settlingSamples", l.Settling, 0, int(MaxSettling*rate)), l.TX.check("loop.tx"), l.RX.check("loop.rx"))
		if l.Loss != nil {
			errs = append(errs, within("loop.attenuationDb", *l.Loss, 0, maxDB))
		}
	}
	if f.Frequency != nil {
		errs = append(errs, within("frequency.errorPpm", f.Frequency.Error, -MaxError, MaxError))
	}
	if p := f.Power; p != nil {
		errs = append(errs, within("power.centreHz", p.Centre, 1, 1e12), within("power.txGainDb", p.Gain, -maxDB, maxDB), within("power.fullScaleDbm", p.FullScale, -maxDB, maxDB))
	}
	return errors.Join(errs...)
}

func (p *Path) check(name string) error {
	err := errors.Join(within(name+".gainDb", p.Gain, -maxDB, maxDB), within("the number of "+name+".steps", len(p.Steps), 1, maxSteps),
		within(name+".dc in dBFS", p.DC.DB(), dsp.ToDB(0), worstMixer), within(name+".image in dBc", p.Image.DB(), dsp.ToDB(0), worstMixer))
	for i, s := range p.Steps {
		err = cmp.Or(err, within(name+".steps.settingDb", s.Setting, -maxDB, maxDB), within(name+".steps.loopDb", s.Loop, -maxDB, maxDB))
		if err == nil && i > 0 && s.Setting <= p.Steps[i-1].Setting {
			err = fmt.Errorf("%s.steps must rise, but %g dB follows %g dB", name, s.Setting, p.Steps[i-1].Setting)
		}
	}
	return err
}
