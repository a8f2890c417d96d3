package dsp

import (
	"math"
	"math/cmplx"
	"strconv"
)

// Hz is a frequency or a sample rate.
type Hz float64

// Multiples of the hertz.
const (
	KHz Hz = 1e3
	MHz Hz = 1e6
)

func (f Hz) String() string {
	unit, name := Hz(1), " Hz"
	if a := Hz(math.Abs(float64(f))); a >= MHz {
		unit, name = MHz, " MHz"
	} else if a >= KHz {
		unit, name = KHz, " kHz"
	}
	return strconv.FormatFloat(math.Round(float64(f))/float64(unit)+0, 'f', -1, 64) + name
}

// DB is a power ratio in decibels. A sample of magnitude 1 has 0 dB of full scale (dBFS).
type DB float64

// ToDB converts a power ratio. Zero gives −300 dB, so that results stay finite.
func ToDB(ratio float64) DB { return DB(10 * math.Log10(max(ratio, 1e-30))) }

// Power returns the power ratio.
func (d DB) Power() float64 { return math.Pow(10, float64(d)/10) }

// Amplitude returns the amplitude ratio.
func (d DB) Amplitude() float64 { return math.Pow(10, float64(d)/20) }

// PPM is a relative frequency error in parts per million.
type PPM float64

// Of returns the error at frequency f.
func (p PPM) Of(f Hz) Hz { return f * Hz(p) / 1e6 }

// Phasor returns e^(j2π·turns).
func Phasor(turns float64) complex64 { return complex64(phasor(turns)) }

// phasor turns the nearest point of a table by what is left, which a short series gives to full precision.
func phasor(turns float64) complex128 {
	nearest := math.RoundToEven(turns * circlePoints)
	x := (turns*circlePoints - nearest) * (2 * math.Pi / circlePoints)
	xx := x * x
	return circle[int64(nearest)&(circlePoints-1)] * complex(1-xx*(1.0/2-xx*(1.0/24-xx*(1.0/720))), x*(1-xx*(1.0/6-xx*(1.0/120))))
}

const circlePoints = 256

var circle = func() (c [circlePoints]complex128) {
	for i := range c {
		c[i] = cmplx.Rect(1, 2*math.Pi*float64(i)/circlePoints)
	}
	return c
}()

// Turns returns the angle of x, from −½ to ½.
func Turns(x complex64) float64 { return cmplx.Phase(complex128(x)) / (2 * math.Pi) }

// Abs2 returns |x|².
func Abs2(x complex64) float64 {
	re, im := float64(real(x)), float64(imag(x))
	return re*re + im*im
}

// Conj returns the conjugate of x.
func Conj(x complex64) complex64 { return complex(real(x), -imag(x)) }

// Real returns x as a sample.
func Real(x float64) complex64 { return complex(float32(x), 0) }
