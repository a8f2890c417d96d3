package zmq

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/slphy/slphy/radio/internal/lockstep"
)

// socketType is as ZMTP spells it.
type socketType string

const (
	req  socketType = "REQ"
	rep  socketType = "REP"
	pub  socketType = "PUB"
	sub  socketType = "SUB"
	push socketType = "PUSH"
	pull socketType = "PULL"
)

// partners lists what each type can be connected to, the usual one first.
var partners = map[socketType][]socketType{
	req: {rep, "ROUTER"}, rep: {req, "DEALER"}, pub: {sub, "XSUB"}, sub: {pub, "XPUB"}, push: {pull}, pull: {push},
}

// A frame's flags.
const (
	more    = 1
	long    = 2
	command = 4
)

const (
	greetingBytes = 64
	maxShort      = 255       // bytes in a frame that is not long
	maxControl    = 4 << 10   // in one that is not samples
	maxFrame      = 256 << 20 // in any
	typeProperty  = "Socket-Type"
	ready         = "\x05READY"
)

var be = binary.BigEndian

// socket is one ZMTP connection, with the NULL mechanism.
type socket struct{ *lockstep.Conn }

type frame struct {
	flags byte
	size  int
}

func appendHeader(raw []byte, flags byte, size int) []byte {
	if size > maxShort {
		return be.AppendUint64(append(raw, flags|long), uint64(size))
	}
	return append(raw, flags, byte(size))
}

func appendFrame(raw []byte, flags byte, body []byte) []byte {
	return append(appendHeader(raw, flags, len(body)), body...)
}

// header reads a frame up to its body.
func (s socket) header() (frame, error) {
	raw, err := s.In.Peek(2)
	if err != nil {
		return frame{}, err
	}
	flags, size := raw[0], uint64(raw[1])
	if flags > more|long|command {
		return frame{}, fmt.Errorf("the peer sent a frame with the flags %#x, which ZeroMQ does not have", flags)
	}
	if flags&long != 0 {
		if raw, err = s.In.Peek(9); err != nil {
			return frame{}, err
		}
		size = be.Uint64(raw[1:])
	}
	if size > maxFrame {
		return frame{}, fmt.Errorf("the peer sent a message of %d bytes; the limit is %d MiB", size, maxFrame>>20)
	}
	_, err = s.In.Discard(len(raw))
	return frame{flags &^ long, int(size)}, err
}

// body reads a frame that is not samples. It is valid until the next read.
func (s socket) body(f frame) ([]byte, error) {
	if f.size > maxControl {
		return nil, fmt.Errorf("the peer sent %d bytes where a request, a key or a command was due; the limit is %d", f.size, maxControl)
	}
	raw, err := s.In.Peek(f.size)
	if err == nil {
		_, err = s.In.Discard(f.size)
	}
	return raw, err
}

func (s socket) control() (frame, []byte, error) {
	f, err := s.header()
	if err != nil {
		return f, nil, err
	}
	body, err := s.body(f)
	return f, body, err
}

// handshake greets the peer, and makes sure that its socket suits ours.
func (s socket) handshake(own side, timeout time.Duration) error {
	var greeting [greetingBytes]byte
	greeting[0], greeting[9], greeting[10] = 0xff, 0x7f, 3
	copy(greeting[12:], "NULL")
	if err := s.SetReadDeadline(lockstep.Deadline(timeout)); err != nil {
		return err
	}
	if _, err := s.Write(greeting[:]); err != nil {
		return err
	}
	if err := s.hearGreeting(); err != nil {
		return err
	}
	properties := be.AppendUint32(append(append([]byte(ready), byte(len(typeProperty))), typeProperty...), uint32(len(own.kind)))
	if _, err := s.Write(appendFrame(nil, command, append(properties, own.kind...))); err != nil {
		return err
	}
	f, body, err := s.control()
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("the peer refused a %s socket, which needs a %s at the other end; %s_type= sets ours", own.kind, partners[own.kind][0], own.name)
	} else if err != nil {
		return err
	}
	body, isReady := bytes.CutPrefix(body, []byte(ready))
	if f.flags&command == 0 || !isReady {
		return fmt.Errorf("the peer refused the connection: %.80q", body)
	}
	if kind := socketTypeIn(body); !slices.Contains(partners[own.kind], kind) {
		return fmt.Errorf("the peer's socket is %.20q, and our %s needs a %s; %s_type= sets ours", kind, own.kind, partners[own.kind][0], own.name)
	}
	return s.SetReadDeadline(time.Time{})
}

func (s socket) hearGreeting() error {
	raw, err := s.In.Peek(1)
	if err == nil && raw[0] == 0xff {
		raw, err = s.In.Peek(11)
	}
	switch {
	case err != nil:
		return err
	case raw[0] != 0xff || raw[9]&1 == 0:
		return errors.New("the peer does not speak ZeroMQ")
	case raw[10] < 3:
		return errors.New("the peer's ZeroMQ is older than version 4")
	}
	if raw, err = s.In.Peek(greetingBytes); err != nil {
		return err
	}
	if mechanism := bytes.TrimRight(raw[12:32], "\x00"); string(mechanism) != "NULL" {
		return fmt.Errorf("the peer wants %q security, which is not supported", mechanism)
	}
	_, err = s.In.Discard(greetingBytes)
	return err
}

// socketTypeIn finds the type among a READY command's properties.
func socketTypeIn(properties []byte) socketType {
	for len(properties) > 0 && len(properties) >= int(properties[0])+5 {
		name, rest := properties[1:][:properties[0]], properties[1+int(properties[0]):]
		size := uint64(be.Uint32(rest))
		if rest = rest[4:]; size > uint64(len(rest)) {
			break
		}
		if bytes.EqualFold(name, []byte(typeProperty)) {
			return socketType(rest[:size])
		}
		properties = rest[size:]
	}
	return ""
}
