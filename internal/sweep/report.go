package sweep

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Curve is a test's points.
type Curve struct {
	Test
	Points []Point
}

// WriteCSV writes one row for each point.
func WriteCSV(w io.Writer, curves []Curve) error {
	number := func(x float64) string { return strconv.FormatFloat(x, 'g', 6, 64) }
	rows := [][]string{{"test", "snr_db", "trials", "errors", "rate", "low", "high"}}
	for _, c := range curves {
		for _, p := range c.Points {
			low, high := p.Interval()
			rows = append(rows, []string{c.Name, number(float64(p.SNR)), strconv.Itoa(p.Trials), strconv.Itoa(p.Errors), number(p.Rate()), number(low), number(high)})
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

type intervals struct {
	plotter.XYs
	plotter.YErrors
}

// WritePlot draws the curves with their intervals, and a cross at each of 3GPP's limits. format is
// png, svg or pdf. A point without errors has no place on the scale, and is left out.
func WritePlot(w io.Writer, format string, curves []Curve) error {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = "Es/N0 per resource element and antenna (dB)", "Error rate, with its 95 % interval"
	p.Y.Scale, p.Y.Tick.Marker, p.Y.Min, p.Y.Max = plot.LogScale{}, plot.LogTicks{Prec: -1}, 0.01, 1
	p.Legend.Top, p.Legend.TextStyle.Font.Size, p.Legend.Padding, p.X.Tick.Marker = true, 10, 3, plot.TickerFunc(decibelTicks)
	p.Add(plotter.NewGrid())
	for i, c := range curves {
		if err := addCurve(p, c, i); err != nil {
			return err
		}
	}
	// The legend goes below the axes, where it hides no point.
	const width, height, row, margin = 24 * vg.Centimeter, 12 * vg.Centimeter, 14, 8
	legend, below := p.Legend, vg.Length(row*len(curves)+2*margin)
	picture, err := draw.NewFormattedCanvas(width, height+below, format)
	if err != nil {
		return err
	}
	p.Legend, legend.Left = plot.NewLegend(), true
	p.Draw(draw.Crop(draw.New(picture), margin, -margin, below, -margin))
	legend.Draw(draw.Crop(draw.New(picture), 2*vg.Centimeter, 0, 0, -height-margin))
	_, err = picture.WriteTo(w)
	return err
}

// decibelTicks labels up to some 20 whole numbers of dB.
func decibelTicks(low, high float64) (ticks []plot.Tick) {
	step := math.Ceil(max(high-low, 1) / 20)
	for v := math.Ceil(low/step) * step; v <= high; v += step {
		ticks = append(ticks, plot.Tick{Value: v, Label: fmt.Sprint(int(v))})
	}
	return ticks
}

func addCurve(p *plot.Plot, c Curve, i int) error {
	var data intervals
	for _, point := range c.Points {
		if low, high := point.Interval(); point.Errors > 0 {
			data.XYs = append(data.XYs, plotter.XY{X: float64(point.SNR), Y: point.Rate()})
			data.YErrors = append(data.YErrors, struct{ Low, High float64 }{point.Rate() - low, high - point.Rate()})
		}
	}
	if len(data.XYs) == 0 {
		return nil
	}
	line, dots, err := plotter.NewLinePoints(data.XYs)
	if err != nil {
		return err
	}
	bars, err := plotter.NewYErrorBars(data)
	if err != nil {
		return err
	}
	colour := plotutil.DarkColors[i%len(plotutil.DarkColors)]
	line.Color, dots.Color, bars.Color, dots.Shape = colour, colour, colour, draw.CircleGlyph{}
	line.Dashes = plotutil.Dashes(i / len(plotutil.DarkColors))
	p.Add(line, dots, bars)
	p.Legend.Add(fmt.Sprint(c.Name, ": ", c.Description), line, dots)
	if c.Limit.Rate == 0 {
		return nil
	}
	limit, err := plotter.NewScatter(plotter.XYs{{X: float64(c.Limit.SNR), Y: c.Limit.Rate}})
	if err == nil {
		limit.GlyphStyle = draw.GlyphStyle{Color: colour, Radius: 5, Shape: draw.CrossGlyph{}}
		p.Add(limit)
		p.Title.Text = "A cross marks 3GPP's limit for the curve of its colour"
	}
	return err
}
