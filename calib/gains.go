package calib

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/calfile"
	"github.com/slphy/slphy/internal/iq"
	"github.com/slphy/slphy/internal/peaks"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
)

const (
	// caution keeps the power under the class in spite of the errors of measuring.
	caution dsp.DB = 0.05
	// maxTrim is the most that the digital scale adds, to make up for a gain step that falls short.
	maxTrim dsp.DB = 3
)

// gains turns power into a gain setting and a digital scale.
type gains struct {
	amplifier radio.Amplifier // nil if the gains are fixed
	class     nr.DBm
	scale     dsp.DB
	// home is what Attach chose. The level is that of a burst at calfile.Level, and means nothing
	// without a power meter's reading.
	home struct {
		setting dsp.DB
		level   nr.DBm
	}
	powers, halves [512]float32
}

// sends is false for a radio that was opened without its transmitter, and needs no notes on it.
func (c *corrected) sends() bool {
	_, tx := c.Gains()
	return c.amplifier == nil || c.info.TxAntennas > 0 || tx != radio.Gain{}
}

func (c *corrected) Gains() (rx, tx radio.Gain) {
	if c.amplifier == nil {
		return rx, tx
	}
	return c.amplifier.Gains()
}

// steps returns the transmitter's measured settings.
func (c *corrected) steps() calfile.Steps {
	if c.file.Loop == nil {
		return calfile.Steps{{Setting: c.file.Power.Gain}}
	}
	return c.file.Loop.TX.Steps
}

// level is the power of a burst at calfile.Level, at a gain setting and without the digital scale.
func (c *corrected) level(setting dsp.DB) nr.DBm {
	level, _ := c.steps().At(setting)
	if p := c.file.Power; p != nil {
		metered, _ := c.steps().At(p.Gain)
		return p.FullScale.Plus(calfile.Level + level - metered)
	}
	return nr.DBm(level)
}

// setPower picks the weakest measured setting that reaches the class, which leaves the digital
// scale as near to 0 dB as it can be.
func (c *corrected) setPower(class nr.DBm) error {
	for i := range c.halves {
		c.halves[i] = 0.5
	}
	_, tx := c.Gains()
	if c.class, c.home.setting = class, tx.Value; c.file.Power == nil {
		if c.file.Loop != nil {
			c.home.level = c.level(tx.Value)
		}
		return nil
	}
	target := class.Plus(-caution)
	if tx.Step > 0 {
		best := c.file.Power.Gain
		if _, measured := c.steps().At(best); measured {
			for _, s := range c.steps() {
				if this, that := c.level(s.Setting), c.level(best); this >= target && this < that || that < target && this > that {
					best = s.Setting
				}
			}
		}
		if err := c.amplifier.SetTxGain(best); err != nil {
			return err
		}
		_, tx = c.Gains()
	}
	level := c.level(tx.Value)
	c.home.setting, c.home.level = tx.Value, min(level, target)
	c.scale, c.info.TxCalibrated = dsp.DB(c.home.level-level), level >= target
	return nil
}

// SetTxGain trims the digital scale, so that the power moves by just as much as the setting. With a
// power meter's reading, it never rises above what Attach chose.
func (c *corrected) SetTxGain(g dsp.DB) error {
	if c.amplifier == nil {
		return nil
	}
	if c.file.Power != nil {
		g = min(g, c.home.setting)
	}
	if err := c.amplifier.SetTxGain(g); err != nil {
		return err
	}
	if _, tx := c.Gains(); c.file.Loop != nil || c.file.Power != nil {
		c.scale = min(dsp.DB(c.home.level.Plus(tx.Value-c.home.setting)-c.level(tx.Value)), maxTrim)
	}
	return nil
}

func (c *corrected) SetRxGain(g dsp.DB) error {
	if c.amplifier == nil {
		return nil
	}
	defer c.followRxGain()
	return c.amplifier.SetRxGain(g)
}

// followRxGain works out what depends on the receiver's gain.
func (c *corrected) followRxGain() {
	l := c.file.Loop
	if l == nil {
		return
	}
	rx, _ := c.Gains()
	m := l.RX.Map()
	if math.Abs(float64(rx.Value-l.RX.Gain)) > 0.01 {
		m.DC = 0 // it is another at each gain
	}
	c.rx = m.Inverse()
	if c.file.Power != nil && l.Loss != nil {
		loop, measured := l.RX.Steps.At(rx.Value)
		_, metered := l.TX.Steps.At(c.file.Power.Gain)
		c.info.RxFullScale, c.info.RxCalibrated = dsp.DB(c.level(l.TX.Gain))-calfile.Level-*l.Loss-loop, measured && metered
	}
}

// scaled adds the digital scale to a map. A burst x that would clip gets less.
func (g *gains) scaled(m iq.Map, x []complex64) iq.Map {
	var peak float32
	for i := 0; i < len(x); i += len(g.powers) {
		n := min(len(x)-i, len(g.powers))
		dsp.Power(g.powers[:n], x[i:])
		peak = max(peak, peaks.MaxWeightedSum(g.powers[:n], g.powers[:n], g.halves[:n]))
	}
	abs := func(x complex64) float64 { return math.Sqrt(dsp.Abs2(x)) }
	scale := dsp.Real(min(g.scale.Amplitude(), (1-abs(m.DC))/(math.Sqrt(float64(peak))*(abs(m.Gain)+abs(m.Image)))))
	return iq.Map{Gain: m.Gain * scale, Image: m.Image * scale, DC: m.DC}
}
