package mode1

import "github.com/slphy/slphy/sched/uplink"

// Any codebook must fit: each DCI adds at most four bits, and an uplink grant and a configured grant
// five between them.
const _ uint = uplink.MaxBits - (4*capacity + 5)

// grow fills b with NACKs up to a length.
func grow(b *uplink.Bits, n int) {
	if n > b.Len() {
		b.Set(n-1, false)
	}
}

func allACK(b *uplink.Bits) bool {
	for i := range b.Len() {
		if !b.ACK(i) {
			return false
		}
	}
	return b.Len() > 0
}
