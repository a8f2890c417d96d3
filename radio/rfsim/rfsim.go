// Package rfsim is a radio that speaks the protocol of OpenAirInterface's rfsimulator, as its client or
// its server: blocks of timestamped 16-bit samples, both ways over one TCP connection.
package rfsim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/slphy/slphy/internal/devargs"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/internal/lockstep"
)

// Header is one of the two forms of the protocol, named as the branch that has it.
type Header string

// The headers.
const (
	Develop Header = "develop" // 24 bytes
	Release Header = "sl-1.0"  // 32 bytes, with a magic number
)

func (h Header) port() int {
	if h == Release {
		return 4143
	}
	return 4043
}

const (
	// reach is the four slots by which OpenAirInterface's own UE writes ahead.
	reach = 2 * time.Millisecond
	// A server's clock starts here, since a client's first read is from before the greeting.
	serverStart = 10 * time.Millisecond
)

// Open connects or waits for one client, as options say. Where they name no header, a server uses
// fallback and a client follows its server. The radio stops when ctx ends.
func Open(ctx context.Context, options string, r radio.Request, fallback Header) (radio.Radio, error) {
	a := devargs.Parse("rfsim", options)
	listen, connect := a.Text("listen"), a.Text("connect")
	header, wait := Header(a.Word("header", string(Develop), string(Release))), 20*time.Second
	if listen != "" {
		header, wait = cmp.Or(header, fallback), 0
	}
	o := lockstep.ReadOptions(a, "rfsim", r, wait)
	o.Reach = o.Ticks(reach)
	address, err := lockstep.ParseAddress(listen+connect, cmp.Or(header, fallback).port())
	if (listen == "") == (connect == "") {
		a.Fail("give one of listen=ADDR and connect=ADDR, such as rfsim:listen=4043")
	} else if err != nil {
		a.Fail("%v", err)
	}
	if err := a.Err(); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	s := &stream{header: header, serves: listen != "", longestGap: o.Ticks(10 * time.Second)}
	if err = s.join(ctx, address, &o); err != nil {
		if err = fmt.Errorf("rfsim: %w", lockstep.Explain(err, o.Timeout)); ctx.Err() != nil {
			err = ctx.Err()
		}
		cancel()
		return nil, err
	}
	o.Serial, o.Detail = address.Name, fmt.Sprintf("%s, with the %s header", s.role(), s.header)
	return lockstep.New(ctx, cancel, o, s, s.send), nil
}

func (s *stream) role() string {
	if s.serves {
		return "server"
	}
	return "client"
}

// join connects and greets, which sets the clock that both sides share.
func (s *stream) join(ctx context.Context, address lockstep.Address, o *lockstep.Options) (err error) {
	if !s.serves {
		o.Waiting("an rfsim server at " + address.Name)
		if s.conn, err = lockstep.Dial(ctx, address, o.Wait); err != nil {
			return err
		}
		return errors.Join(s.conn.SetReadDeadline(lockstep.Deadline(o.Timeout)), s.hearGreeting())
	}
	l, err := lockstep.Listen(address)
	if err != nil {
		return err
	}
	o.Waiting("an rfsim client on " + address.Name)
	if s.conn, err = lockstep.Accept(ctx, l, o.Wait); err != nil {
		return err
	}
	s.origin = o.Ticks(serverStart)
	if s.header == Release {
		return s.greet(s.origin - 1)
	}
	return s.greet(s.origin)
}
