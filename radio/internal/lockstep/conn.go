package lockstep

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// linger is how long a peer is given to take the last samples.
const linger = 2 * time.Second

// Address is a place to listen at or connect to.
type Address struct{ Network, Name string }

func (a Address) String() string { return a.Name }

// ParseAddress reads HOST:PORT. Without a host it is on loopback, and * is every interface. Without a
// port it takes fallback, if that is not 0.
func ParseAddress(text string, fallback int) (Address, error) {
	host, port, err := net.SplitHostPort(text)
	if _, notNumber := strconv.Atoi(text); notNumber == nil {
		host, port = "", text
	} else if err != nil {
		host, port = strings.Trim(text, "[]"), strconv.Itoa(fallback)
	}
	if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 || strings.ContainsAny(host, "/ ") {
		return Address{}, fmt.Errorf("%q is not HOST:PORT, with a port from 1 to 65535", text)
	}
	switch host {
	case "":
		host = "127.0.0.1"
	case "*":
		host = "0.0.0.0"
	}
	return Address{"tcp", net.JoinHostPort(host, port)}, nil
}

// Conn is a connection with a read buffer. It is closed when the context that made it ends.
type Conn struct {
	net.Conn
	In *bufio.Reader
}

// NewConn wraps a connection.
func NewConn(ctx context.Context, c net.Conn) *Conn {
	context.AfterFunc(ctx, func() { _ = c.Close() }) // it may be closed already
	return &Conn{c, bufio.NewReaderSize(c, 1<<18)}
}

// cause strips an error of what its context repeats.
func cause(err error) error {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno
	}
	return err
}

// Dial connects, and tries again for as long as nobody listens, up to wait.
func Dial(ctx context.Context, a Address, wait time.Duration) (*Conn, error) {
	d := net.Dialer{Deadline: Deadline(wait)}
	for {
		c, err := d.DialContext(ctx, a.Network, a.Name)
		switch {
		case err == nil:
			return NewConn(ctx, c), nil
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case errors.Is(err, context.DeadlineExceeded), errors.Is(err, os.ErrDeadlineExceeded):
			return nil, fmt.Errorf("nobody listened at %v within %v; start the peer, or raise wait=", a, wait)
		case !errors.Is(err, syscall.ECONNREFUSED) && !errors.Is(err, syscall.ENOENT):
			return nil, fmt.Errorf("cannot connect to %v: %w", a, cause(err))
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// Listen binds an address for Accept. A socket file that nothing holds any more is replaced.
func Listen(a Address) (net.Listener, error) {
	l, err := net.Listen(a.Network, a.Name)
	if info, _ := os.Lstat(a.Name); err != nil && a.Network == "unix" && info != nil && info.Mode()&os.ModeSocket != 0 {
		// A datagram's type is refused by a live socket without costing it its one peer.
		if _, probe := net.Dial("unixgram", a.Name); errors.Is(probe, syscall.ECONNREFUSED) && os.Remove(a.Name) == nil {
			l, err = net.Listen(a.Network, a.Name)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("cannot listen at %v: %w", a, cause(err))
	}
	return l, nil
}

// Accept waits for one peer, and then stops listening.
func Accept(ctx context.Context, l net.Listener, wait time.Duration) (*Conn, error) {
	stop := func() { _ = l.Close() } // it may be closed already
	defer stop()
	defer context.AfterFunc(ctx, stop)()
	if wait > 0 {
		defer time.AfterFunc(wait, stop).Stop()
	}
	c, err := l.Accept()
	switch {
	case err == nil:
		return NewConn(ctx, c), nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.Is(err, net.ErrClosed):
		return nil, fmt.Errorf("nobody connected to %v within %v; start the peer, or raise wait=", l.Addr(), wait)
	}
	return nil, err
}

// EndWriting tells the peer that nothing follows.
func (c *Conn) EndWriting() {
	if half, ok := c.Conn.(interface{ CloseWrite() error }); ok {
		_ = half.CloseWrite() // the peer may have gone first
	}
}

// Drain reads until the peer closes. Closing with bytes unread would reset the connection, and take
// our last samples from the peer.
func (c *Conn) Drain() {
	_ = c.SetReadDeadline(Deadline(linger)) // if either fails, there is nothing left to wait for
	_, _ = io.Copy(io.Discard, c.In)
}

// Explain puts a connection's failure into words.
func Explain(err error, timeout time.Duration) error {
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("the peer stalled: nothing came for %v (timeout= sets that)", timeout)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, syscall.ECONNRESET), errors.Is(err, syscall.EPIPE):
		return errors.New("the peer closed the connection")
	}
	return err
}
