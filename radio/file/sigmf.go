package file

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

const (
	metaExtension = ".sigmf-meta"
	dataExtension = ".sigmf-data"
	sigmfVersion  = "1.2.0"
	maxMetaBytes  = 32 << 20
)

// metadata is the part of SigMF that is both read and written. Counts are floats because other
// tools write them as 0.0 or 1e6.
type metadata struct {
	Global struct {
		Datatype     string  `json:"core:datatype"`
		Rate         float64 `json:"core:sample_rate,omitempty"`
		Version      string  `json:"core:version"`
		Channels     float64 `json:"core:num_channels,omitempty"`
		Recorder     string  `json:"core:recorder,omitempty"`
		Description  string  `json:"core:description,omitempty"`
		Dataset      string  `json:"core:dataset,omitempty"`
		Trailing     float64 `json:"core:trailing_bytes,omitempty"`
		MetadataOnly bool    `json:"core:metadata_only,omitempty"`
	} `json:"global"`
	Captures []capture `json:"captures"`
}

type capture struct {
	Start       float64  `json:"core:sample_start"`
	Frequency   float64  `json:"core:frequency,omitempty"`
	GlobalIndex *float64 `json:"core:global_index,omitempty"`
	Header      float64  `json:"core:header_bytes,omitempty"`
}

// Annotation labels a burst in a recording.
type Annotation struct {
	Start radio.Tick `json:"core:sample_start"`
	Count int        `json:"core:sample_count"`
	Label string     `json:"core:label"`
}

// sigmfStem returns the name that a pair's files share, if path is one of them.
func sigmfStem(path string) (stem string, ok bool) {
	extension := filepath.Ext(path)
	return strings.TrimSuffix(path, extension), extension == metaExtension || extension == dataExtension
}

// findPair is sigmfStem for reading, where the bare stem will do.
func findPair(path string) (stem string, ok bool) {
	if stem, ok := sigmfStem(path); ok {
		return stem, true
	}
	_, plain := os.Stat(path)
	_, meta := os.Stat(path + metaExtension)
	return path, plain != nil && meta == nil
}

func parseMetadata(text string) (m metadata, err error) {
	err = json.Unmarshal([]byte(text), &m)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return m, fmt.Errorf("line %d is not valid JSON: %w", strings.Count(text[:syntax.Offset], "\n")+1, err)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return m, fmt.Errorf("line %d: SigMF does not allow a JSON %s for %q", strings.Count(text[:wrong.Offset], "\n")+1, wrong.Value, wrong.Field)
	}
	if err != nil {
		return m, err
	}
	return m, m.check()
}

// check refuses what would otherwise be misread.
func (m *metadata) check() error {
	g := &m.Global
	switch major, _, _ := strings.Cut(strings.TrimPrefix(g.Version, "v"), "."); {
	case g.Datatype == "":
		return errors.New("global has no core:datatype, which SigMF requires")
	case major != "" && major != "0" && major != "1":
		return fmt.Errorf("SigMF version %q is newer than the 1.x that this slphy reads", g.Version)
	case g.MetadataOnly:
		return errors.New("core:metadata_only is set, so there are no samples")
	case g.Channels != 0 && g.Channels != 1 && g.Channels != radio.MaxAntennas:
		return fmt.Errorf("core:num_channels is %v; 1 or 2 can be read", g.Channels)
	case g.Dataset != "" || g.Trailing != 0:
		return errors.New("core:dataset and core:trailing_bytes are not supported; give the samples as a raw file")
	}
	for _, c := range m.Captures {
		first := m.Captures[0]
		switch {
		case c.Header != 0:
			return errors.New("core:header_bytes is not supported; give the samples as a raw file")
		case c.Frequency != 0 && math.Abs(c.Frequency-first.Frequency) > 1:
			return fmt.Errorf("the captures change frequency, from %v to %v; split the recording there", dsp.Hz(first.Frequency), dsp.Hz(c.Frequency))
		}
	}
	return nil
}

// hasGaps reports whether the captures say that samples were lost.
func (m *metadata) hasGaps() bool {
	lost := func(c capture) float64 {
		if c.GlobalIndex == nil {
			return 0
		}
		return *c.GlobalIndex - c.Start
	}
	for _, c := range m.Captures {
		if c.GlobalIndex != nil && lost(c) != lost(m.Captures[0]) {
			return true
		}
	}
	return false
}
