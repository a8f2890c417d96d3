package analysis

import (
	"github.com/mjibson/go-dsp/window"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/dsp/fft"
	"github.com/slphy/slphy/internal/peaks"
)

const (
	overviewBins    = 512
	overviewColumns = 1024
	// mostAveraged transforms make one spectrum. A column that spans more holds the peak of those, so
	// that a short burst shows in a long stream.
	mostAveraged = 4
	noiseBins    = 1.5  // the bandwidth of the Hann window
	silence      = -150 // dBFS
)

// overview is the spectrum of a stream over time.
type overview struct {
	rate         dsp.Hz
	plan         *fft.Plan
	taper        []complex64
	block, bins  []complex64
	filled       int   // samples in block
	next         int64 // the sample after them
	power, group []float32
	grouped      int
	column       int64 // that the group is for

	span    int64 // samples in a column
	columns []column
	sum     []float64 // of all spectra
	spectra float64
}

// column is a stretch of time.
type column struct {
	bins            []float32
	energy, spectra float64
}

func newOverview(rate dsp.Hz) *overview {
	o := &overview{
		rate: rate, plan: fft.Forward(overviewBins), taper: dsp.Make(overviewBins), block: dsp.Make(overviewBins), bins: dsp.Make(overviewBins),
		power: make([]float32, overviewBins), group: make([]float32, overviewBins), sum: make([]float64, overviewBins), span: overviewBins,
	}
	// A tone reads at its power, and noise at that in noiseBins.
	for i, w := range window.Hann(overviewBins + 1)[:overviewBins] {
		o.taper[i] = dsp.Real(2 * w / overviewBins)
	}
	return o
}

// add takes the samples from an index, counted from the stream's first.
func (o *overview) add(x []complex64, at int64) {
	if at != o.next {
		o.filled = 0
	}
	for o.next = at; len(x) > 0; {
		n := copy(o.block[o.filled:], x)
		if x, o.filled, o.next = x[n:], o.filled+n, o.next+int64(n); o.filled == overviewBins {
			o.filled = 0
			o.transform(max(o.next-overviewBins, 0))
		}
	}
}

func (o *overview) transform(at int64) {
	if o.grouped == mostAveraged || at/o.span != o.column {
		o.flush()
	}
	for at/o.span >= overviewColumns {
		o.widen()
	}
	dsp.Mul(o.block, o.block, o.taper)
	o.plan.Transform(o.bins, o.block)
	dsp.Power(o.power, o.bins)
	peaks.AddPowers(o.group, o.power)
	o.column, o.grouped = at/o.span, o.grouped+1
}

func (o *overview) flush() {
	if o.grouped == 0 {
		return
	}
	for int64(len(o.columns)) <= o.column {
		o.columns = append(o.columns, column{bins: make([]float32, overviewBins)})
	}
	c, scale, energy := &o.columns[o.column], 1/float32(o.grouped), 0.0
	for k, p := range o.group {
		if o.sum[k], energy = o.sum[k]+float64(p), energy+float64(p); p*scale > c.bins[k] {
			c.bins[k] = p * scale
		}
	}
	c.energy, c.spectra = c.energy+energy/noiseBins, c.spectra+float64(o.grouped)
	o.spectra, o.grouped = o.spectra+float64(o.grouped), 0
	clear(o.group)
}

func (o *overview) widen() {
	for i, c := range o.columns {
		into := &o.columns[i/2]
		if i%2 == 0 {
			*into = c
			continue
		}
		into.energy, into.spectra = into.energy+c.energy, into.spectra+c.spectra
		for k, p := range c.bins {
			if o.span < mostAveraged*overviewBins {
				into.bins[k] = (into.bins[k] + p) / 2
			} else {
				into.bins[k] = max(into.bins[k], p)
			}
		}
	}
	o.columns, o.span = o.columns[:(len(o.columns)+1)/2], 2*o.span
}

// Overview is the spectrum and the spectrogram, from the lowest frequency up.
type Overview struct {
	Resolution  dsp.Hz   `json:"resolution"`
	Mean        []Number `json:"mean"` // dBFS
	Peak        []Number `json:"peak"`
	Column      float64  `json:"column"` // seconds
	Peaks       bool     `json:"peaks"`  // a column holds the peak of several spectra
	Power       []Number `json:"power"`  // of each column
	Spectrogram []byte   `json:"spectrogram"`
}

func (o *overview) result() Overview {
	o.flush()
	r := Overview{Resolution: noiseBins * o.rate / overviewBins, Column: float64(o.span) / float64(o.rate), Peaks: o.span > mostAveraged*overviewBins, Power: []Number{}, Spectrogram: []byte{}}
	peak := make([]float32, overviewBins)
	for _, c := range o.columns {
		r.Power = append(r.Power, number(max(dsp.ToDB(c.energy/max(c.spectra, 1)), silence)))
		for i := range c.bins {
			p := c.bins[(i+overviewBins/2)%overviewBins]
			r.Spectrogram, peak[i] = append(r.Spectrogram, level(float64(p))), max(peak[i], p)
		}
	}
	for i, p := range peak {
		r.Mean = append(r.Mean, number(max(dsp.ToDB(o.sum[(i+overviewBins/2)%overviewBins]/max(o.spectra, 1)), silence)))
		r.Peak = append(r.Peak, number(max(dsp.ToDB(float64(p)), silence)))
	}
	return r
}
