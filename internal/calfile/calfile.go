// Package calfile is the stored form of a radio's calibration.
package calfile

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/iq"
	"github.com/slphy/slphy/phy/nr"
)

// Version is the version of the format.
const Version = 1

// Level is the level in dBFS at which a UE sends its power class, and at which radios are measured.
const Level dsp.DB = -15

// File is what is known of one device at one rate in one band. A part is nil until it is measured.
type File struct {
	Version int `json:"version"`
	Key
	Loop      *Loop      `json:"loop,omitempty"`
	Frequency *Frequency `json:"frequency,omitempty"`
	Power     *Power     `json:"power,omitempty"`
}

// Loop is what a cable from the transmitter to the receiver shows.
type Loop struct {
	Centre dsp.Hz `json:"centreHz"`
	// Delay is how many samples after its time a burst is received.
	Delay float64 `json:"delaySamples"`
	// Settling is how many samples of silence a burst needs before it, so that its start is whole.
	Settling int     `json:"settlingSamples"`
	TX       Path    `json:"tx"`
	RX       Path    `json:"rx"`
	Loss     *dsp.DB `json:"attenuationDb,omitempty"` // of the cable, if the user gave it
}

// Path is one direction of a radio. At the gain setting Gain it turns x into x + Image·conj(x) + DC.
type Path struct {
	Gain  dsp.DB  `json:"gainDb"`
	DC    Complex `json:"dc"`
	Image Complex `json:"image"`
	Steps Steps   `json:"steps"`
}

// Map returns what the path does to samples.
func (p *Path) Map() iq.Map { return iq.Map{Gain: 1, Image: p.Image.Value(), DC: p.DC.Value()} }

// Complex is a real and an imaginary part.
type Complex [2]float32

// NewComplex converts a sample.
func NewComplex(x complex64) Complex { return Complex{real(x), imag(x)} }

// Value is the inverse of NewComplex.
func (c Complex) Value() complex64 { return complex(c[0], c[1]) }

// DB is the power of c.
func (c Complex) DB() dsp.DB { return dsp.ToDB(dsp.Abs2(c.Value())) }

// Step is the gain around the loop at one setting, with the other direction at its own Gain.
type Step struct {
	Setting dsp.DB `json:"settingDb"`
	Loop    dsp.DB `json:"loopDb"`
}

// Steps rise by their setting. There is at least one.
type Steps []Step

// At returns the loop's gain at a setting, between steps by a straight line. Outside them it takes
// the setting at its word, and reports that it was not measured.
func (s Steps) At(setting dsp.DB) (loop dsp.DB, measured bool) {
	const rounding = 1e-6
	i, _ := slices.BinarySearchFunc(s, setting, func(s Step, g dsp.DB) int { return cmp.Compare(s.Setting, g) })
	if i == 0 || i == len(s) {
		end := s[min(i, len(s)-1)]
		return end.Loop + setting - end.Setting, math.Abs(float64(setting-end.Setting)) < rounding
	}
	low, high := s[i-1], s[i]
	return low.Loop + (high.Loop-low.Loop)*(setting-low.Setting)/(high.Setting-low.Setting), true
}

// Frequency is the error of the one oscillator behind the carrier and the sample clock.
type Frequency struct {
	Error dsp.PPM `json:"errorPpm"` // positive if it runs fast
}

// Power ties dBFS to dBm.
type Power struct {
	Centre    dsp.Hz `json:"centreHz"`
	Gain      dsp.DB `json:"txGainDb"`
	FullScale nr.DBm `json:"fullScaleDbm"` // what 0 dBFS would give at the connector
}

// UnmarshalJSON leaves what is missing as NaN for check to find: read as 0, it would set a wrong power.
func (p *Power) UnmarshalJSON(text []byte) error {
	type plain Power
	*p = Power{Gain: dsp.DB(math.NaN()), FullScale: nr.DBm(math.NaN())}
	return decode(string(text), (*plain)(p))
}

// UnmarshalJSON is as that of Power.
func (s *Step) UnmarshalJSON(text []byte) error {
	type plain Step
	*s = Step{dsp.DB(math.NaN()), dsp.DB(math.NaN())}
	return decode(string(text), (*plain)(s))
}

func decode[T any](text string, into *T) error {
	d := json.NewDecoder(strings.NewReader(text))
	d.DisallowUnknownFields()
	return d.Decode(into)
}

// Parse reads and checks the text of a file.
func Parse(text string) (*File, error) {
	var head struct {
		Version json.RawMessage `json:"version"`
	}
	err := json.Unmarshal([]byte(text), &head)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("line %d is not JSON: %w", 1+strings.Count(text[:syntax.Offset], "\n"), err)
	}
	if err != nil || head.Version == nil {
		return nil, errors.New("it has no version, so it is not a calibration")
	}
	if string(head.Version) != fmt.Sprint(Version) {
		return nil, fmt.Errorf("its version is %.20s, but this slphy reads version %d", head.Version, Version)
	}
	f := &File{}
	if err := decode(text, f); err != nil {
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return nil, fmt.Errorf("%s cannot be this %s", wrong.Field, wrong.Value)
		}
		return nil, errors.New(strings.TrimPrefix(err.Error(), "json: "))
	}
	if err := f.check(); err != nil {
		return nil, err
	}
	return f, nil
}
