package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/radios"
)

type computer struct {
	Machine
	files fstest.MapFS
}

func (c *computer) write(path, text string) {
	c.files[path] = &fstest.MapFile{Data: []byte(text + "\n")}
}

func (c *computer) plug(port, vendor, product string, bus, speed int) {
	for name, text := range map[string]string{"idVendor": vendor, "idProduct": product, "busnum": fmt.Sprint(bus), "devnum": "7", "speed": fmt.Sprint(speed)} {
		c.write("sys/bus/usb/devices/"+port+"/"+name, text)
	}
}

func healthy() *computer {
	allowed := func() (func(), error) { return func() {}, nil }
	c := &computer{files: fstest.MapFS{}}
	c.Machine = Machine{
		Root: c.files, Access: func(string) error { return nil }, CodePath: "avx2", Cores: 4, Prioritise: allowed, LockMemory: allowed,
		Drivers:   []radios.Driver{{Name: "hackrf", Library: func() (string, string, error) { return "1", "lib.so", nil }}},
		Oversleep: func(time.Duration) time.Duration { return 10 * time.Microsecond },
	}
	c.plug("1-1", "1d50", "6089", 1, 480)
	c.plug("1-2", "dead", "beef", 1, 12)
	c.plug("2-1", "1d50", "6089", 2, 480)
	c.write("sys/devices/system/cpu/cpu0/cpufreq/scaling_governor", "performance")
	c.write("proc/sys/net/core/rmem_max", "50000000")
	c.write("proc/sys/net/core/wmem_max", "50000000")
	return c
}

func faults(c *computer) (text string) {
	for _, f := range c.Examine() {
		if f.Status != OK {
			text += fmt.Sprintf("%s %s: %s; %s\n", f.Status, f.Check, f.Found, f.Remedy)
		}
	}
	return text
}

func TestEachFaultHasItsRemedy(t *testing.T) {
	require.Empty(t, faults(healthy()))
	refused := func() (func(), error) { return func() {}, fs.ErrPermission }
	for want, spoil := range map[string]func(*computer){
		`^failure USB: HackRF at /dev/bus/usb/001/007 may not be opened.*ATTR{idProduct}=="6089"`: func(c *computer) {
			c.Access = func(path string) error { return map[string]error{"/dev/bus/usb/001/007": fs.ErrPermission}[path] }
		},
		`^warning hackrf library: libhackrf is not installed; install it\nfailure USB.*install the hackrf library\nfailure USB`: func(c *computer) {
			c.Drivers[0].Library = func() (string, string, error) { return "", "", errors.New("libhackrf is not installed: install it") }
		},
		`^warning USB.*12 Mbit/s; it needs 480`:   func(c *computer) { c.plug("1-1", "1d50", "6089", 1, 12) },
		`^warning USB.*shares a bus`:              func(c *computer) { c.plug("1-3", "1d50", "6089", 1, 480) },
		`^note network buffers: 213 kB.*sysctl`:   func(c *computer) { c.write("proc/sys/net/core/wmem_max", "212992") },
		`^warning CPU: .*AVX2`:                    func(c *computer) { c.CodePath = "generic" },
		`^warning CPU: 1 core.*two cores`:         func(c *computer) { c.Cores = 1 },
		`^warning real-time priority.*rtprio 99`:  func(c *computer) { c.Prioritise = refused },
		`^warning locked memory.*memlock`:         func(c *computer) { c.LockMemory = refused },
		`^warning CPU governor: powersave.*cpupo`: func(c *computer) { c.write("sys/devices/system/cpu/cpu1/cpufreq/scaling_governor", "powersave") },
		`^warning wake-up jitter.*worst 1ms`: func(c *computer) {
			c.Oversleep = func(time.Duration) time.Duration { return time.Millisecond }
		},
		`^note USB.*\nnote network.*\nnote CPU governor`: func(c *computer) { clear(c.files) },
	} {
		c := healthy()
		spoil(c)
		require.Regexp(t, want+".*\n$", faults(c))
	}
}
