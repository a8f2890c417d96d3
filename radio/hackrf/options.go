package hackrf

import (
	"cmp"
	"strings"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/devargs"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/stream"
)

// A board's limits. Below the least rate its converters and filters are out of their range.
const (
	leastRate, mostRate = 8 * dsp.MHz, 20 * dsp.MHz
	wideRate            = 19.2 * dsp.MHz // the highest at which a slot is a whole number of samples
	widest              = 18.5 * dsp.MHz
	lowest, highest     = 1 * dsp.MHz, 7250 * dsp.MHz
)

var (
	rxGains = radio.Gain{Max: 102, Step: 2}
	txGains = radio.Gain{Max: 47, Step: 1}
)

type options struct {
	serial, rx, tx string
	rate           *dsp.Hz
	loOffset       dsp.Hz
	autoOffset     bool
	rxGain, txGain dsp.DB
	rxAmp, txAmp   bool
	ppm            *dsp.PPM
	external       bool
}

func parse(text string) (options, error) {
	a := devargs.Parse("hackrf", text)
	o := options{
		serial: a.Text("serial"), rx: a.Text("rx"), tx: a.Text("tx"),
		rate:     a.Hz("rate", leastRate, mostRate),
		rxGain:   devargs.Or(devargs.Number(a, "rx_gain", "dB", 0, rxGains.Max), 40),
		txGain:   devargs.Or(devargs.Number(a, "tx_gain", "dB", 0, txGains.Max), 24),
		rxAmp:    a.Word("rx_amp", "on", "off") == "on",
		txAmp:    a.Word("tx_amp", "on", "off") == "on",
		ppm:      devargs.Number[dsp.PPM](a, "ppm", "ppm", -200, 200),
		external: a.Word("clock_source", "auto", "external") == "external",
	}
	if o.autoOffset = strings.EqualFold(a.Text("lo_offset"), "auto"); !o.autoOffset {
		o.loOffset = devargs.Or(a.Hz("lo_offset", -widest/2, widest/2), 0)
	}
	if (o.rx == "") != (o.tx == "") || o.tx != "" && (o.serial != "" || o.tx == o.rx) {
		a.Fail("name one board with serial=, or a pair of two different ones with tx= and rx=")
	}
	return o, a.Err()
}

// tuning is how the boards are set for a request.
type tuning struct {
	rate, centre dsp.Hz // as they are meant to come out
	pass         dsp.Hz // the width around centre that the filter must pass
	ppm          dsp.PPM
}

func (o options) tuning(r radio.Request) (t tuning, err error) {
	offset := o.loOffset
	if o.autoOffset {
		offset = stream.Offset(r.Width)
	}
	t = tuning{rate: r.Rate, centre: r.Centre + offset, pass: r.Width + 2*max(offset, -offset), ppm: devargs.Or(o.ppm, 0)}
	for t.rate < leastRate {
		t.rate *= 2
	}
	if t.rate > mostRate || t.pass > 0.9*t.rate {
		t.rate = wideRate
	}
	switch t.rate = devargs.Or(o.rate, t.rate); {
	case r.Width > widest:
		err = devargs.Refuse("a HackRF passes at most %v, and the carrier is %v wide: use a channel of 10 MHz, such as n47-10mhz, or 20 MHz at 30 kHz", widest, r.Width)
	case t.pass > min(t.rate, widest):
		err = devargs.Refuse("a band of %v with the oscillator %v off does not fit a HackRF's rate of %v", r.Width, offset, t.rate)
	case t.centre < lowest || t.centre > highest:
		err = devargs.Refuse("a HackRF tunes from %v to %v, and not to %v", lowest, highest, t.centre)
	case max(r.Antennas, r.TxAntennas) > 1:
		err = devargs.Refuse("a HackRF has one antenna, and two layers or two ports need two")
	}
	return t, err
}

// corrected is what to ask a board for, so that its one oscillator's error gives f.
func (t tuning) corrected(f dsp.Hz) float64 { return float64(f) / (1 + float64(t.ppm)/1e6) }

// serials says which board receives and which sends. Alone, one that sends cannot hear.
func (o options) serials(r radio.Request) (rx, tx string, hears bool) {
	return cmp.Or(o.rx, o.serial), cmp.Or(o.tx, o.serial), r.TxAntennas == 0 || o.rx != ""
}
