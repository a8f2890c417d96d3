package main

import (
	"fmt"
	"math"

	"github.com/slphy/slphy/internal/calfile"
	"github.com/slphy/slphy/phy/nr"
)

// calibrationEvent is the stored file, and where it is.
type calibrationEvent struct {
	Type string `json:"type"`
	Path string `json:"path"`
	*calfile.File
}

func roundTo[T ~float64](x T, decimals int) T {
	return T(math.Round(float64(x)*math.Pow10(decimals))/math.Pow10(decimals)) + 0
}

func (a *app) showCalibration(f *calfile.File) {
	path, _ := f.Path() // it has been loaded from there
	emit(a.output, calibrationEvent{"calibration", path, f})
	row := func(name, format string, args ...any) { a.text("  %-12s %s", name, fmt.Sprintf(format, args...)) }
	a.text("%v", f.Key)
	if l := f.Loop; l == nil {
		row("loop", "not measured: slphy calib")
	} else {
		row("delay", "%.2f samples, or %.3f µs", roundTo(l.Delay, 2), roundTo(1e6*l.Delay/float64(f.Rate), 3))
		row("settling", "%d samples of silence go before each burst", l.Settling)
		row("transmitter", "%s", describePath(&l.TX))
		row("receiver", "%s", describePath(&l.RX))
	}
	if f.Frequency == nil {
		row("frequency", "not measured: slphy calib frequency")
	} else {
		row("frequency", "%+.3f ppm", roundTo(f.Frequency.Error, 3))
	}
	if p := f.Power; p == nil {
		row("power", "not measured, so it is relative: slphy calib power")
	} else {
		row("power", "%.2f dBm for %g dBFS, at a gain of %g dB", p.FullScale.Plus(calfile.Level), calfile.Level, p.Gain)
	}
	row("file", "%s", path)
}

func describePath(p *calfile.Path) string {
	image := fmt.Sprintf("image %.1f dBc", p.Image.DB())
	if p.Image == (calfile.Complex{}) {
		image = "image not measured"
	}
	text := fmt.Sprintf("DC %.1f dBFS, %s", p.DC.DB(), image)
	if len(p.Steps) == 1 {
		return text + fmt.Sprintf("; only the gain of %g dB", p.Steps[0].Setting)
	}
	var worst nr.DB
	own, _ := p.Steps.At(p.Gain)
	for _, s := range p.Steps {
		wrong := s.Loop - own - (s.Setting - p.Gain)
		worst = max(worst, wrong, -wrong)
	}
	return text + fmt.Sprintf("; %d gains from %g to %g dB, up to %.2f dB out", len(p.Steps), p.Steps[0].Setting, p.Steps[len(p.Steps)-1].Setting, worst)
}
