package txmeas

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
)

// EVM is the error vector magnitude over some slots (TS 38.101-1 6.4.2.1, Annex F).
type EVM struct {
	errors [2]float64 // at the two ends of the EVM window
	ideal  float64
}

// Ratio is the larger of the results at the two ends of the window (F.6).
func (e *EVM) Ratio() float64 { return math.Sqrt(max(e.errors[0], e.errors[1]) / e.ideal) }

// AddEVM adds a slot to e. x has neither a frequency error nor carrier leakage.
func (a *Analyser) AddEVM(e *EVM, x []complex64, s Slot) {
	one := a.View(x, s).Equalise().EVM
	e.errors[0], e.errors[1], e.ideal = e.errors[0]+one.errors[0], e.errors[1]+one.errors[1], e.ideal+one.ideal
}

// Equalised is a slot after the equaliser of F.4, at the worse end of the EVM window.
type Equalised struct {
	EVM
	Elements *ofdm.Grid
	Gains    []complex64 // by subcarrier; 0 where nothing was sent
	// Absorbed is what the energy of an error must be multiplied by, since the equaliser has taken
	// one symbol's share of it.
	Absorbed float64
}

// Equalise measures the EVM of a view's symbols. There must be two or more.
func (v *View) Equalise() (worse Equalised) {
	// The window leaves out a quarter of the normal prefix at each end of the prefix (F.5).
	spare, symbols := nr.Numerology{Mu: v.Mu}.CP()/4, float64(v.End-v.First)
	worse.Absorbed = symbols / max(symbols-1, 1)
	row := dsp.Make(v.width())
	for end, early := range []nr.Tc{v.CP() - spare, spare} {
		got := v.demodulate(v.x, v.First, v.End, early)
		gains, inverse := v.gains(got), dsp.Make(len(row))
		for k, g := range gains {
			if g != 0 {
				inverse[k] = dsp.Conj(g) * dsp.Real(1/dsp.Abs2(g))
			}
		}
		for l := v.First; l < v.End; l++ {
			dsp.Mul(got[l], got[l], inverse)
			copy(row, got[l])
			dsp.AddScaled(row, v.Ideal[l], -1)
			worse.errors[end] += worse.Absorbed * dsp.Energy(row)
			worse.ideal += dsp.Energy(v.Ideal[l]) / 2
		}
		if end == 0 || worse.errors[1] > worse.errors[0] {
			worse.Elements, worse.Gains = got, gains
		}
	}
	return worse
}

// gains fits one gain to each subcarrier over the slot.
func (v *View) gains(got *ofdm.Grid) []complex64 {
	match, ideal := dsp.Make(v.width()), dsp.Make(v.width())
	for l := v.First; l < v.End; l++ {
		dsp.AddMulConj(match, got[l], v.Ideal[l])
		dsp.AddMulConj(ideal, v.Ideal[l], v.Ideal[l])
	}
	for k, energy := range ideal {
		if real(energy) > 0 {
			match[k] *= complex(1/real(energy), 0)
		}
	}
	return match
}
