package file

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

const (
	metaExtension = ".sigmf-meta"
	dataExtension = ".sigmf-data"
	sigmfVersion  = "1.2.0"
	maxMetaBytes  = 32 << 20
	maxCaptures   = 100000
	maxCount      = 1e15 // of samples or bytes, which a float64 holds exactly
)

// metadata is the part of SigMF that is both read and written. Counts are floats because other
// tools write them as 0.0 or 1e6.
type metadata struct {
	Global struct {
		Datatype     string  `json:"core:datatype"`
		Rate         dsp.Hz  `json:"core:sample_rate,omitempty"`
		Version      string  `json:"core:version"`
		Channels     float64 `json:"core:num_channels,omitempty"`
		Recorder     string  `json:"core:recorder,omitempty"`
		Description  string  `json:"core:description,omitempty"`
		Dataset      string  `json:"core:dataset,omitempty"`
		Offset       float64 `json:"core:offset,omitempty"`
		Trailing     float64 `json:"core:trailing_bytes,omitempty"`
		MetadataOnly bool    `json:"core:metadata_only,omitempty"`
	} `json:"global"`
	Captures []capture `json:"captures"`
}

type capture struct {
	Start       float64  `json:"core:sample_start"`
	Frequency   dsp.Hz   `json:"core:frequency,omitempty"`
	GlobalIndex *float64 `json:"core:global_index,omitempty"`
	Header      float64  `json:"core:header_bytes,omitempty"`
	Datetime    string   `json:"core:datetime,omitempty"`
}

// Annotation labels a burst in a recording. Its edges, if not 0, are radio frequencies.
type Annotation struct {
	Start radio.Tick `json:"core:sample_start"`
	Count int        `json:"core:sample_count"`
	Label string     `json:"core:label"`
	Low   dsp.Hz     `json:"core:freq_lower_edge,omitempty"`
	High  dsp.Hz     `json:"core:freq_upper_edge,omitempty"`
}

// sigmfStem returns the name that a pair's files share, if path is one of them.
func sigmfStem(path string) (stem string, ok bool) {
	return strings.TrimSuffix(path, filepath.Ext(path)), hasSuffix(path, metaExtension, dataExtension)
}

// captureCount refuses too many captures before they are read, since each takes many times the memory
// of its text.
type captureCount struct{}

var errCaptures = fmt.Errorf("there are more captures than the limit of %d", maxCaptures)

func (*captureCount) UnmarshalJSON(text []byte) error {
	var all [maxCaptures + 1]present
	if _ = json.Unmarshal(text, &all); all[maxCaptures] { // any error comes again when they are read
		return errCaptures
	}
	return nil
}

// present is set by any JSON value.
type present bool

func (p *present) UnmarshalJSON([]byte) error {
	*p = true
	return nil
}

func parseMetadata(text string) (m metadata, err error) {
	if strings.TrimSpace(text) == "" {
		return m, errors.New("the metadata is empty")
	}
	raw := []byte(text)
	if err = json.Unmarshal(raw, &struct{ Captures captureCount }{}); err == nil {
		err = json.Unmarshal(raw, &m)
	}
	line := func(offset int64) int { return strings.Count(text[:min(int(offset), len(text))], "\n") + 1 }
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		if strings.ContainsRune(text, utf8.RuneError) {
			err = fmt.Errorf("%w; the file is not in UTF-8, as SigMF requires", err)
		}
		return m, fmt.Errorf("line %d is not valid JSON: %w", line(syntax.Offset), err)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return m, fmt.Errorf("line %d: SigMF does not allow a JSON %s for %q", line(wrong.Offset), wrong.Value, cmp.Or(wrong.Field, "the whole file"))
	}
	if err != nil {
		return m, err
	}
	slices.SortStableFunc(m.Captures, func(a, b capture) int { return cmp.Compare(a.Start, b.Start) })
	return m, cmp.Or(m.checkGlobal(), m.checkCounts())
}

// checkGlobal refuses what would otherwise be misread.
func (m *metadata) checkGlobal() error {
	g := &m.Global
	switch major, _, _ := strings.Cut(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(g.Version)), "v"), "."); {
	case g.Datatype == "":
		return errors.New("global has no core:datatype, which SigMF requires")
	case major != "" && major != "0" && major != "1":
		return fmt.Errorf("SigMF version %q is newer than the 1.x that this slphy reads", g.Version)
	case g.MetadataOnly:
		return errors.New("core:metadata_only is set, so there are no samples")
	case g.Channels != 0 && g.Channels != 1 && g.Channels != radio.MaxAntennas:
		return fmt.Errorf("core:num_channels is %v; 1 or 2 can be read", g.Channels)
	case strings.ContainsAny(g.Dataset, `/\`) || g.Dataset == "..":
		return fmt.Errorf("core:dataset is %q, but must name a file in the same folder", g.Dataset)
	}
	return nil
}

func (m *metadata) checkCounts() (err error) {
	check := func(name string, v float64) {
		if err == nil && (v < 0 || v > maxCount || v != math.Trunc(v)) {
			err = fmt.Errorf("%s is %v; allowed: a whole number from 0 to %g", name, v, maxCount)
		}
	}
	check("core:offset", m.Global.Offset)
	check("core:trailing_bytes", m.Global.Trailing)
	for _, c := range m.Captures {
		check("core:sample_start", c.Start)
		check("core:header_bytes", c.Header)
		if err = cmp.Or(err, checkCentre(c.Frequency)); c.GlobalIndex != nil && *c.GlobalIndex < 0 {
			check("core:global_index", *c.GlobalIndex)
		}
	}
	return err
}
