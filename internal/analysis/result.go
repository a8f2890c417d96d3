package analysis

import (
	"encoding/json"
	"math"
	"strconv"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/hwtest"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/ue"
)

// Result is all that an Analyser has found.
type Result struct {
	Checks  []hwtest.Result
	Seconds float64
	// Bursts is how many there were. Some are Unmeasured, as their samples were cut or lost, and a long
	// stream has only some Shown in its Plots.
	Bursts, Unmeasured, Shown int
	Plots                     *Plots // nil with ChecksOnly
}

// Plots is what a page draws. Its JSON is for that page alone.
type Plots struct {
	Rate        nr.Hz           `json:"rate"`
	Centre      nr.Hz           `json:"centre"`
	Seconds     float64         `json:"seconds"`
	Overview    Overview        `json:"overview"`
	Trends      []Trend         `json:"trends"`
	Modulations []Constellation `json:"modulations"`
	EVM         []Errors        `json:"evm"`
	Slots       []*Slot         `json:"slots"`
}

// Slot is one that holds bursts.
type Slot struct {
	Name    string   `json:"name"`
	Time    float64  `json:"time"`
	Length  float64  `json:"length"`
	Carrier int      `json:"carrier"`
	Symbols int      `json:"symbols"`
	PRBs    int      `json:"prbs"`
	Grid    []byte   `json:"grid"` // levels by symbol, then by PRB
	Bursts  []*Burst `json:"bursts"`
}

// Burst is an S-SSB, a PSCCH with its PSSCH, or a PSFCH.
type Burst struct {
	ID      int      `json:"id"` // from 1
	Kind    string   `json:"kind"`
	Sender  string   `json:"sender"`
	Time    float64  `json:"time"`
	Areas   []Area   `json:"areas"`
	Answers int      `json:"answers,omitempty"` // the ID of a PSFCH's PSSCH
	Fails   []string `json:"fails,omitempty"`

	Power     Number `json:"power"` // dBFS
	Frequency Number `json:"frequency"`
	Late      Number `json:"late"` // ns
	EVM       Number `json:"evm"`  // per cent
	Detail

	slot  *Slot
	event ue.Event
}

// Area is the PRBs of a channel, as ranges with their ends left out, over some symbols.
type Area struct {
	Channel string   `json:"channel"`
	First   int      `json:"first"`
	End     int      `json:"end"`
	PRBs    [][2]int `json:"prbs"`
}

func (b *Burst) where() string {
	if b.Sender == "" {
		return b.Kind + " in " + b.slot.Name
	}
	return b.Kind + " of " + b.Sender + " in " + b.slot.Name
}

// MarshalJSON adds the event, as its line and as its fields.
func (b *Burst) MarshalJSON() ([]byte, error) {
	type plain Burst
	control := b.event
	control.Type = ue.EventPSCCH
	events := []ue.Event{b.event}
	if b.event.Type == ue.EventPSSCH {
		events = []ue.Event{control, b.event}
	}
	return json.Marshal(struct {
		*plain
		Events []ue.Event `json:"events"`
	}{(*plain)(b), events})
}

// Number is written with few digits, or as null if it is not finite.
type Number float32

var unknown = Number(math.NaN())

func number[T ~float64](x T) Number { return Number(x) }

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	x, digits := float64(n), 4
	switch {
	case math.IsNaN(x) || math.IsInf(x, 0):
		return []byte("null"), nil
	case math.Abs(x) >= 1000:
		return strconv.AppendFloat(nil, x, 'f', 0, 32), nil
	}
	return strconv.AppendFloat(nil, x, 'g', digits, 32), nil
}

// level puts a power in a byte: −150 dBFS and steps of 0.625 dB.
func level(power float64) byte {
	return byte(min(max(math.Round(float64(dsp.ToDB(power)-silence)*1.6), 0), 255))
}
