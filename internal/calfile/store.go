package calfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"net/url"
	"os"
	"path/filepath"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/atomicfile"
	"github.com/slphy/slphy/internal/band"
	"github.com/slphy/slphy/internal/textfile"
	"github.com/slphy/slphy/radio"
)

// FolderVariable names the environment variable that moves the files.
const FolderVariable = "SLPHY_CALIBRATION"

const maxFileBytes = 256 << 10

// Key says what a calibration is for.
type Key struct {
	Driver string `json:"driver"`
	Serial string `json:"serial"`
	Rate   dsp.Hz `json:"rateHz"`
	Band   string `json:"band"`
}

// KeyOf returns the key of an open radio. Outside the sidelink bands, each 100 MHz is a band.
func KeyOf(info radio.Info) Key {
	k := Key{info.Driver, info.Serial, dsp.Hz(math.Round(float64(info.Rate))), fmt.Sprintf("%.0fMHz", 100*math.Round(float64(info.Centre/100e6)))}
	if b, ok := band.At(info.Centre); ok {
		k.Band = b.Name
	}
	return k
}

func (k Key) String() string {
	return fmt.Sprintf("%s %q at %v in %s", k.Driver, k.Serial, k.Rate, k.Band)
}

// ErrNoPlace says that a radio can have no file.
var ErrNoPlace = errors.New("no calibration can be stored")

// Path returns where the file is kept.
func (k Key) Path() (string, error) {
	if k.Driver == "" || k.Serial == "" {
		return "", fmt.Errorf("%w for a radio without a serial number", ErrNoPlace)
	}
	folder := os.Getenv(FolderVariable)
	if folder == "" {
		config, err := os.UserConfigDir()
		if err != nil {
			return "", fmt.Errorf("%w: %w; set %s to a folder", ErrNoPlace, err, FolderVariable)
		}
		folder = filepath.Join(config, "slphy", "calibration")
	}
	// A device's own text must not reach out of the folder.
	return filepath.Join(folder, fmt.Sprintf("%s_%s_%.0f_%s.json", url.QueryEscape(k.Driver), url.QueryEscape(k.Serial), float64(k.Rate), k.Band)), nil
}

// Load returns the stored calibration, which has no parts if there is none.
func Load(k Key) (*File, error) {
	path, err := k.Path()
	if err != nil {
		return nil, err
	}
	text, err := textfile.Read(path, maxFileBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return &File{Version: Version, Key: k}, nil
	} else if err != nil {
		return nil, fmt.Errorf("cannot read the calibration: %w", err)
	}
	f, err := Parse(text)
	if err == nil && f.Key != k {
		err = fmt.Errorf("it is for %v, not for %v", f.Key, k)
	}
	if err != nil {
		return nil, fmt.Errorf("the calibration %s cannot be used: %w\nmend the file, or delete it and run slphy calib", path, err)
	}
	return f, nil
}

// Empty reports whether nothing has been measured.
func (f *File) Empty() bool { return f.Loop == nil && f.Frequency == nil && f.Power == nil }

// ErrImplausible is Save's answer to a calibration that Load would refuse.
var ErrImplausible = errors.New("the result is not stored, since no working radio gives it")

// Save replaces the stored calibration.
func (f *File) Save() error {
	path, err := f.Path()
	if err != nil {
		return err
	}
	if err := f.check(); err != nil {
		return fmt.Errorf("%w: %w", ErrImplausible, err)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return fmt.Errorf("cannot store the calibration: %w", err)
	}
	out, err := atomicfile.Create(path)
	if err != nil {
		return err
	}
	defer out.Abort()
	e := json.NewEncoder(out)
	e.SetEscapeHTML(false)
	e.SetIndent("", "  ")
	if err := e.Encode(f); err != nil {
		return err
	}
	return atomicfile.Commit(out)
}
