package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/tunnel"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched/mac"
	"github.com/slphy/slphy/ue"
)

// tunnelFlags ask run to carry IP packets or datagrams.
type tunnelFlags struct {
	tun, udp, udpTo string
	destination     int
}

const everyone = -1

func (f *tunnelFlags) register(c *cobra.Command) {
	c.Flags().StringVar(&f.tun, "tun", "", "carry the IP packets of the TUN device `NAME`, in slphy's own framing")
	c.Flags().StringVar(&f.udp, "udp", "", "carry the datagrams sent to `[HOST:]PORT`, in slphy's own framing; the host is loopback unless given, and *:PORT is every interface")
	c.Flags().StringVar(&f.udpTo, "udp-to", "", "give datagrams from the air to `[HOST:]PORT` (default: whoever sent the latest to --udp)")
	c.Flags().IntVar(&f.destination, "dest-id", everyone, "send --tun or --udp by unicast with HARQ, to the UE whose layer2Id is `ID`")
	c.Flags().Lookup("dest-id").DefValue = "broadcast"
}

func (f *tunnelFlags) check(live bool) error {
	switch wanted := f.tun != "" || f.udp != ""; {
	case f.tun != "" && f.udp != "":
		return errors.New("--tun and --udp exclude each other")
	case f.udpTo != "" && f.udp == "":
		return errors.New("--udp-to needs --udp")
	case f.destination != everyone && !wanted:
		return errors.New("--dest-id needs --tun or --udp")
	case wanted && !live:
		return errors.New("--tun and --udp need another slphy at the far end: use hardware, zmq or rfsim")
	case f.destination != everyone:
		return inRange("dest-id", f.destination, 0, int(mac.MaxID))
	}
	return nil
}

// bridge is the watcher for --tun and --udp. Without them it is nil, and its own methods do nothing.
type bridge struct {
	*app
	tunnel *tunnel.Tunnel
	name   string
}

// openBridge opens the port, and has a UE with o deliver to it.
func (a *app) openBridge(f *tunnelFlags, c *configs.Config, o *ue.Options) (_ *bridge, err error) {
	b, to := &bridge{app: a}, ue.Packet{Destination: mac.MaxID, Cast: nr.Broadcast}
	if f.destination != everyone {
		to = ue.Packet{Destination: mac.ID(f.destination), Cast: nr.Unicast}
	}
	var port tunnel.Port
	switch {
	case f.tun != "":
		b.name = "--tun " + f.tun
		port, err = tunnel.OpenTUN(f.tun)
	case f.udp != "":
		b.name = "--udp " + f.udp
		port, err = tunnel.ListenUDP(f.udp, f.udpTo)
	default:
		return nil, nil
	}
	if err == nil {
		if b.tunnel, err = tunnel.New(port, c, to); err != nil {
			err = errors.Join(err, port.Close())
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", b.name, err)
	}
	if to.Destination == c.Link.ID && to.Cast == nr.Unicast {
		a.warn(fmt.Sprintf("--dest-id %d is this UE's own layer2Id; give each end its own with --set layer2Id=", f.destination))
	}
	o.Deliver = b.tunnel.Deliver
	return b, nil
}

func (b *bridge) join(seen watchers) watchers {
	if b == nil {
		return seen
	}
	return append(slices.Clip(seen), b)
}

func (b *bridge) start(u *ue.UE, role configs.Role) {
	switch {
	case b == nil:
	case role == configs.RoleListen:
		b.tunnel.Start(nil)
	default:
		b.note("%s: a block carries up to %d bytes", b.name, b.tunnel.Room())
		b.tunnel.Start(u.Send)
	}
}

func (b *bridge) samples([][]complex64, radio.Tick) error { return b.tunnel.Err() }

func (b *bridge) event(e ue.Event) { b.tunnel.Event(&e) }

func (b *bridge) finish(summaryEvent) error {
	n, err := b.tunnel.Close()
	emit(b.output, struct {
		Type string `json:"type"`
		tunnel.Counts
	}{"tunnel", n})
	b.text("\nTunnel\n  sent %d packets (%d bytes), received %d (%d bytes)", n.Sent, n.SentBytes, n.Received, n.ReceivedBytes)
	for _, c := range []count{
		{int(n.Incomplete), "packets came only in part"}, {int(n.Refused), "packets had nobody to take them: is the device up, or --udp-to given?"},
		{int(n.Foreign), "blocks had another framing: both ends need --tun, or both --udp"}, {int(n.Overrun), "blocks came too fast"},
	} {
		if c.n > 0 {
			b.text("  %d %s", c.n, c.noun)
		}
	}
	if err != nil {
		return fmt.Errorf("%s: %w", b.name, err)
	}
	return nil
}

func (b *bridge) release() {
	if b != nil {
		_, _ = b.tunnel.Close() // finish has told of any failure that matters
	}
}
