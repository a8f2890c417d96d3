// Package native loads C libraries at run time, and calls them without cgo.
package native

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"unsafe"

	"github.com/ebitengine/purego"
)

// Spec says how to find a library.
type Spec struct {
	Name     string // without "lib" and the extension
	Variable string // the environment variable that can name its file
	Install  string // what to do if it is missing
}

// Library is a loaded library. It is never unloaded.
type Library struct {
	Path    string
	handle  uintptr
	missing []string
}

// Load loads the file that the environment names, or else the newest version of a library.
func Load(s Spec) (*Library, error) {
	if path := os.Getenv(s.Variable); path != "" {
		handle, err := open(path)
		if err != nil {
			return nil, fmt.Errorf("lib%s cannot be loaded from %s (%w): correct or unset it, or %s", s.Name, s.Variable, err, s.Install)
		}
		return &Library{Path: path, handle: handle}, nil
	}
	problem := errors.New("is not installed")
	for i, path := range candidates(s.Name, folders()) {
		handle, err := open(path)
		if err == nil {
			return &Library{Path: path, handle: handle}, nil
		}
		if i == 0 && filepath.IsAbs(path) {
			problem = fmt.Errorf("cannot be loaded (%w)", err)
		}
	}
	return nil, fmt.Errorf("lib%s %w: %s, or name its file in %s", s.Name, problem, s.Install, s.Variable)
}

func folders() []string {
	triplet := map[string]string{"amd64": "x86_64", "arm64": "aarch64"}[runtime.GOARCH] + "-linux-gnu"
	return slices.Concat(filepath.SplitList(os.Getenv("LD_LIBRARY_PATH")), filepath.SplitList(os.Getenv("DYLD_LIBRARY_PATH")), []string{
		"/usr/local/lib", "/usr/local/lib64", "/usr/local/lib/" + triplet, "/usr/lib/" + triplet, "/usr/lib64", "/usr/lib",
		"/opt/homebrew/lib", "/opt/local/lib",
	})
}

// candidates lists a library's files, the newest first within each folder. They are found by pattern
// since UHD's name changes with every release. The last is left to the system's loader.
func candidates(name string, folders []string) (paths []string) {
	plain, pattern := "lib"+name+".so", "lib"+name+".so*"
	if runtime.GOOS == "darwin" {
		plain, pattern = "lib"+name+".dylib", "lib"+name+".*dylib"
	}
	for _, folder := range folders {
		if !filepath.IsAbs(folder) {
			continue
		}
		found, _ := filepath.Glob(filepath.Join(folder, pattern)) // a folder with an odd name holds nothing
		slices.SortFunc(found, func(a, b string) int { return slices.Compare(Version(filepath.Base(b)), Version(filepath.Base(a))) })
		paths = append(paths, found...)
	}
	return append(paths, plain)
}

var digits = regexp.MustCompile(`\d+`)

// Version returns the numbers in a text, for slices.Compare.
func Version(text string) (numbers []int) {
	for _, field := range digits.FindAllString(text, -1) {
		n, _ := strconv.Atoi(field) // too long a number reads as the largest
		numbers = append(numbers, n)
	}
	return numbers
}

// Symbol returns the address of a function. If there is none, Err says so.
func (l *Library) Symbol(name string) Symbol {
	address := lookup(l.handle, name)
	if address == 0 {
		l.missing = append(l.missing, name)
	}
	return Symbol(address)
}

// Bind makes *f, a Go function, call a C function. Such calls allocate: see Caller.
func Bind[F any](l *Library, f *F, name string) {
	if address := l.Symbol(name); address != 0 {
		purego.RegisterFunc(f, uintptr(address))
	}
}

// Err reports the functions that were asked for and are missing.
func (l *Library) Err(needed string) error {
	if len(l.missing) == 0 {
		return nil
	}
	return fmt.Errorf("%s lacks %s: install %s", l.Path, strings.Join(l.missing[:min(len(l.missing), 3)], ", "), needed)
}

// String copies a C string. Nil gives "".
func String(p *byte) string {
	n := 0
	for p != nil && *(*byte)(unsafe.Add(unsafe.Pointer(p), n)) != 0 {
		n++
	}
	return string(unsafe.Slice(p, n))
}

// CString returns text with a final zero, for a field of a C struct.
func CString(text string) *byte { return &append([]byte(text), 0)[0] }
