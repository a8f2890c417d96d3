package analysis

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/iq"
	"github.com/slphy/slphy/internal/txmeas"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/ue"
)

const (
	shownBytes  = 48  // of a transport block
	shownPoints = 480 // of a burst's constellation
	shownBins   = 66  // across its subcarriers
	// pointRange is the largest I or Q that is drawn. 256QAM reaches 1.15.
	pointRange = 1.6
)

// Detail is the plots of one burst.
type Detail struct {
	// Points holds I and Q in turn, each from −pointRange to pointRange, and Pilots the same for control
	// and reference signals.
	Points []byte `json:"points,omitempty"`
	Pilots []byte `json:"pilots,omitempty"`

	BySymbol []Number `json:"bySymbol,omitempty"` // EVM in per cent
	// The rest are for each Step of subcarriers from Low.
	Low          int      `json:"low"`
	Step         int      `json:"step"`
	BySubcarrier []Number `json:"bySubcarrier,omitempty"`
	Gain         []Number `json:"gain,omitempty"`  // dB from the mean
	Phase        []Number `json:"phase,omitempty"` // degrees from the mean, without the delay
}

func ranges(prbs nr.PRBSet) (all [][2]int) {
	for p := range prbs.All() {
		if last := len(all) - 1; last >= 0 && all[last][1] == int(p) {
			all[last][1]++
		} else {
			all = append(all, [2]int{int(p), int(p) + 1})
		}
	}
	return all
}

var kinds = map[ue.EventType]string{ue.EventSSB: "S-SSB", ue.EventPSCCH: "PSCCH", ue.EventPSSCH: "PSSCH", ue.EventPSFCH: "PSFCH"}

func (t *totals) newBurst(b *burst, in *Slot) *Burst {
	t.bursts++
	shown := &Burst{
		ID: t.bursts, Kind: kinds[b.event.Type], Sender: sender(b.event), Time: in.Time, slot: in,
		Power: unknown, Frequency: unknown, Late: unknown, EVM: unknown,
	}
	if b.prbs.Len() > 0 {
		shown.Areas = []Area{{shown.Kind, b.begin, b.end, ranges(b.prbs)}}
	}
	if b.event.Type == ue.EventPSFCH {
		if common := b.rules.Feedback.Common(b.prbs); common.Len() > 0 {
			shown.Areas = append(shown.Areas, Area{"common", b.begin, b.end, ranges(common)})
		}
	}
	if b.control.Len() > 0 {
		shown.Areas[0].Channel = kinds[ue.EventPSSCH]
		shown.Areas = append(shown.Areas, Area{kinds[ue.EventPSCCH], b.first, b.controlEnd, ranges(b.control)})
	}
	return shown
}

// element is what one resource element of a burst carries.
type element int

const (
	data    element = iota
	control         // the PSCCH
	pilot           // QPSK among data of a higher order, or S-PSS and S-SSS
)

// eachElement visits those that are sent.
func (b *burst) eachElement(visit func(l, k int, kind element)) {
	for l := b.first; l < b.known; l++ {
		for prb := range b.prbs.All() {
			isControl := l < b.controlEnd && b.control.Has(prb)
			for k := int(prb) * nr.SubcarriersPerPRB; k < int(prb+1)*nr.SubcarriersPerPRB; k++ {
				switch x := b.ideal[0][l][k]; {
				case x == 0:
				case isControl:
					visit(l, k, control)
				case b.order > 2 && math.Abs(math.Abs(float64(real(x)))-math.Sqrt2/2) < 0.005, b.order == 2 && imag(x) == 0:
					visit(l, k, pilot)
				default:
					visit(l, k, data)
				}
			}
		}
	}
}

// pointAt returns the cell of a square of some cells a side in which a point lies.
func pointAt(v complex64, cells int) (i, q int, inside bool) {
	cell := func(x float32) int { return int((x/pointRange+1)/2*float32(cells)+1) - 1 }
	if !(dsp.Abs2(v) < 4*pointRange*pointRange) {
		return 0, 0, false
	}
	i, q = cell(real(v)), cell(imag(v))
	return i, q, min(i, q) >= 0 && max(i, q) < cells
}

// describe fills in what a page shows of a burst.
func (b *burst) describe(equalised *txmeas.Equalised) {
	b.Power, b.Burst.Late = number(dsp.ToDB(b.power)), number(1e9*b.Lock.Late)
	if b.event.Type != ue.EventPSFCH || b.hasAGC {
		b.Burst.Frequency = number(b.Lock.Frequency)
	}
	gains := b.view.Channel(b.got)
	first, span := b.prbs.Span()
	b.Low, b.Step = int(first)*nr.SubcarriersPerPRB, 1
	// A step lies within one PRB or spans whole ones, which keeps an interlace's gaps.
	for b.Step*shownBins < span*nr.SubcarriersPerPRB || b.Step%nr.SubcarriersPerPRB != 0 && nr.SubcarriersPerPRB%b.Step != 0 {
		b.Step++
	}
	bins := (span*nr.SubcarriersPerPRB + b.Step - 1) / b.Step
	bySymbol, bySubcarrier := make([]errorSum, b.Symbols()), make([]errorSum, bins)
	// An odd stride does not stay with the DM-RS, or away from it.
	n, stride := 0, b.prbs.Len()*nr.SubcarriersPerPRB*(b.known-b.first)/shownPoints|1
	b.eachElement(func(l, k int, kind element) {
		if equalised != nil {
			wrong, ideal := equalised.Absorbed*dsp.Abs2(equalised.Elements[l][k]-b.ideal[0][l][k]), dsp.Abs2(b.ideal[0][l][k])
			bySymbol[l].add(wrong, ideal)
			bySubcarrier[(k-b.Low)/b.Step].add(wrong, ideal)
		}
		if n++; n%stride != 0 || gains[k] == 0 {
			return
		}
		v := b.got[l][k] / gains[k]
		if equalised != nil {
			v = equalised.Elements[l][k]
		}
		if i, q, inside := pointAt(v, 256); inside && kind == data {
			b.Points = append(b.Points, byte(i), byte(q))
		} else if inside {
			b.Pilots = append(b.Pilots, byte(i), byte(q))
		}
	})
	if equalised != nil {
		b.BySymbol, b.BySubcarrier = percents(bySymbol), percents(bySubcarrier)
	}
	b.describeChannel(gains[b.Low:][:span*nr.SubcarriersPerPRB])
}

func (b *burst) describeChannel(gains []complex64) {
	mean := iq.Mean(gains)
	for from := 0; from < len(gains); from += b.Step {
		var sum complex64
		var used float64
		for _, g := range gains[from:min(from+b.Step, len(gains))] {
			if g != 0 {
				sum, used = sum+g, used+1
			}
		}
		gain, phase := unknown, unknown
		if used > 0 {
			gain = number(math.Round(100*float64(dsp.ToDB(dsp.Abs2(sum)/used/used/b.Signal))) / 100)
			phase = number(math.Round(3600*dsp.Turns(sum*dsp.Conj(mean))) / 10)
		}
		b.Gain, b.Phase = append(b.Gain, gain), append(b.Phase, phase)
	}
}

// errorSum is the energy of some error vectors, and of their ideal elements.
type errorSum struct{ wrong, ideal float64 }

func (s *errorSum) add(wrong, ideal float64) { s.wrong, s.ideal = s.wrong+wrong, s.ideal+ideal }

func percents(sums []errorSum) (all []Number) {
	for _, s := range sums {
		all = append(all, number(math.Round(100*percent(s.wrong/s.ideal))/100))
	}
	return all
}
