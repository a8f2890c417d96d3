package pssch

import (
	"errors"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/internal/polar"
	"github.com/slphy/slphy/internal/seq"
	"github.com/slphy/slphy/phy/ldpc"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/pscch"
	"github.com/slphy/slphy/phy/sci"
)

// errSCI2 is for a second-stage SCI that cannot be read.
var errSCI2 = errors.New("the second-stage SCI's CRC failed")

// Measurement describes a received PSSCH.
type Measurement struct {
	Delay float64 // the mean, in symbols
	Turn  float64 // of the phase, from one symbol to the next
	// Steady says that the turn is a frequency error, which fading does not explain.
	Steady bool
	SNR    nr.DB // Es/N0 per resource element and antenna, over all layers
	RSRP   nr.DB // dBFS per resource element over all layers, on the best antenna
	RSSI   nr.DB // dBFS in one of its sub-channels, on the best antenna
}

// Soft is a transmission's descrambled soft bits, as ldpc.Combine takes them.
type Soft struct {
	Planes []int8
	Stride int
	Code   ldpc.Code
	Rate   ldpc.Rate
	// EVM is the RMS distance from the nearest point, over the RMS of the constellation. It reads
	// low once noise carries symbols over to their neighbours.
	EVM float64
}

// Receiver reads one PSSCH at a time: Measure, then ReadSCI2, then ReadData.
type Receiver struct {
	*estimator
	equaliser
	control *pscch.Encoder
	code    *polar.Code
	decoder *polar.Decoder

	payload  sci.Bits
	masks    []byte
	soft     []float32
	demapper demapper
}

// NewReceiver returns a receiver for a pool.
func NewReceiver(p *sci.Pool, antennas int) *Receiver {
	y := newLayout(p)
	r := &Receiver{estimator: newEstimator(&y, antennas), equaliser: newEqualiser(maxSymbols * y.mostWidth()), control: pscch.NewEncoder(p), code: newSCI2Code(p)}
	r.decoder, r.masks, r.soft = polar.NewDecoder(r.code), make([]byte, polar.MaxCodedBits/2), make([]float32, polar.MaxCodedBits)
	r.demapper = newDemapper(y.mostWidth())
	return r
}

// Measure estimates the channel of the PSSCH that goes with a PSCCH. It fails if the first-stage SCI
// describes none that can be read.
func (r *Receiver) Measure(grids []ofdm.Grid, t *sci.Transmission, found *pscch.Detection) (m Measurement, err error) {
	control, err := r.set(t, r.control)
	if err != nil {
		return m, err
	}
	r.estimate(grids, control, found)
	var signal, noise float64
	for a := range grids {
		signal, noise = signal+r.signal[a], noise+r.noise[a]
	}
	return Measurement{
		Delay: r.delay, Turn: r.time.measured, Steady: r.time.turn != 0,
		SNR: dsp.ToDB(signal / noise), RSRP: dsp.ToDB(max(r.signal[0], r.signal[1])),
		RSSI: dsp.ToDB(ofdm.Power(grids, r.pool.Allocation(r.place), r.first, r.end) / float64(r.pool.Cells(r.place).Count())),
	}, nil
}

// ReadSCI2 equalises the same grids and fills in t.SCI2. It returns the payload.
func (r *Receiver) ReadSCI2(grids []ofdm.Grid, t *sci.Transmission) (*sci.Bits, error) {
	r.match(grids)
	err := r.readSCI2(t)
	// Where the PSCCH fills the pattern's first symbol, a sender may count from there all the same.
	if err != nil && r.firstDMRS != r.dmrs.first() {
		r.firstDMRS = r.dmrs.first()
		if r.ptrs != 0 {
			r.match(grids)
		}
		err = r.readSCI2(t)
	}
	return &r.payload, err
}

func (r *Receiver) readSCI2(t *sci.Transmission) error {
	r.payload.Len = r.pool.Len2(&t.SCI1)
	if r.placeSCI2() != nil || r.code.Resize(r.payload.Len, 2*len(r.sci2)) != nil {
		return sci.ErrNoRoom
	}
	soft, masks := r.soft[:2*len(r.sci2)], scrambling(r.masks[:len(r.sci2)], departure.Set(r.pool.Dialect).SCI2Init(r.nID), 2)
	first, last := r.matched[0], r.matched[r.layers-1] // one layer counts twice, which the decoder does not mind
	for i, at := range r.sci2 {
		soft[2*i], soft[2*i+1] = seq.Descramble(first[at]+last[at], masks[i])
	}
	if !r.decoder.Decode(r.payload.Slice(), soft) {
		return errSCI2
	}
	t.SCI2 = r.pool.Unpack2(&t.SCI1, &r.payload)
	return nil
}

// ReadData returns the data's soft bits, valid until the next transmission is read.
func (r *Receiver) ReadData(t *sci.Transmission) (Soft, error) {
	if err := r.placeData(t); errors.Is(err, sci.ErrNoRoom) {
		return Soft{}, err
	}
	if r.layers > 1 {
		r.separate()
	}
	rate := r.rate(t.SCI2.RV)
	r.demapper.start(rate, departure.Set(r.pool.Dialect).DataInit(r.nID))
	for _, run := range r.data {
		r.demapper.add(&r.equaliser, run)
	}
	soft := r.demapper.finish()
	soft.Code = r.layout.code()
	return soft, nil
}
