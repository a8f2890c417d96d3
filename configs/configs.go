// Package configs reads configurations and scenarios, checks them, and holds the embedded ones.
//
// An error lists every problem that was found, one a line, each with its file and line.
package configs

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/slphy/slphy/internal/textfile"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
)

// formatVersion is the version of the configuration and scenario formats.
const formatVersion = 1

// DefaultPreset is used where no configuration is named.
const DefaultPreset = "n47-20mhz"

// Config is a valid configuration of one UE.
type Config struct {
	sched.Config
	Band string
	// PSFCHFalseAlarm is how often an expected PSFCH that was not sent may be read all the same.
	PSFCHFalseAlarm float64
	Shaping         Shaping
	// RxFullScale is the power that reads as 0 dBFS, where the radio has no calibration that says.
	RxFullScale nr.DBm
	BaseStation BaseStation
	// Carriers holds the further carriers of a UE that aggregates them. They lie side by side in one
	// stream or, with OnChannels, each on a channel of the radio.
	Carriers   []*Config
	OnChannels bool
	Warnings   []string
}

// Shaping says when bursts are windowed and filtered to meet the spectrum mask.
type Shaping int

// The values of txShaping.
const (
	ShapeOnHardware Shaping = iota
	ShapeAlways
	ShapeNever
)

//go:embed presets scenarios
var embedded embed.FS

// Presets lists the embedded configurations.
func Presets() []string { return embeddedNames("presets") }

func embeddedNames(folder string) (names []string) {
	entries, _ := embedded.ReadDir(folder) // both folders are compiled in
	for _, e := range entries {
		names = append(names, strings.TrimSuffix(e.Name(), ".yaml"))
	}
	return names
}

// Load reads a preset or a file, or DefaultPreset for "". Each of sets, as NAME=VALUE, then
// overrides one parameter.
func Load(source string, sets ...string) (*Config, error) {
	s := newSettings(&report{})
	if err := s.addSource(cmp.Or(source, DefaultPreset), ".", 0); err != nil {
		return nil, err
	}
	s.addFlags(sets)
	return s.finish()
}

// Parse is Load for the content of a file. Errors call it by name.
func Parse(name string, content []byte, sets ...string) (*Config, error) {
	root, err := parseBytes(name, content)
	if err != nil {
		return nil, err
	}
	s := newSettings(&report{})
	if err := s.addDocument(root, filepath.Dir(name), 0); err != nil {
		return nil, err
	}
	s.addFlags(sets)
	return s.finish()
}

func parseBytes(name string, content []byte) (*node, error) {
	if len(content) > maxFileBytes {
		return nil, fmt.Errorf("%s is larger than the limit of %d KiB", name, maxFileBytes>>10)
	}
	text, err := textfile.Decode(content)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return parseDocument(name, text)
}

// open reads an embedded document, or a file that may be named relative to dir. It returns the
// folder that the document's own references start from.
func open(folder, source, dir string) (root *node, itsDir string, err error) {
	if content, err := embedded.ReadFile(folder + "/" + strings.ToLower(source) + ".yaml"); err == nil {
		root, err = parseBytes(source, content)
		return root, dir, err
	}
	path := source
	if !filepath.IsAbs(path) {
		path = filepath.Join(dir, source)
	}
	text, err := textfile.Read(path, maxFileBytes)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%q is neither a file nor one of the %s: %s", source, folder, strings.Join(embeddedNames(folder), ", "))
	}
	if err != nil {
		return nil, "", err
	}
	root, err = parseDocument(path, text)
	return root, filepath.Dir(path), err
}

// checkVersion refuses a newer format before any of its names can be called unknown.
func (r *report) checkVersion(root *node) error {
	i := slices.IndexFunc(root.items, func(n *node) bool { return fold(n.name) == "version" })
	if i < 0 {
		note(&r.warnings, root.where, "the file has no version, and is read as version: %d", formatVersion)
		return nil
	}
	if _, ok := integer(1, formatVersion).parse(root.items[i].text); !ok {
		return fmt.Errorf("%s: version is %v, but this slphy reads version %d", root.items[i].where, root.items[i], formatVersion)
	}
	return nil
}
