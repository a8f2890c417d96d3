// Package macpdu packs bytes into a transport block and back (TS 38.321 6.1.6, 6.2.4).
package macpdu

import (
	"encoding/binary"
	"math"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/mac"
)

const (
	headerBytes = 4
	// Logical channels 4 to 19 carry data (Table 6.2.4-1). This sends on the first.
	firstData, lastData = 4, 19
	padding             = 63
	// rsrpReport is a reserved channel, which other makes of UE discard. slphy has no PC5-RRC, whose
	// job this would be.
	rsrpReport = 55
	lowestRSRP = -157 // dBm, at the value 0 of RSRP-Range
	longLength = 0x40 // the F field
)

// Size is how many bytes a block needs to hold an SDU of n.
func Size(n int) int {
	if n > 255 {
		return headerBytes + 3 + n
	}
	return headerBytes + 2 + n
}

// Pack fills block, which has at least Size(len(sdu)) bytes.
func Pack(block []byte, source, destination mac.ID, sdu []byte) {
	PackEmpty(block, source, destination)
	b := block[:headerBytes]
	if len(sdu) > 255 {
		b = binary.BigEndian.AppendUint16(append(b, longLength|firstData), uint16(len(sdu)))
	} else {
		b = append(b, firstData, byte(len(sdu)))
	}
	if n := len(b) + copy(block[len(b):], sdu); n < len(block) {
		block[n] = padding
	}
}

// ControlSize is how many bytes a block needs for PackEmpty and PackRSRP.
const ControlSize = headerBytes + 3

// PackEmpty fills a block with its subheader and padding.
func PackEmpty(block []byte, source, destination mac.ID) {
	clear(block)
	_ = append(block[:0], 0, byte(source>>16), byte(source>>8), byte(destination>>16), padding)
}

// PackRSRP fills a block with a report of the filtered RSRP, in steps of 1 dB.
func PackRSRP(block []byte, source, destination mac.ID, rsrp nr.DBm) {
	PackEmpty(block, source, destination)
	_ = append(block[:headerBytes], rsrpReport, byte(min(max(math.Floor(float64(rsrp))-lowestRSRP, 0), 127)), padding)
}

// RSRP returns the report in a block that PackRSRP made.
func (p *PDU) RSRP() (nr.DBm, bool) {
	if len(p.rest) < 2 || p.rest[0] != rsrpReport {
		return 0, false
	}
	return lowestRSRP + 0.5 + nr.DBm(p.rest[1]), true
}

// PDU is a received block.
type PDU struct {
	Source, Destination mac.ID
	rest                []byte
}

// Open joins a block's subheader to the IDs of its SCI. It fails on another version of the format.
func Open(block []byte, sourceID, destID int) (PDU, bool) {
	if len(block) < headerBytes || block[0]>>4 != 0 {
		return PDU{}, false
	}
	return PDU{mac.ID(block[1])<<16 | mac.ID(block[2])<<8 | mac.ID(sourceID), mac.ID(block[3])<<16 | mac.ID(destID), block[headerBytes:]}, true
}

// Next returns the next SDU of a data channel. Control elements and padding, which come after all
// SDUs, end the block, as does a length that runs past it.
func (p *PDU) Next() (sdu []byte, ok bool) {
	for len(p.rest) >= 2 && p.rest[0]&padding <= lastData {
		channel, n, header := p.rest[0]&padding, int(p.rest[1]), 2
		if p.rest[0]&longLength != 0 {
			if header++; len(p.rest) >= header {
				n = n<<8 | int(p.rest[2])
			}
		}
		if header+n > len(p.rest) {
			break
		}
		if sdu, p.rest = p.rest[header:header+n], p.rest[header+n:]; channel >= firstData {
			return sdu, true
		}
	}
	return nil, false
}
