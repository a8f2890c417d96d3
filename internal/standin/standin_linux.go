// Package standin runs tests against the vendors' real libraries, with no hardware: a stand-in lies
// beneath each, as a UHD module, a libusb or a SoapySDR module. They prove the use of each API, and
// nothing about RF, USB or an FPGA.
//
// The libraries look for devices on the network, so each such test runs in a process of its own, in
// an empty network namespace.
package standin

import (
	"errors"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/ebitengine/purego"

	"github.com/slphy/slphy/internal/testenv"
)

// Library is a vendor's library, by the name of its driver.
type Library string

// The libraries. With None, all of them are missing.
const (
	None   Library = "none"
	UHD    Library = "uhd"
	HackRF Library = "hackrf"
	Soapy  Library = "soapy"
)

const (
	insideVariable = "SLPHY_STANDIN"
)

// Bench is the devices beneath a library. Each is known by its serial number, and exists from its
// first setting. The files in src say which settings there are.
type Bench struct {
	T   *testing.T
	set func(serial, key, value string)
	get func(serial, key string) string
}

// Run runs the calling test again in a new process, where body runs and only one library can be
// loaded. The test is skipped if that cannot be arranged, or fails if SLPHY_REQUIRE_RADIOS is set.
func Run(t *testing.T, l Library, body func(*Bench)) {
	t.Helper()
	if module := os.Getenv(insideVariable); module != "" {
		body(enter(t, l, module))
		return
	}
	module, err := build(l)
	if errors.As(err, new(missingError)) {
		testenv.Radios.Need(t, "what builds the stand-in", err)
	} else if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	c := child(t, l, module, &out)
	if c.Start() != nil { // without the right to make a namespace outright, a user namespace gives it
		c = child(t, l, module, &out)
		c.SysProcAttr.Cloneflags |= syscall.CLONE_NEWUSER
		c.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Getuid(), ContainerID: os.Getuid(), Size: 1}}
		c.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getgid(), ContainerID: os.Getgid(), Size: 1}}
		testenv.Radios.Need(t, "a network namespace", c.Start())
	}
	if err := c.Wait(); err != nil || !strings.Contains(out.String(), "--- PASS: "+t.Name()+" ") {
		t.Fatalf("in its own process: %v\n%s", err, &out)
	}
}

func child(t *testing.T, l Library, module string, out io.Writer) *exec.Cmd {
	t.Helper()
	names := strings.Split(t.Name(), "/")
	for i, name := range names {
		names[i] = "^" + regexp.QuoteMeta(name) + "$"
	}
	c := exec.CommandContext(t.Context(), "/proc/self/exe", "-test.v", "-test.timeout=2m", "-test.run="+strings.Join(names, "/"))
	home := t.TempDir() // so that no stored setting or calibration is met
	c.Env = append(os.Environ(), insideVariable+"="+module, "HOME="+home, "XDG_CONFIG_HOME="+home, "XDG_DATA_HOME="+home)
	for _, other := range []Library{UHD, HackRF, Soapy} {
		file := filepath.Join(home, "absent.so")
		if other == l {
			file = ""
		}
		c.Env = append(c.Env, "SLPHY_"+strings.ToUpper(string(other))+"_LIBRARY="+file)
	}
	c.Env = append(c.Env, "UHD_MODULE_PATH="+module, "SOAPY_SDR_ROOT="+home, "SOAPY_SDR_PLUGIN_PATH="+filepath.Dir(module))
	c.Stdout, c.Stderr, c.SysProcAttr = out, out, &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
	return c
}

func enter(t *testing.T, l Library, module string) *Bench {
	t.Helper()
	links, err := net.Interfaces()
	if err != nil {
		t.Fatal(err)
	}
	for _, link := range links {
		if link.Flags&net.FlagUp != 0 {
			t.Fatalf("the network is not empty: %s is up", link.Name)
		}
	}
	b := &Bench{T: t}
	if l == None {
		return b
	}
	// The stand-in for libusb bears its name, so that libhackrf finds it already loaded.
	handle, err := purego.Dlopen(module, purego.RTLD_NOW)
	if err != nil {
		t.Fatal(err)
	}
	purego.RegisterLibFunc(&b.set, handle, "standin_set")
	purego.RegisterLibFunc(&b.get, handle, "standin_get")
	return b
}

// Set makes a device if there is none, and applies KEY=VALUE pairs to it.
func (b *Bench) Set(serial, pairs string) {
	b.set(serial, "serial", serial)
	for pair := range strings.FieldsSeq(pairs) {
		key, value, _ := strings.Cut(pair, "=")
		b.set(serial, key, value)
	}
}

// Text returns a setting, or "".
func (b *Bench) Text(serial, key string) string { return b.get(serial, key) }

// Number returns a setting, or 0.
func (b *Bench) Number(serial, key string) float64 {
	v, _ := strconv.ParseFloat(b.get(serial, key), 64) // a setting that was never made is 0
	return v
}

// Expect fails the test unless a device has some KEY=VALUE pairs.
func (b *Bench) Expect(serial, pairs string) {
	b.T.Helper()
	for pair := range strings.FieldsSeq(pairs) {
		if key, want, _ := strings.Cut(pair, "="); b.get(serial, key) != want {
			b.T.Fatalf("%s of device %s is %q, not %q", key, serial, b.get(serial, key), want)
		}
	}
}
