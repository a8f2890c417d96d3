// Package mac holds a UE's layer-2 identities (TS 38.321 6.2.4) and zones (TS 38.331 5.8.11).
package mac

// ID is a 24-bit layer-2 identity. The SCI carries its low bits, and the MAC subheader the rest.
type ID uint32

// MaxID is the largest identity.
const MaxID ID = 1<<24 - 1

// AsSource is the source ID in an SCI.
func (id ID) AsSource() int { return int(id & 0xff) }

// AsDestination is the destination ID in an SCI.
func (id ID) AsDestination() int { return int(id & 0xffff) }

// MaxSDU is the most bytes in a packet: all that a length field can say (TS 38.321 6.2.4).
const MaxSDU = 1<<16 - 1
