// Package tunnel carries IP packets or datagrams over a UE. Its framing is slphy's own, and takes the
// place of SDAP, PDCP and RLC; docs/network.md describes it.
package tunnel

import (
	"encoding/binary"
	"hash/crc32"
	"slices"

	"github.com/slphy/slphy/sched/mac"
)

// Kind is what a tunnel carries.
type Kind byte

// The kinds.
const (
	IP Kind = 1 + iota
	Datagrams
)

const (
	magic, version = 0x53, 1
	blockHeader    = 2
	segmentHeader  = 8
	checkBytes     = 4
	// MaxPacket is the longest packet, which is more than any datagram.
	MaxPacket = 1<<16 - 1 - checkBytes
	// minBlock holds one byte of a packet.
	minBlock = blockHeader + segmentHeader + 1
)

var be = binary.BigEndian

// segmenter cuts packets to fit blocks, and joins short ones.
type segmenter struct {
	kind   Kind
	number uint16
	packet []byte // with its check
	sent   int    // of that
}

func (s *segmenter) busy() bool { return s.sent < len(s.packet) }

// take starts on a packet of up to MaxPacket bytes.
func (s *segmenter) take(packet []byte) {
	s.packet = be.AppendUint32(append(s.packet[:0], packet...), crc32.ChecksumIEEE(packet))
	s.number, s.sent = s.number+1, 0
}

// fill makes a block of up to cap(block) bytes, from what is left and from the packets that next gives.
func (s *segmenter) fill(block []byte, next func() ([]byte, bool)) []byte {
	block = append(block[:0], magic, version<<4|byte(s.kind))
	for cap(block)-len(block) > segmentHeader {
		if !s.busy() {
			packet, ok := next()
			if !ok {
				break
			}
			s.take(packet)
		}
		n := min(len(s.packet)-s.sent, cap(block)-len(block)-segmentHeader)
		for _, field := range [...]int{int(s.number), len(s.packet), s.sent, n} {
			block = be.AppendUint16(block, uint16(field))
		}
		block, s.sent = append(block, s.packet[s.sent:][:n]...), s.sent+n
	}
	return block
}

// Limits of reassembly, which bound its memory to 16 MiB.
const (
	maxPartial = 128
	maxAge     = 4096 // blocks since a packet's last segment
)

// reassembler joins segments that come in any order, from any number of senders.
type reassembler struct {
	kind    Kind
	partial []*partial // the one that has waited longest comes first
	spare   []*partial
	blocks  int64

	// Blocks that are not this tunnel's, and packets that were given up or failed their check.
	foreign, broken int64
}

type partial struct {
	source  mac.ID
	number  uint16
	data    []byte
	held    []bool
	missing int
	last    int64 // block
}

// push takes a block, and delivers the packets that it completes. Each is valid only during its call.
func (r *reassembler) push(source mac.ID, block []byte, deliver func([]byte)) {
	if len(block) < minBlock || block[0] != magic || block[1] != version<<4|byte(r.kind) {
		r.foreign++
		return
	}
	for r.blocks++; len(r.partial) > 0 && r.blocks-r.partial[0].last > maxAge; {
		r.giveUpOldest()
	}
	for rest := block[blockHeader:]; len(rest) > 0; {
		if len(rest) <= segmentHeader {
			r.foreign++
			return
		}
		number, total, offset, n := be.Uint16(rest), int(be.Uint16(rest[2:])), int(be.Uint16(rest[4:])), int(be.Uint16(rest[6:]))
		if rest = rest[segmentHeader:]; n == 0 || n > len(rest) || offset+n > total || total < checkBytes {
			r.foreign++
			return
		}
		if whole := r.add(source, number, total, offset, rest[:n]); whole != nil {
			if packet := whole[:total-checkBytes]; crc32.ChecksumIEEE(packet) == be.Uint32(whole[len(packet):]) {
				deliver(packet)
			} else {
				r.broken++
			}
		}
		rest = rest[n:]
	}
}

// add returns the packet, if a segment completes it.
func (r *reassembler) add(source mac.ID, number uint16, total, offset int, segment []byte) []byte {
	if len(segment) == total {
		return segment
	}
	var p *partial
	if i := slices.IndexFunc(r.partial, func(p *partial) bool { return p.source == source && p.number == number && len(p.data) == total }); i >= 0 {
		p = r.partial[i]
		r.partial = slices.Delete(r.partial, i, i+1)
	} else {
		p = r.start(source, number, total)
	}
	copy(p.data[offset:], segment)
	for i := offset; i < offset+len(segment); i++ {
		if !p.held[i] {
			p.held[i], p.missing = true, p.missing-1
		}
	}
	if p.last = r.blocks; p.missing > 0 {
		r.partial = append(r.partial, p)
		return nil
	}
	r.spare = append(r.spare, p)
	return p.data
}

func (r *reassembler) start(source mac.ID, number uint16, total int) *partial {
	if len(r.partial) == maxPartial {
		r.giveUpOldest()
	}
	p := &partial{}
	if last := len(r.spare) - 1; last >= 0 {
		p, r.spare = r.spare[last], r.spare[:last]
	}
	*p = partial{source: source, number: number, data: slices.Grow(p.data[:0], total)[:total], held: slices.Grow(p.held[:0], total)[:total], missing: total}
	clear(p.held)
	return p
}

func (r *reassembler) giveUpOldest() {
	r.spare, r.broken = append(r.spare, r.partial[0]), r.broken+1
	r.partial = slices.Delete(r.partial, 0, 1)
}
