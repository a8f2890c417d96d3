package tunnel

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync/atomic"
)

var errNoTarget = errors.New("no program has sent a datagram yet, so there is nobody to give one to")

type udpPort struct {
	*net.UDPConn
	target atomic.Pointer[netip.AddrPort]
	fixed  bool
}

// resolve reads HOST:PORT, or a port on loopback. The host * is every interface.
func resolve(text string) (*net.UDPAddr, error) {
	address := text
	if _, err := strconv.Atoi(strings.TrimPrefix(text, ":")); err == nil {
		address = "127.0.0.1:" + strings.TrimPrefix(text, ":")
	} else if port, ok := strings.CutPrefix(text, "*:"); ok {
		address = "0.0.0.0:" + port
	}
	a, err := net.ResolveUDPAddr("udp", address)
	if err != nil || a.Port == 0 {
		return nil, fmt.Errorf("%q is not PORT or HOST:PORT, with a known host and a port from 1 to 65535", text)
	}
	return a, nil
}

// checkTarget refuses a target that no datagram would reach, or that is the socket itself.
func checkTarget(local, target *net.UDPAddr) error {
	everywhere := local.IP.IsUnspecified()
	switch {
	case target.IP.IsUnspecified():
		return fmt.Errorf("%v names no host to give datagrams to", target)
	case target.Port == local.Port && (target.IP.Equal(local.IP) || everywhere && target.IP.IsLoopback()):
		return fmt.Errorf("datagrams given to %v would be sent back over the air; use another port", target)
	case !everywhere && ((local.IP.To4() == nil) != (target.IP.To4() == nil) || local.IP.IsLoopback() && !target.IP.IsLoopback()):
		return fmt.Errorf("%v cannot be reached from %v; listen at an address on its network, or at *:%d for every interface", target, local, local.Port)
	}
	return nil
}

// ListenUDP takes datagrams at one address, and gives those from the air to another. If that is "", they
// go to whoever sent the latest.
func ListenUDP(at, to string) (Port, error) {
	local, err := resolve(at)
	if err != nil {
		return nil, err
	}
	p := &udpPort{fixed: to != ""}
	if p.fixed {
		target, err := resolve(to)
		if err != nil {
			return nil, err
		}
		if err := checkTarget(local, target); err != nil {
			return nil, err
		}
		p.target.Store(new(netip.AddrPortFrom(target.AddrPort().Addr().Unmap(), uint16(target.Port))))
	}
	if p.UDPConn, err = net.ListenUDP("udp", local); err != nil {
		return nil, err
	}
	_ = p.SetReadBuffer(4 << 20) // the system may give less, and then drops sooner in a burst
	return p, nil
}

func (*udpPort) Kind() Kind { return Datagrams }

func (p *udpPort) Read(packet []byte) (int, error) {
	n, from, err := p.ReadFromUDPAddrPort(packet)
	if err == nil && !p.fixed {
		p.target.Store(&from)
	}
	return n, err
}

func (p *udpPort) Write(packet []byte) (int, error) {
	target := p.target.Load()
	if target == nil {
		return 0, errNoTarget
	}
	return p.WriteToUDPAddrPort(packet, *target)
}
