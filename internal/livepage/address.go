package livepage

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"
)

// Address is where the page is served.
type Address struct {
	Host string
	Port uint16 // 0 takes any that is free
}

// ParseAddress reads PORT, :PORT or HOST:PORT. Without a host it is the loopback address.
func ParseAddress(text string) (Address, error) {
	text = strings.TrimSuffix(strings.TrimPrefix(text, "http://"), "/")
	if !strings.Contains(text, ":") {
		text = ":" + text
	}
	host, port, errHost := net.SplitHostPort(text)
	number, errPort := strconv.ParseUint(port, 10, 16)
	if errHost != nil || errPort != nil || strings.ContainsAny(host, "/ ") {
		return Address{}, errors.New("it must be a port from 0 to 65535, such as 8080, or HOST:PORT")
	}
	return Address{cmp.Or(host, "127.0.0.1"), uint16(number)}, nil
}

func (a Address) String() string { return net.JoinHostPort(a.Host, fmt.Sprint(a.Port)) }

// hosts says which Host headers are answered. Another site can point a name of its own at this computer,
// and a browser would then let it read the page. It cannot do that with a number.
type hosts struct {
	names  []string
	shared bool // the server listens beyond loopback
}

func hostsFor(a Address, shared bool) hosts {
	h := hosts{[]string{"localhost", a.Host}, shared}
	if name, err := os.Hostname(); err == nil && shared {
		h.names = append(h.names, name, name+".local")
	}
	return h
}

// allow does not look at the port, which a tunnel may change.
func (h hosts) allow(header string) bool {
	host, _, err := net.SplitHostPort(header)
	if err != nil {
		host = strings.TrimSuffix(strings.TrimPrefix(header, "["), "]")
	}
	if ip, err := netip.ParseAddr(host); err == nil {
		return h.shared || ip.IsLoopback()
	}
	for _, name := range h.names {
		if strings.EqualFold(strings.TrimSuffix(host, "."), strings.TrimSuffix(name, ".")) {
			return true
		}
	}
	return false
}
