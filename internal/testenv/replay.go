package testenv

import (
	"bytes"
	"io"
	"net"
	"time"
)

// Replay returns a connection that gives some bytes, and takes any.
func Replay(raw []byte) net.Conn { return replay{Reader: bytes.NewReader(raw)} }

type replay struct {
	net.Conn
	io.Reader
}

func (r replay) Read(p []byte) (int, error)    { return r.Reader.Read(p) }
func (replay) Write(p []byte) (int, error)     { return len(p), nil }
func (replay) SetReadDeadline(time.Time) error { return nil }
func (replay) Close() error                    { return nil }
