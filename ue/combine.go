package ue

import (
	"hash/crc32"
	"math"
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
	// ringSlots is how many of the pool's largest soft buffers the ring holds. On a wide carrier it
	// keeps to ringBytes, which still holds 12 of them at 100 MHz.
	ringSlots, ringBytes = 32, 32 << 20
	// silence is how many slots without a transmission suggest that a sender has moved on to another block.
	silence = 2 * sci.MaxSlotOffset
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
	fromRV0 bool // a transmission with RV 0 has come since the NDI last changed
	// A block with another NDI has failed since the last delivery. It may have been another sender's.
	interrupted bool
	at          int64 // in a ring: its soft bits or, once decoded, its bytes
	// The last block of each sender that has had these IDs in its SCI.
	delivered [4]delivered
	senders   int
}

type delivered struct {
	header [4]byte
	ndi    bool
	sum    uint32
}

// combiner is the receiving side of HARQ. Blocks that fail keep their soft bits in a ring, which
// the oldest leave first, so memory does not depend on the number of peers.
type combiner struct {
	decoder      *ldpc.Decoder
	encoder      *ldpc.Encoder
	symbols      []byte
	forget       nr.Slot // after this long, a process number starts a new block whatever its NDI
	keys         []processKey
	processes    []process
	scratch      []int8
	soft, blocks ring
}

func newCombiner(p *sci.Pool) *combiner {
	// A soft buffer has up to five bits for each of the block's, but only at a rate below 0.67.
	most := 7*p.MaxBlockBits()/2 + 25344
	size := min(ringSlots*most, ringBytes)
	return &combiner{
		decoder: ldpc.NewDecoder(p.MaxBlockBits()), encoder: ldpc.NewEncoder(p.MaxBlockBits()), symbols: make([]byte, p.MaxBlockBits()/8),
		forget: nr.Slot(100 * p.SlotsPerFrame()),
		keys:   make([]processKey, 0, maxProcesses), processes: make([]process, 0, maxProcesses),
		scratch: make([]int8, most), soft: ring{values: make([]int8, size)}, blocks: ring{values: make([]int8, ringSlots*p.MaxBlockBits()/8)},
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

// skip takes a gap in the timestamps. A long one may have hidden many blocks, or be no time at all, so
// what was delivered is neither forgotten nor trusted.
func (c *combiner) skip(slots nr.Slot) {
	for i := 0; slots > c.forget && i < len(c.processes); i++ {
		p := &c.processes[i]
		p.interrupted, p.fromRV0, p.last = true, false, p.last-silence
	}
}

// kept returns the n soft bits of a block that has failed, or nil.
func (c *combiner) kept(p *process, n int) []int8 {
	if p.decoded {
		return nil
	}
	return c.soft.get(p.at, n)
}

// block returns the bytes of one that has been decoded, or nil.
func (c *combiner) block(p *process) []byte {
	if !p.decoded {
		return nil
	}
	return recast[byte](c.blocks.get(p.at, p.code.Bits/8))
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
// A receiver that misses all of one block sees the same NDI for the blocks before and after it, and two
// senders may share a source ID. So a repeat is decoded too. It counts as one if it gives the same
// bytes or, where it cannot be decoded, if its soft bits agree with them.
func (c *combiner) receive(t *sci.Transmission, s pssch.Soft) (r result) {
	p := c.find(&t.SCI2)
	age, toggled := t.Slot-p.last, p.ndi != t.SCI2.NDI
	if age < 0 || age > c.forget {
		*p = process{}
	}
	if toggled || p.code != s.Code {
		p.ndi, p.code, p.decoded, p.fromRV0, p.at = t.SCI2.NDI, s.Code, false, false, overwritten
	}
	p.last, p.fromRV0 = t.Slot, p.fromRV0 || s.Rate.RV == 0
	if soft := c.kept(p, s.Code.SoftBits()); soft != nil {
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
	if r.ok {
		r.isNew, p.decoded, p.at = p.note(r.data), true, c.blocks.keep(recast[int8](r.data))
		return r
	}
	if before := c.block(p); before != nil && c.agrees(before, s) {
		return result{data: before, ok: true}
	}
	p.interrupted = p.interrupted || p.senders == 1 && p.ndi != p.delivered[0].ndi
	// What a failed block has left would spoil all the transmissions of a later one with its NDI.
	if !r.combined || s.Rate.RV == 0 && age > silence {
		p.decoded, p.at = false, c.soft.keep(alone)
	}
	return result{combined: r.combined}
}

// note reports whether a decoded block is not the last that its sender had on the process. The MAC
// subheader has the rest of the sender's ID.
func (p *process) note(data []byte) (isNew bool) {
	now := delivered{ndi: p.ndi, sum: crc32.Checksum(data, castagnoli)}
	copy(now.header[:], data)
	known := p.delivered[:min(p.senders, len(p.delivered))]
	i := slices.IndexFunc(known, func(d delivered) bool { return d.header == now.header })
	if i < 0 {
		i, p.senders = p.senders%len(p.delivered), p.senders+1
		p.delivered[i] = delivered{ndi: !now.ndi}
	}
	// After an interruption the same bytes are a new block, if they began as one does.
	isNew = p.delivered[i] != now || p.interrupted && p.fromRV0
	p.delivered[i], p.interrupted = now, false
	return isNew
}

// agrees reports whether a transmission could be of a block: whether its soft bits go against that
// block's no more than their own doubt explains.
func (c *combiner) agrees(data []byte, s pssch.Soft) bool {
	symbols := c.symbols[:s.Rate.Symbols]
	c.encoder.Encode(symbols, data, s.Code, s.Rate)
	var against, doubt float32
	for b := range s.Rate.Order {
		for i, soft := range s.Planes[b*s.Stride:][:len(symbols)] {
			signed := int(soft) * (1 - 2*int(symbols[i]>>b&1))
			against, doubt = against+float32(max(-signed, 0)), doubt+doubts[max(signed, -signed)]
		}
	}
	return against < 1.5*doubt+4*ldpc.SoftLimit
}

// doubts is the size of a soft bit, times the chance that its sign is wrong.
var doubts = func() (d [129]float32) {
	for size := range d {
		d[size] = float32(float64(size) / (1 + math.Exp(float64(size)/ldpc.SoftScale)))
	}
	return d
}()
