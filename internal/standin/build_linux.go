package standin

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

//go:embed src
var sources embed.FS

// recipe is how to build a stand-in.
type recipe struct {
	headers  []string // that it, or the library above it, must have installed
	packages string
	link     []string
}

var recipes = map[Library]recipe{
	UHD:    {[]string{"uhd/version.hpp", "boost/version.hpp"}, "libuhd-dev libboost-dev", []string{"-luhd"}},
	HackRF: {[]string{"libhackrf/hackrf.h", "libusb-1.0/libusb.h"}, "libhackrf-dev libusb-1.0-0-dev", []string{"-Wl,-soname,libusb-1.0.so.0"}},
	Soapy:  {[]string{"SoapySDR/Version.h"}, "libsoapysdr-dev", []string{"-lSoapySDR"}},
}

// missingError says that the machine lacks something, which is no fault of the code.
type missingError struct{ error }

func compile(source []byte, args ...string) ([]byte, error) {
	c := exec.Command(cmp.Or(os.Getenv("CXX"), "g++"), slices.Concat([]string{"-std=c++17", "-x", "c++", "-"}, args)...)
	c.Stdin = bytes.NewReader(source)
	return c.CombinedOutput()
}

// build returns the file of a library's stand-in. It is kept in the user's cache, under a name that
// changes with its source and the installed headers.
func build(l Library) (string, error) {
	r, ok := recipes[l]
	if !ok {
		return os.DevNull, nil
	}
	installed, err := compile([]byte("#include <"+strings.Join(r.headers, ">\n#include <")+">\n"), "-E", "-dD", "-P")
	if err != nil {
		return "", missingError{fmt.Errorf("the stand-in beneath %s needs g++ %s", l, r.packages)}
	}
	air, errAir := sources.ReadFile("src/air.hpp")
	source, errSource := sources.ReadFile("src/" + string(l) + ".cpp")
	if err := errors.Join(errAir, errSource); err != nil {
		return "", err
	}
	source = bytes.Replace(source, []byte(`#include "air.hpp"`), air, 1)
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", missingError{err}
	}
	sum := sha256.Sum256(append(installed, source...))
	dir := filepath.Join(cache, "slphy-standin", fmt.Sprintf("%s-%x", l, sum[:8]))
	file := filepath.Join(dir, "standin.so")
	if _, err := os.Stat(file); err == nil {
		return file, nil
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return "", missingError{err}
	}
	// Another package's tests may be building it too.
	unfinished := fmt.Sprint(dir, ".", os.Getpid())
	flags := []string{"-O2", "-fcx-limited-range", "-shared", "-fPIC", "-fvisibility=hidden", "-pthread", "-o", unfinished}
	if out, err := compile(source, append(flags, r.link...)...); err != nil {
		return "", fmt.Errorf("building the stand-in beneath %s: %w\n%s", l, err, out)
	}
	return file, os.Rename(unfinished, file)
}
