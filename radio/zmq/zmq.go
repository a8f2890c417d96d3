// Package zmq is a radio whose samples travel as ZeroMQ messages of complex float32: by REQ/REP as in
// srsRAN, or by PUB/SUB or PUSH/PULL as in GNU Radio.
//
// It speaks ZMTP 3.0 itself, so that messages of any size stream through without allocation.
package zmq

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/slphy/slphy/internal/devargs"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/lockstep"
)

// side is one direction's socket. One that is not used has no endpoint.
type side struct {
	name, endpoint string
	address        lockstep.Address
	kind           socketType
}

func readSide(a *devargs.Args, name string, kinds ...string) side {
	s := side{name: name, endpoint: a.Text(name), kind: socketType(strings.ToUpper(cmp.Or(a.Word(name+"_type", kinds...), kinds[0])))}
	var err error
	if path, local := strings.CutPrefix(s.endpoint, "ipc://"); local && path != "" {
		s.address = lockstep.Address{Network: "unix", Name: path}
	} else if s.address, err = lockstep.ParseAddress(strings.TrimPrefix(s.endpoint, "tcp://"), 0); err != nil && s.endpoint != "" {
		a.Fail("%s is %q; allowed: tcp://HOST:PORT or ipc://PATH", name, s.endpoint)
	}
	return s
}

func (s side) String() string { return fmt.Sprintf("%s %s at %v", s.name, s.kind, s.address) }

// Open binds the socket that sends and connects the one that receives. Each serves one peer. The radio
// stops when ctx ends.
func Open(ctx context.Context, options string, r radio.Request) (radio.Radio, error) {
	a := devargs.Parse("zmq", options)
	tx, rx, key := readSide(a, "tx", "rep", "pub", "push"), readSide(a, "rx", "req", "sub", "pull"), a.Text("key")
	o := lockstep.ReadOptions(a, "zmq", r, 20*time.Second)
	checkSides(a, tx, rx, key, r)
	if err := a.Err(); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	var in lockstep.Receiver
	var send func(*lockstep.Outbox) error
	var sides []string
	var out *sender
	if tx.endpoint != "" {
		l, err := lockstep.Listen(tx.address)
		if err != nil {
			cancel()
			return nil, fmt.Errorf("zmq: %w", err)
		}
		// Two peers each connect before they serve, so the greeting cannot wait for that.
		out = startSender(ctx, l, tx, key, o.Timeout)
		end := cancel
		send, sides, cancel = out.send, append(sides, tx.String()), func() {
			end()
			<-out.joined
		}
	}
	if rx.endpoint == "" {
		o.Waiting("a ZeroMQ peer on " + tx.address.Name)
	} else {
		o.Waiting("a ZeroMQ peer at " + rx.address.Name)
		connected, err := connect(ctx, rx, key, &o)
		if err != nil {
			err = fmt.Errorf("zmq: rx: %w", lockstep.Explain(err, o.Timeout))
			if refusal := out.refusal(); refusal != nil { // which may be why the peer has gone
				err = fmt.Errorf("%w. On tx, %w", err, refusal)
			}
			err = cmp.Or(ctx.Err(), err)
			cancel()
			return nil, err
		}
		in, sides = connected, append(sides, rx.String())
	}
	o.Serial, o.Detail = "sockets", strings.Join(sides, ", ")
	return lockstep.New(ctx, cancel, o, in, send), nil
}

func checkSides(a *devargs.Args, tx, rx side, key string, r radio.Request) {
	switch {
	case tx.endpoint == "" && rx.endpoint == "":
		a.Fail("give tx=, rx= or both, as in zmq:tx=tcp://127.0.0.1:2000,rx=tcp://127.0.0.1:2001")
	case tx.endpoint == "" && r.TxAntennas > 0:
		a.Fail("a UE that sends needs tx=; without it, use --role listen")
	case max(r.Antennas, r.TxAntennas) > 1:
		a.Fail("it carries one antenna each way, and this UE has two; rfsim carries two")
	case key != "" && (tx.kind != pub && rx.kind != sub || len(key) > maxShort):
		a.Fail("key needs tx_type=pub or rx_type=sub, and has at most %d bytes", maxShort)
	}
}
