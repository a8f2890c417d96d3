package pssch

import (
	"errors"
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/internal/polar"
	"github.com/slphy/slphy/internal/seq"
	"github.com/slphy/slphy/phy/ldpc"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/pscch"
	"github.com/slphy/slphy/phy/sci"
)

var errShortData = errors.New("the data is shorter than the transport block: pad it to the pool's SizeOf")

// unit is half the distance between neighbouring points, at a mean power of 1.
func unit(order int) float64 { return math.Sqrt(1.5 / float64(int(1)<<order-1)) }

// constellations maps a symbol's bits, the first one lowest, to its value (TS 38.211 5.1).
var constellations = func() (c [9][256]complex64) {
	for order := 2; order <= 8; order += 2 {
		axis := func(bits int) float32 {
			v := 0
			for b, size := order-2, 1; b >= 0; b, size = b-2, 2*size {
				v = (1 - 2*(bits>>b&1)) * (size - v)
			}
			return float32(float64(v) * unit(order))
		}
		for bits := range 1 << order {
			c[order][bits] = complex(axis(bits), axis(bits>>1))
		}
	}
	return c
}()

func newSCI2Code(p *sci.Pool) *polar.Code {
	channel := polar.SCI2
	if !departure.Set(p.Dialect).InterleavesSCI2() {
		channel = polar.SCI1
	}
	code, err := polar.New(channel, 1, polar.MaxCodedBits)
	if err != nil {
		panic(err) // these sizes have a code
	}
	return code
}

// Encoder builds transmissions.
type Encoder struct {
	layout
	pscch          *pscch.Encoder
	polar          *polar.Code
	ldpc           *ldpc.Encoder
	symbols, masks []byte
	ports          [maxLayers][]complex64 // by element index
	sequence       []complex64
}

// NewEncoder returns an encoder for a pool.
func NewEncoder(p *sci.Pool) *Encoder {
	e := &Encoder{layout: newLayout(p), pscch: pscch.NewEncoder(p), polar: newSCI2Code(p), ldpc: ldpc.NewEncoder(p.MaxBlockBits())}
	n := maxSymbols * e.mostWidth()
	e.symbols, e.masks, e.sequence = make([]byte, max(maxLayers*n, polar.MaxCodedBits)), make([]byte, maxLayers*n), dsp.Make(n/maxSymbols)
	e.ports = [maxLayers][]complex64{dsp.Make(n), dsp.Make(n)}
	return e
}

// Ports is the number of antenna ports that a transmission uses.
func Ports(p *sci.Pool, t *sci.Transmission) int {
	if t.SCI2.CSIRequest {
		return max(t.SCI1.Layers, p.CSIRS.Ports)
	}
	return t.SCI1.Layers
}

// ChannelBits is G of the data in the last transmission, over all layers.
func (e *Encoder) ChannelBits() int { return e.elements * e.layers * e.size.Order }

// Encode writes a transmission into the span of its PRBs in each port's grid, the AGC symbol
// included. Summed over the ports, each element has a power of amplitude².
func (e *Encoder) Encode(grids []ofdm.Grid, t *sci.Transmission, amplitude float64) error {
	control, err := e.set(t, e.pscch)
	if err != nil {
		return err
	}
	if err := e.prepare(t); err != nil {
		return err
	}
	if len(t.Data) < e.size.Bits/8 {
		return errShortData
	}
	for _, port := range e.ports {
		clear(port[:e.end*e.width])
	}
	e.mapSCI2(t)
	e.mapData(t)
	e.mapReferences(t)
	for j := range Ports(e.pool, t) {
		for l := e.first - 1; l < e.end; l++ {
			source, amplitude := l, amplitude
			if l < e.first {
				source, amplitude = e.first, amplitude*departure.Set(e.pool.Dialect).AGCGain()
			}
			row := grids[j][l][e.prb*perPRB:][:e.width]
			dsp.Scale(row, e.ports[j][source*e.width:], dsp.Real(amplitude/math.Sqrt(float64(e.layers))))
			if j == 0 && e.control.has(source) {
				elements := control.Rows[source-e.first]
				dsp.AddScaled(row[e.controlStart():][:len(elements)], elements, dsp.Real(amplitude))
			}
		}
	}
	return nil
}

func (e *Encoder) prepare(t *sci.Transmission) error {
	if e.placeSCI2() != nil || e.polar.Resize(e.pool.Len2(&t.SCI1), 2*len(e.sci2)) != nil {
		return sci.ErrNoRoom
	}
	return e.placeData(t)
}

// mapSCI2 puts the same symbol on each layer, which is what the placeholder bits of TS 38.212 8.2.1
// come to.
func (e *Encoder) mapSCI2(t *sci.Transmission) {
	payload := e.pool.Pack2(&t.SCI1, t.SCI2)
	e.polar.Encode(e.symbols, payload.Slice())
	for i, mask := range scrambling(e.masks[:len(e.sci2)], departure.Set(e.pool.Dialect).SCI2Init(e.nID), 2) {
		for _, port := range e.ports[:e.layers] {
			port[e.sci2[i]] = seq.QPSK(uint32(mask ^ (e.symbols[2*i] | e.symbols[2*i+1]<<1)))
		}
	}
}

func (e *Encoder) mapData(t *sci.Transmission) {
	rate := e.rate(t.SCI2.RV)
	e.ldpc.Encode(e.symbols, t.Data, e.code(), rate)
	masks, points := scrambling(e.masks[:rate.Symbols], departure.Set(e.pool.Dialect).DataInit(e.nID), rate.Order), &constellations[rate.Order]
	for j, port := range e.ports[:e.layers] {
		for at := range e.eachData {
			port[at] = points[e.symbols[j]^masks[j]]
			j += e.layers
		}
	}
}

func (e *Encoder) mapReferences(t *sci.Transmission) {
	for l := e.first; l < e.end; l++ {
		if !e.dmrs.has(l) {
			continue
		}
		r := e.reference(e.sequence, l)
		for j, port := range e.ports[:e.layers] {
			for _, k := range e.prbs {
				for m := k / 2; m < (k+perPRB)/2 && !e.isControl(l, k); m++ {
					port[l*e.width+2*m] = r[m] * dsp.Real(float64(1-2*(j&m))) // Table 8.4.1.1.2-2
				}
			}
		}
	}
	if e.ptrs != 0 {
		e.mapPTRS()
	}
	if t.SCI2.CSIRequest && e.pool.CSIRS.Ports > 0 {
		e.mapCSIRS()
	}
}

func (e *Encoder) mapPTRS() {
	r := e.reference(e.sequence, e.firstDMRS)
	for l := e.first; l < e.end; l++ {
		e.eachPTRS(l, func(port, k int) { e.ports[port][l*e.width+k] = r[k/2] })
	}
}

// mapCSIRS follows rows 2 and 3 of TS 38.211 Table 7.4.1.5.3-1, at the power of TS 38.214 8.2.1.
func (e *Encoder) mapCSIRS() {
	c, id := e.pool.CSIRS, uint32(e.nID%1024)
	r := e.sequence[:c.Ports*e.width/perPRB]
	seq.Reference(r, uint32(e.pool.InFrame(e.slot, c.Symbol)+1)*(2*id+1)<<10+id, c.Ports*e.pool.CRB(e.prb))
	gain := math.Sqrt(float64(e.layers) / float64(c.Ports))
	for j, port := range e.ports[:c.Ports] {
		for _, k := range e.csiPRBs() {
			for i, v := range r[k/perPRB*c.Ports:][:c.Ports] {
				port[c.Symbol*e.width+k+c.Subcarrier+i] = v * dsp.Real(gain*float64(1-2*(j&i)))
			}
		}
	}
}
