package monitor

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/mjibson/go-dsp/window"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/dsp/fft"
	"github.com/slphy/slphy/radio"
)

// Span is how long the waterfall takes to fill, by the wall clock.
const Span = 20 * time.Second

const (
	bins, rows    = 512, 240
	queuedWindows = 1024
	// A level is a byte that counts steps from the floor. 0 stands for no samples.
	floor, step dsp.DB = -127.5, 0.5
)

// Waterfall is the latest rows of the spectrum. Each holds the peak of every bin over its time.
type Waterfall struct {
	Bins       int     `json:"bins"` // from the lowest frequency
	Depth      int     `json:"depth"`
	RowSeconds float64 `json:"rowSeconds"`
	Floor      dsp.DB  `json:"floorDbfs"`
	Step       dsp.DB  `json:"stepDb"`
	End        int64   `json:"end"`    // the number of the next row
	Levels     []byte  `json:"levels"` // of the rows up to there
}

// waterfall transforms a window of samples in every two symbols, so that it sees even a PSFCH.
type waterfall struct {
	// The run fills windows, and collect empties them.
	windows      []complex64
	starts       [queuedWindows]radio.Tick
	put, taken   atomic.Int64
	filled       int
	next, stride radio.Tick // next is where the samples should go on
	due          radio.Tick

	rate            dsp.Hz
	rowLength       radio.Tick
	longestRow      radio.Tick
	plan            *fft.Plan
	taper, in, out  []complex64
	power, peak     []float32
	row, finished   int64 // the row in the making by its time, and how many have been
	rowHasSamples   bool
	levels          [rows][bins]byte
	hasSeenAnything bool
}

func newWaterfall(r Run) *waterfall {
	w := &waterfall{
		windows: dsp.Make(queuedWindows * bins), stride: max(radio.Tick(2*r.Radio.Rate/r.UEs[0].Config.Carrier.SCS()), bins), rate: r.Radio.Rate,
		plan: fft.Forward(bins), taper: dsp.Make(bins), in: dsp.Make(bins), out: dsp.Make(bins), power: make([]float32, bins), peak: make([]float32, bins),
	}
	span := r.Speed * Span.Seconds()
	if r.Duration > 0 {
		span = min(span, r.Duration.Seconds())
	}
	w.longestRow = max(radio.Tick(math.Ceil(span/rows*float64(w.rate))), w.stride)
	if w.rowLength = w.longestRow; r.Recording {
		w.rowLength = w.stride
	}
	for i, v := range window.Hann(bins) {
		w.taper[i] = dsp.Real(2 * v / (bins - 1)) // a tone at full scale then reads 0 dB
	}
	return w
}

// take copies the windows that fall in x. It runs on the run's goroutine.
func (w *waterfall) take(x []complex64, at radio.Tick) {
	if at != w.next {
		w.filled, w.due = 0, at
	}
	for w.next = at + radio.Tick(len(x)); w.due+radio.Tick(w.filled) < w.next; w.filled, w.due = 0, w.due+w.stride {
		put := w.put.Load()
		if put-w.taken.Load() == queuedWindows {
			continue
		}
		i := int(put % queuedWindows)
		if w.filled += copy(w.windows[i*bins+w.filled:(i+1)*bins], x[int(w.due-at)+w.filled:]); w.filled < bins {
			return
		}
		w.starts[i] = w.due
		w.put.Add(1)
	}
}

func (w *waterfall) collect() {
	for n, end := w.taken.Load(), w.put.Load(); n < end; n++ {
		i := int(n % queuedWindows)
		if w.finished >= rows && 2*w.rowLength <= w.longestRow {
			w.halve()
		}
		w.moveTo(int64(w.starts[i] / w.rowLength))
		dsp.Mul(w.in, w.windows[i*bins:][:bins], w.taper)
		w.taken.Add(1)
		w.plan.Transform(w.out, w.in)
		dsp.Power(w.power, w.out)
		for k, p := range w.power {
			if p > w.peak[k] { // unlike max, this passes over NaN
				w.peak[k] = p
			}
		}
	}
}

// moveTo finishes the rows before one. Those of a gap stay empty.
func (w *waterfall) moveTo(row int64) {
	if w.hasSeenAnything && row != w.row {
		for range min(max(row-w.row, 1), rows) {
			w.finishRow()
		}
	}
	w.row, w.rowHasSamples, w.hasSeenAnything = row, true, true
}

func (w *waterfall) finishRow() {
	levels := &w.levels[w.finished%rows]
	clear(levels[:])
	for k := 0; k < bins && w.rowHasSamples; k++ {
		steps := math.Round(float64((dsp.ToDB(float64(w.peak[k])) - floor) / step))
		levels[(k+bins/2)%bins] = byte(min(max(steps, 1), math.MaxUint8))
	}
	clear(w.peak)
	w.finished, w.rowHasSamples = w.finished+1, false
}

// halve makes room by merging the rows in pairs.
func (w *waterfall) halve() {
	old := w.read(0).Levels
	w.finished, w.row, w.rowLength = int64(len(old)/bins+1)/2, w.row/2, 2*w.rowLength
	clear(w.levels[:])
	for i, level := range old {
		merged := &w.levels[i/bins/2][i%bins]
		*merged = max(*merged, level)
	}
}

// read returns the rows from one on, or all that are kept if it is not among them.
func (w *waterfall) read(from int64) Waterfall {
	if oldest := max(w.finished-rows, 0); from < oldest || from > w.finished {
		from = oldest
	}
	out := Waterfall{bins, rows, float64(w.rowLength) / float64(w.rate), floor, step, w.finished, make([]byte, 0, (w.finished-from)*bins)}
	for n := from; n < w.finished; n++ {
		out.Levels = append(out.Levels, w.levels[n%rows][:]...)
	}
	return out
}
