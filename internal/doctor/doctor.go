// Package doctor checks whether a computer is fit to run a radio, and says how to mend what is not.
package doctor

import (
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/radios"
	"github.com/slphy/slphy/internal/realtime"
)

// Status is how a check came out.
type Status string

// The statuses.
const (
	OK      Status = "ok"
	Note    Status = "note"    // matters only to some radios, or could not be checked
	Warning Status = "warning" // a radio will run, but may miss deadlines
	Failure Status = "failure" // a radio cannot run
)

// Finding is the result of one check.
type Finding struct {
	Check  string `json:"check"`
	Status Status `json:"status"`
	Found  string `json:"found"`
	Remedy string `json:"remedy,omitempty"`
}

// Machine is what the checks look at.
type Machine struct {
	Root                   fs.FS
	Drivers                []radios.Driver
	Access                 func(path string) error // to read and write
	CodePath               string
	Cores                  int
	Prioritise, LockMemory func() (undo func(), err error)
	// Oversleep sleeps, and returns how much longer that took.
	Oversleep func(time.Duration) time.Duration
}

// This returns the computer that the program runs on.
func This() Machine {
	return Machine{
		Root: os.DirFS("/"), Drivers: radios.Drivers(), Access: access, CodePath: dsp.CodePath(), Cores: runtime.NumCPU(),
		Prioritise: realtime.Prioritise, LockMemory: realtime.LockMemory,
		Oversleep: func(d time.Duration) time.Duration {
			begin := time.Now()
			realtime.Sleep(d)
			return time.Since(begin) - d
		},
	}
}

// Examine makes every check. It opens no device, and sends nothing on the network.
func (m Machine) Examine() []Finding {
	libraries, loaded := m.libraries()
	return slices.Concat(libraries, m.usb(loaded), []Finding{m.network(), m.cpu(), m.governor(), m.memory()}, m.scheduling())
}

// libraries also returns the drivers that can be used.
func (m Machine) libraries() (all []Finding, loaded []string) {
	for _, d := range m.Drivers {
		f := Finding{Check: d.Name + " library", Status: OK}
		if version, path, err := d.Library(); err == nil {
			f.Found, loaded = version+", in "+path, append(loaded, d.Name)
			if strings.HasSuffix(version, "no module") {
				f.Status, f.Remedy = Note, "install the module for your device, such as soapysdr-module-lms7 or soapysdr-module-bladerf"
			}
		} else {
			f.Status, f.Found = Note, err.Error()
			if i := strings.LastIndex(f.Found, ": install"); i >= 0 {
				f.Found, f.Remedy = f.Found[:i], f.Found[i+2:]
			}
		}
		all = append(all, f)
	}
	for i := 0; i < len(all) && len(loaded) == 0; i++ {
		all[i].Status = Warning
	}
	return all, loaded
}

func (m Machine) read(path string) string {
	text, _ := fs.ReadFile(m.Root, path) // what cannot be read counts as unknown
	return strings.TrimSpace(string(text))
}

func (m Machine) number(path string) float64 {
	v, _ := strconv.ParseFloat(m.read(path), 64) // the same
	return v
}

func (m Machine) network() Finding {
	const check, needed = "network buffers", 25000000
	switch size := min(m.number("proc/sys/net/core/rmem_max"), m.number("proc/sys/net/core/wmem_max")); {
	case size == 0:
		return Finding{check, Note, "their limit is unknown", ""}
	case size < needed:
		return Finding{check, Note, fmt.Sprintf("%.0f kB, too little for a USRP on Ethernet", size/1e3), fmt.Sprintf("sudo sysctl -w net.core.rmem_max=%d net.core.wmem_max=%[1]d", needed)}
	default:
		return Finding{check, OK, fmt.Sprintf("%.0f MB", size/1e6), ""}
	}
}

func (m Machine) cpu() Finding {
	f := Finding{"CPU", OK, fmt.Sprintf("%d core(s), %s kernels", m.Cores, m.CodePath), ""}
	if m.CodePath == "generic" {
		f.Status, f.Remedy = Warning, "keep to 10 MHz channels, or use an x86-64 CPU with AVX2; unset SLPHY_SIMD, and build without the purego tag"
	} else if m.Cores < 2 {
		f.Status, f.Remedy = Warning, "give it two cores or more: one for the UE, and one for the radio's threads"
	}
	return f
}

func (m Machine) governor() Finding {
	const check = "CPU governor"
	paths, _ := fs.Glob(m.Root, "sys/devices/system/cpu/cpu*/cpufreq/scaling_governor") // the pattern is well formed
	if len(paths) == 0 {
		return Finding{check, Note, "none is visible, as in a virtual machine", ""}
	}
	for _, path := range paths {
		if name := m.read(path); name != "performance" {
			return Finding{check, Warning, name + ", which slows the cores between slots", "sudo cpupower frequency-set -g performance"}
		}
	}
	return Finding{check, OK, "performance", ""}
}

func limit(line string) string {
	return fmt.Sprintf(`put "USER - %s", with your user name, in /etc/security/limits.conf, and log in again`, line)
}

func (m Machine) memory() Finding {
	const check = "locked memory"
	unlock, err := m.LockMemory()
	if unlock(); err != nil {
		return Finding{check, Warning, "not allowed: " + err.Error(), limit("memlock unlimited")}
	}
	return Finding{check, OK, "allowed", ""}
}

// scheduling measures how late a thread wakes, at the priority that a UE would have.
func (m Machine) scheduling() []Finding {
	const naps, nap, tolerable = 1000, 500 * time.Microsecond, 200 * time.Microsecond
	priority := Finding{"real-time priority", OK, "allowed", ""}
	restore, err := m.Prioritise()
	defer restore()
	if err != nil {
		priority = Finding{priority.Check, Warning, "not allowed: " + err.Error(), limit("rtprio 99")}
	}
	late := make([]time.Duration, naps)
	for i := range late {
		late[i] = m.Oversleep(nap).Round(time.Microsecond)
	}
	slices.Sort(late)
	jitter := Finding{"wake-up jitter", OK, fmt.Sprintf("median %v, 99th percentile %v, worst %v of %d", late[naps/2], late[naps*99/100], late[naps-1], naps), ""}
	if late[naps-1] > tolerable {
		jitter.Status = Warning
		jitter.Remedy = fmt.Sprintf("over %v can make a PSFCH late: allow real-time priority, stop other work, run sudo cpupower idle-set -D 10, or use a low-latency kernel outside a virtual machine", tolerable)
	}
	return []Finding{priority, jitter}
}
