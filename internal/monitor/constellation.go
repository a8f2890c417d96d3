package monitor

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/pscch"
	"github.com/slphy/slphy/phy/pssch"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/ue"
)

const (
	mostPoints = 2000
	pointScale = 8192                   // steps in a unit
	holdOff    = 200 * time.Millisecond // between a live run's catches
)

// Constellation is the equalised data of a received PSSCH.
type Constellation struct {
	UE       string  `json:"ue"`
	Sender   string  `json:"sender,omitempty"`
	SourceID int     `json:"sourceId"`
	Slot     string  `json:"slot"`
	Seconds  float64 `json:"seconds"`
	MCS      int     `json:"mcs"`
	Order    int     `json:"order"`
	CRCOK    bool    `json:"crcOk"`
	EVM      float64 `json:"evmPercent"`
	SNR      nr.DB   `json:"snrDb"`
	Scale    int     `json:"scale"`
	Points   []byte  `json:"points"` // I and Q in turn, each a little-endian int16 that is Scale for 1

	made time.Time
}

// collectPoints turns a catch into a constellation, and arms the scope again.
func (s *station) collectPoints(live bool) {
	c := s.scope
	if c.armed.Load() {
		return
	}
	if e := &c.event; c.fresh {
		c.fresh = false
		if points := s.equalise(e); points != nil {
			s.points = &Constellation{
				UE: s.Name, SourceID: e.PSSCH.SourceID, Slot: s.Config.Carrier.FormatSlot(s.Config.Carrier.Join(e.DFN, e.Slot)), Seconds: s.seconds(e.Sample),
				MCS: e.PSCCH.MCS, Order: e.PSSCH.Size.Order, CRCOK: e.PSSCH.CRCOK, EVM: finite(100 * e.PSSCH.EVM), SNR: finite(e.Quality.SNR),
				Scale: pointScale, Points: pack(points), made: time.Now(),
			}
		}
	}
	if !live || s.points == nil || time.Since(s.points.made) > holdOff {
		c.armed.Store(true)
	}
}

func pack(points []complex64) []byte {
	out := make([]byte, 0, 4*len(points))
	for _, z := range points {
		// Those off the chart are left out, since they would pile up on its edge.
		if i, q := math.Round(pointScale*float64(real(z))), math.Round(pointScale*float64(imag(z))); max(math.Abs(i), math.Abs(q)) <= math.MaxInt16 {
			out = binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16(out, uint16(int16(i))), uint16(int16(q)))
		}
	}
	return out
}

func (s *station) equalise(e *ue.Event) []complex64 {
	c, antennas, centre := s.carriers[e.Carrier], s.scope.caught, cmp.Or(s.radio.Centre, s.Config.Stream().Centre)
	if s.Config.OnChannels && len(s.carriers) > 1 && e.Carrier < len(antennas) {
		antennas, centre = antennas[e.Carrier:][:1], c.Carrier.Centre
	}
	// The samples are as the radio gave them, before the UE zeroed those that are not numbers.
	if e.PSCCH.Layers > len(antennas) || slices.ContainsFunc(antennas, func(x []complex64) bool { return !(dsp.Energy(x) < 1e20) }) {
		return nil
	}
	if c.receiver == nil {
		c.receiver = newReceiver(c, s.radio.Rate, c.Carrier.Centre-centre, len(antennas), len(antennas[0]))
	}
	// Some senders leave out the phase term of TS 38.211 5.4. The second-stage SCI's CRC tells which.
	for range 2 {
		if points := c.receiver.read(antennas, float64(s.scope.lead)+e.PSSCH.Late.Seconds()*float64(s.radio.Rate), e); points != nil {
			return points
		}
		c.receiver.omitsTerm = !c.receiver.omitsTerm
	}
	return nil
}

// receiver reads a PSSCH a second time, with the timing and the frequency error that the UE found, so
// that the run itself spends nothing on it.
type receiver struct {
	*carrier
	sampling    ofdm.Sampling
	step        float64
	converter   *dsp.Converter
	demodulator *ofdm.Demodulator
	grids       []ofdm.Grid
	pssch       map[bool]*pssch.Receiver // by whether it is from the second starting symbol
	omitsTerm   bool
	points      []complex64
}

func newReceiver(c *carrier, rate, offset nr.Hz, antennas, length int) *receiver {
	r := &receiver{carrier: c, step: 1, grids: ofdm.NewGrids(c.Carrier, antennas), pssch: map[bool]*pssch.Receiver{}}
	var filter *dsp.Interpolator
	var fits bool
	if r.sampling, fits = ofdm.SamplingAt(c.Carrier.Numerology, rate); !fits || rate < c.Carrier.Width() {
		r.sampling.Size = c.Carrier.FFTSize()
		r.step = float64(rate / r.sampling.Rate())
		filter = dsp.NewRateInterpolator(r.step)
	}
	r.converter = dsp.NewConverter(-float64(offset/rate), r.step, filter, length)
	r.demodulator = ofdm.NewDemodulator(r.sampling.Size, c.Carrier.Subcarrier(0), c.Carrier.BWPSize*nr.SubcarriersPerPRB)
	for i, p := range c.Data.Starts() {
		r.pssch[i > 0] = pssch.NewReceiver(p, antennas)
	}
	return r
}

// read returns the symbols of the PSSCH whose slot begins at a place in the samples, or nil.
func (r *receiver) read(antennas [][]complex64, start float64, e *ue.Event) []complex64 {
	p, t := r.transmission(e)
	r.demodulator.Tune(float64(e.Quality.CFO / r.sampling.Rate()))
	for a, x := range antennas {
		if x, _ = r.converter.Push(x, 0); !r.demodulate(&r.grids[a], x, start/r.step, p, &t) {
			return nil
		}
	}
	// A channel cannot be estimated from a stretch of zeros.
	for l := p.StartSymbol + 1; l < p.StartSymbol+p.Duration(t.HasPSFCH); l++ {
		if ofdm.Power(r.grids, p.Allocation(p.Place(&t)), l, l+1) < 1e-20 {
			return nil
		}
	}
	data := r.pssch[t.Second]
	if _, err := data.Measure(r.grids, &t, &pscch.Detection{}); err != nil {
		return nil
	}
	if _, err := data.ReadSCI2(r.grids, &t); err != nil {
		return nil
	}
	if _, err := data.ReadData(&t); err != nil {
		return nil
	}
	r.points = data.Points(r.points[:0], mostPoints)
	return r.points
}

func (r *receiver) demodulate(g *ofdm.Grid, x []complex64, start float64, p *sci.Pool, t *sci.Transmission) bool {
	s := r.sampling
	for l := p.StartSymbol; l < p.StartSymbol+p.Duration(t.HasPSFCH); l++ {
		useful := start + (s.UsefulStart(t.Slot, l)-s.Start(t.Slot, 0)).Seconds()*float64(s.Rate())
		at := int(useful) - s.Samples(s.CP())/2
		if at < 0 || at+s.Size > len(x) {
			return false
		}
		if r.demodulator.Demodulate(g[l], x[at:][:s.Size], int64(at), useful-float64(at)); !r.omitsTerm {
			dsp.Scale(g[l], g[l], dsp.Phasor(-ofdm.Turns(s.Numerology, r.Carrier.Centre, t.Slot, l)))
		}
	}
	return true
}
