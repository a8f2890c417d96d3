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

// resolve reads HOST:PORT, or a port on loopback.
func resolve(text string) (*net.UDPAddr, error) {
	address := text
	if _, err := strconv.Atoi(strings.TrimPrefix(text, ":")); err == nil {
		address = "127.0.0.1:" + strings.TrimPrefix(text, ":")
	}
	a, err := net.ResolveUDPAddr("udp", address)
	if err != nil || a.Port == 0 {
		return nil, fmt.Errorf("%q is not PORT or HOST:PORT, with a known host and a port from 1 to 65535", text)
	}
	return a, nil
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
		if target.Port == local.Port && (target.IP.Equal(local.IP) || local.IP.IsUnspecified() && target.IP.IsLoopback()) {
			return nil, fmt.Errorf("datagrams given to %v would be sent back over the air; use another port", target)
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
