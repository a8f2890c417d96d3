package file

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

const (
	metaExtension       = ".sigmf-meta"
	dataExtension       = ".sigmf-data"
	collectionExtension = ".sigmf-collection"
	sigmfVersion        = "1.2.0"
	maxMetaBytes        = 32 << 20
	maxCaptures         = 100000
)

// whole returns a count of samples or bytes: 0 if it is absent, and less if it is not valid. Tools
// write counts as 0.0 or 1e6, and a radio set to UTC gives ones that no float64 holds exactly.
func whole(text json.Number) int64 {
	if n, err := cmp.Or(text, "0").Int64(); err == nil {
		return n
	}
	if v, err := text.Float64(); err == nil && v >= 0 && v < math.MaxInt64 && v == math.Trunc(v) {
		return int64(v)
	}
	return -1
}

func number(n int64) json.Number { return json.Number(strconv.FormatInt(n, 10)) }

// metadata is the part of SigMF that is both read and written.
type metadata struct {
	Global struct {
		Datatype     string      `json:"core:datatype"`
		Rate         dsp.Hz      `json:"core:sample_rate,omitempty"`
		Version      string      `json:"core:version"`
		Channels     float64     `json:"core:num_channels,omitempty"`
		Recorder     string      `json:"core:recorder,omitempty"`
		Description  string      `json:"core:description,omitempty"`
		Dataset      string      `json:"core:dataset,omitempty"`
		Offset       json.Number `json:"core:offset,omitempty"`
		Trailing     json.Number `json:"core:trailing_bytes,omitempty"`
		MetadataOnly bool        `json:"core:metadata_only,omitempty"`
	} `json:"global"`
	Captures []capture `json:"captures"`
}

type capture struct {
	Start       json.Number `json:"core:sample_start"`
	Frequency   dsp.Hz      `json:"core:frequency,omitempty"`
	GlobalIndex json.Number `json:"core:global_index,omitempty"`
	Header      json.Number `json:"core:header_bytes,omitempty"`
	Datetime    string      `json:"core:datetime,omitempty"`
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

// pairOf returns both files of a pair, if path is one of them. The other is in upper case if path's
// extension is.
func pairOf(path string) (meta, data string, ok bool) {
	stem, ok := sigmfStem(path)
	meta, data = stem+metaExtension, stem+dataExtension
	if extension := filepath.Ext(path); extension == strings.ToUpper(extension) {
		meta, data = stem+strings.ToUpper(metaExtension), stem+strings.ToUpper(dataExtension)
	}
	if hasSuffix(path, metaExtension) {
		return path, data, ok
	}
	return meta, path, ok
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
	slices.SortStableFunc(m.Captures, func(a, b capture) int { return cmp.Compare(whole(a.Start), whole(b.Start)) })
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
	case g.MetadataOnly && g.Dataset == "":
		return errors.New("core:metadata_only is set, so there are no samples")
	case g.Channels != 0 && g.Channels != 1 && g.Channels != radio.MaxAntennas:
		return fmt.Errorf("core:num_channels is %v; 1 or 2 can be read", g.Channels)
	case strings.ContainsAny(g.Dataset, `/\`) || g.Dataset == "..":
		return fmt.Errorf("core:dataset is %q, but must name a file in the same folder", g.Dataset)
	}
	return nil
}

func (m *metadata) checkCounts() (err error) {
	check := func(name string, v json.Number) {
		if err == nil && whole(v) < 0 {
			err = fmt.Errorf("%s is %.40s; allowed: a whole number from 0 to 2^63 - 1", name, v)
		}
	}
	check("core:offset", m.Global.Offset)
	check("core:trailing_bytes", m.Global.Trailing)
	for _, c := range m.Captures {
		check("core:sample_start", c.Start)
		check("core:header_bytes", c.Header)
		check("core:global_index", c.GlobalIndex)
		err = cmp.Or(err, checkCentre(c.Frequency))
	}
	return err
}
