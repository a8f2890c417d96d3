package vectors

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// Recording is one of OpenAirInterface's recordings, with its ground truth.
type Recording struct {
	Name    string
	Meta    string `json:"-"` // the path of its .sigmf-meta
	Carrier struct {
		Rate    float64 `json:"sample_rate_hz"`
		FFTSize int     `json:"fft_size"`
		Mu      int
		PRBs    int     `json:"n_rb"`
		Centre  float64 `json:"center_frequency_hz"`
		F0      float64 `json:"phase_rotation_f0_hz"`
	}
	Source    struct{ Branch string }
	Config    json.RawMessage           // of a live recording, in the names of TS 38.331
	FirstSlot struct{ Frame, Slot int } `json:"first_slot"`
	Slots     []Slot
}

// Slot is a slot that holds a signal.
type Slot struct {
	Frame, Slot int
	Start       int64 `json:"start_sample"`
	SSB         *struct {
		ID              int     `json:"slss_id"`
		FirstSubcarrier int     `json:"first_subcarrier_from_point_a"`
		Frequency       float64 `json:"subcarrier_66_frequency_hz"`
		Payload         string  `json:"payload_bits_transmit_order"`
		Meant           string  `json:"mib_uper_bits"`
	}
	PSFCH []struct {
		Symbol, PRB, M0 int
		MCS             int `json:"m_cs"`
		HopID           int `json:"hop_id_configured"`
		HopIDUsed       int `json:"hop_id_used"`
		ShiftUsed       int `json:"cyclic_shift_used"`
		ShiftPerSpec    int `json:"cyclic_shift_per_spec_for_same_m0"`
		Answers         struct {
			Frame, Slot int
			SourceID    int `json:"source_id_as_decoded"`
		} `json:"acknowledged_pssch"`
	}
	Focus bool
	PSCCH struct {
		Bits string `json:"sci1a_bits"`
		NID  int    `json:"n_id"`
	}
	SCI2  struct{ Bits string }
	PSSCH struct {
		TBSPerSpec int `json:"tbs_bits_per_spec"`
		TBS        int `json:"tbs_bits"`
		MCS, RV    int
		DMRS       []int  `json:"dmrs_symbols_used"`
		Data       string `json:"transport_block_hex"`
	}
}

// Focus returns the slot that a clip was made for.
func (r Recording) Focus() Slot {
	return r.Slots[slices.IndexFunc(r.Slots, func(s Slot) bool { return s.Focus })]
}

// Dialect names that of the recording's branch.
func (r Recording) Dialect() string {
	if r.Source.Branch == "develop" {
		return "oai-develop"
	}
	return "oai-sl-1.0"
}

// Start is a live recording's first slot, as DFN.SLOT.
func (r Recording) Start() string { return fmt.Sprint(r.FirstSlot.Frame, ".", r.FirstSlot.Slot) }

var leaf = regexp.MustCompile(`"([\w-]+)":("\w+"|\d+|\[[\d,]+\])`)

// Sets returns a live recording's configuration, as overrides of the preset oai-n38.
func (r Recording) Sets(t testing.TB) []string {
	t.Helper()
	var compact bytes.Buffer
	if err := json.Compact(&compact, r.Config); err != nil {
		t.Fatal(err)
	}
	sets := []string{"sl-PSFCH-Period=0"}
	for _, m := range leaf.FindAllStringSubmatch(compact.String(), -1) {
		if !strings.Contains(m[1], "_") { // the others describe the run
			sets = append(sets, m[1]+"="+strings.Trim(m[2], `"`))
		}
	}
	return sets
}

// Recordings returns those whose names match a pattern.
func Recordings(t testing.TB, pattern string) (all []Recording) {
	t.Helper()
	paths, _ := filepath.Glob(Path(t, "oai/"+pattern+".truth.json"))
	if len(paths) == 0 {
		t.Fatalf("no recording matches %s", pattern)
	}
	for _, path := range paths {
		r := Read[Recording](t, path)[0]
		r.Meta = strings.TrimSuffix(path, "truth.json") + "sigmf-meta"
		all = append(all, r)
	}
	return all
}

// Samples reads the recording, at a full scale of 1.
func (r Recording) Samples(t testing.TB) []complex64 {
	t.Helper()
	raw, err := os.ReadFile(strings.TrimSuffix(r.Meta, "meta") + "data")
	if err != nil {
		t.Fatal(err)
	}
	part := func(i int) float32 { return float32(int16(binary.LittleEndian.Uint16(raw[2*i:]))) / 32768 }
	x := make([]complex64, len(raw)/4)
	for i := range x {
		x[i] = complex(part(2*i), part(2*i+1))
	}
	return x
}
