package doctor

import (
	"fmt"
	"io/fs"
	"path"
	"slices"
)

// model is a kind of radio on USB.
type model struct {
	name, driver string
	speed        float64 // Mbit/s that it needs
}

var models = map[string]model{
	"2500:0020": {"USRP B200 or B210", "uhd", 5000},
	"2500:0021": {"USRP B200mini", "uhd", 5000},
	"2500:0022": {"USRP B205mini", "uhd", 5000},
	"3923:7813": {"NI USRP-2900", "uhd", 5000},
	"3923:7814": {"NI USRP-2901", "uhd", 5000},
	"1d50:6089": {"HackRF", "hackrf", 480},
	"1d50:6108": {"LimeSDR", "soapy", 5000},
	"2cf0:5246": {"bladeRF", "soapy", 5000},
	"2cf0:5250": {"bladeRF 2.0", "soapy", 5000},
	"0456:b673": {"Pluto", "soapy", 480},
}

// usb checks each radio that is plugged in. loaded names the drivers that have their library.
func (m Machine) usb(loaded []string) (all []Finding) {
	const check = "USB"
	paths, _ := fs.Glob(m.Root, "sys/bus/usb/devices/*/idVendor") // the pattern is well formed
	var hackRFBuses []float64
	for _, p := range paths {
		dir := path.Dir(p) + "/"
		vendor, product := m.read(p), m.read(dir+"idProduct")
		r, known := models[vendor+":"+product]
		if !known {
			continue
		}
		bus, speed := m.number(dir+"busnum"), m.number(dir+"speed")
		node := fmt.Sprintf("/dev/bus/usb/%03.0f/%03.0f", bus, m.number(dir+"devnum"))
		f := Finding{check, OK, fmt.Sprintf("%s at %s, %v Mbit/s", r.name, node, speed), ""}
		switch err := m.Access(node); {
		case err != nil:
			f.Status, f.Found = Failure, fmt.Sprintf("%s at %s may not be opened: %v", r.name, node, err)
			f.Remedy = fmt.Sprintf(`put SUBSYSTEM=="usb", ATTR{idVendor}=="%s", ATTR{idProduct}=="%s", MODE="0660", GROUP="plugdev" `+
				"in /etc/udev/rules.d/60-slphy.rules, join the group plugdev, and plug it in again", vendor, product)
		case !slices.Contains(loaded, r.driver):
			f.Status, f.Remedy = Failure, "install the "+r.driver+" library"
		case speed < r.speed:
			f.Status, f.Remedy = Warning, fmt.Sprintf("it needs %v Mbit/s: use a faster port and its own cable, without a hub", r.speed)
			if r.driver == "uhd" {
				f.Remedy += "; a USRP shows its true speed only after slphy devices has loaded its firmware"
			}
		case r.driver == "hackrf" && slices.Contains(hackRFBuses, bus):
			f.Status, f.Remedy = Warning, "it shares a bus with another HackRF, and each fills one: use a port on another controller"
		}
		if all = append(all, f); r.driver == "hackrf" {
			hackRFBuses = append(hackRFBuses, bus)
		}
	}
	if len(all) == 0 {
		return []Finding{{check, Note, "no known radio is seen", ""}}
	}
	return all
}
