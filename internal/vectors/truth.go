package vectors

import (
	"encoding/binary"
	"os"
	"path/filepath"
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
	Slots []Slot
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
	}
	PSFCH []struct {
		Symbol, PRB, M0 int
		MCS             int `json:"m_cs"`
		HopID           int `json:"hop_id_configured"`
		HopIDUsed       int `json:"hop_id_used"`
		ShiftUsed       int `json:"cyclic_shift_used"`
		ShiftPerSpec    int `json:"cyclic_shift_per_spec_for_same_m0"`
	}
	Focus bool
	PSCCH struct {
		Bits string `json:"sci1a_bits"`
		NID  int    `json:"n_id"`
	}
	SCI2  struct{ Bits string }
	PSSCH struct {
		TBSPerSpec int `json:"tbs_bits_per_spec"`
	}
}

// Focus returns the slot that a clip was made for.
func (r Recording) Focus() Slot {
	return r.Slots[slices.IndexFunc(r.Slots, func(s Slot) bool { return s.Focus })]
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
