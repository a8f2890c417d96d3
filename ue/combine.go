package ue

import (
	"hash/crc32"
	"slices"
	"unsafe"

	"github.com/slphy/slphy/phy/ldpc"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/pssch"
	"github.com/slphy/slphy/phy/sci"
)

const (
	// maxProcesses is 16 for each of 64 peers. Beyond that, the one unused for longest gives way.
	maxProcesses = 1024
	// ringSlots is how many of the pool's largest soft buffers the ring holds.
	ringSlots = 32
)

// processKey is the sidelink identification information and the process (TS 38.321 5.22.2.2.1).
type processKey struct {
	destID          uint16
	sourceID, other uint8 // the cast type and the process number
}

// process is what is remembered of a sender's HARQ process.
type process struct {
	last    nr.Slot
	ndi     bool
	code    ldpc.Code
	decoded bool
	sum     uint32 // of the block, once decoded
	at      int64  // in the ring: its soft bits or, once decoded, its bytes
}

// combiner is the receiving side of HARQ. Blocks that fail keep their soft bits in a ring, which
// the oldest leave first, so memory does not depend on the number of peers.
type combiner struct {
	decoder   *ldpc.Decoder
	forget    nr.Slot // after this long, a process number starts a new block whatever its NDI
	keys      []processKey
	processes []process
	scratch   []int8
	ring      []int8
	written   int64
}

func newCombiner(p *sci.Pool) *combiner {
	// A soft buffer has up to five bits for each of the block's, but only at a rate below 0.67.
	most := 7*p.MaxBlockBits()/2 + 25344
	return &combiner{
		decoder: ldpc.NewDecoder(p.MaxBlockBits()), forget: nr.Slot(100 * p.SlotsPerFrame()),
		keys: make([]processKey, 0, maxProcesses), processes: make([]process, 0, maxProcesses),
		scratch: make([]int8, most), ring: make([]int8, ringSlots*most),
	}
}

func (c *combiner) find(s *sci.Format2) *process {
	key, oldest := processKey{uint16(s.DestID), uint8(s.SourceID), uint8(s.Cast)<<4 | uint8(s.Process)}, 0
	if i := slices.Index(c.keys, key); i >= 0 {
		return &c.processes[i]
	}
	if len(c.keys) < maxProcesses {
		c.keys, c.processes = append(c.keys, key), append(c.processes, process{})
		return &c.processes[len(c.keys)-1]
	}
	for i := range c.processes {
		if c.processes[i].last < c.processes[oldest].last {
			oldest = i
		}
	}
	c.keys[oldest], c.processes[oldest] = key, process{}
	return &c.processes[oldest]
}

// keep copies x into the ring.
func (c *combiner) keep(p *process, x []int8) {
	size := int64(len(c.ring))
	if room := size - c.written%size; room < int64(len(x)) {
		c.written += room
	}
	p.at = c.written
	c.written += int64(copy(c.ring[p.at%size:], x))
}

// kept returns n values that a process has in the ring, or nil if they have been overwritten.
func (c *combiner) kept(p *process, n int) []int8 {
	if c.written-p.at > int64(len(c.ring)) {
		return nil
	}
	return c.ring[p.at%int64(len(c.ring)):][:n]
}

// result is a reception's outcome. data is valid until the next one.
type result struct {
	data      []byte
	ok, isNew bool // a block is new the first time that it is decoded
	combined  bool
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func recast[To, From int8 | byte](x []From) []To {
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(x))), len(x))
}

// receive decodes a transmission, with the earlier ones of its block.
//
// A receiver that misses all of one block sees the same NDI for the blocks before and after it. So a
// repeat is decoded too, and counts as one only if it fails or gives the same bytes.
func (c *combiner) receive(t *sci.Transmission, s pssch.Soft) (r result) {
	p := c.find(&t.SCI2)
	age := t.Slot - p.last
	if p.ndi != t.SCI2.NDI || p.code != s.Code || age < 0 || age > c.forget {
		*p = process{ndi: t.SCI2.NDI, code: s.Code, at: -2 * int64(len(c.ring))}
	}
	p.last = t.Slot
	if soft := c.kept(p, 0); soft != nil && !p.decoded {
		soft = c.kept(p, s.Code.SoftBits())
		ldpc.Combine(soft, s.Planes, s.Stride, s.Code, s.Rate)
		r.data, r.ok = c.decoder.Decode(soft, s.Code)
		r.combined = true
	}
	alone := c.scratch[:s.Code.SoftBits()]
	if !r.ok && (!r.combined || s.Rate.RV == 0) {
		clear(alone)
		ldpc.Combine(alone, s.Planes, s.Stride, s.Code, s.Rate)
		r.data, r.ok = c.decoder.Decode(alone, s.Code)
		r.combined = r.combined && !r.ok
	}
	switch {
	case r.ok:
		sum := crc32.Checksum(r.data, castagnoli)
		r.isNew = !p.decoded || sum != p.sum
		p.decoded, p.sum = true, sum
		c.keep(p, recast[int8](r.data))
	case p.decoded:
		r.data, r.ok = recast[byte](c.kept(p, s.Code.Bits/8)), true
	case !r.combined:
		c.keep(p, alone)
	}
	if !r.ok {
		r.data = nil
	}
	return r
}
