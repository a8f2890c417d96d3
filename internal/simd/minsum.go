package simd

import "math"

// Lanes is the most bytes that a kernel handles at once.
const Lanes = 64

// Edge joins a layer of checks to a column of beliefs. Check i reads the belief at From + i, and
// writes it at To + i and To + z + i: with two copies, any cyclic shift of it is one load.
type Edge = [2]uint32

// The parts of an Edge.
const (
	From = iota
	To
)

// MinSumRule corrects the min-sum rule towards belief propagation.
// The first 16 entries are taken off a message, by its size. The next 16 are taken off the least
// input as well, by how far the second is above it. The last is the largest message.
type MinSumRule = [33]uint8

// MinSum updates a layer of z parity checks with up to 19 edges. It sets the sign of unsatisfied[i]
// if check i failed beforehand.
//
// Kernels run on up to Lanes bytes past each z, so every buffer needs that room. messages holds
// len(edges) of them; its order is the kernel's own. earlier holds those of the last update, and may be
// the same buffer. An edge may write where it reads only if From is To.
func (p Path) MinSum(beliefs, messages, earlier, unsatisfied []int8, edges []Edge, z int, rule *MinSumRule) {
	padded := (z + Lanes - 1) &^ (Lanes - 1)
	messages, earlier, unsatisfied = messages[:padded*len(edges)], earlier[:padded*len(edges)], unsatisfied[:padded]
	if p != Generic {
		asm[p].minSum(beliefs, messages, earlier, unsatisfied, edges, z, rule)
		return
	}
	for first := 0; first < z; first += Lanes {
		var c checks
		n, at := min(Lanes, z-first), first*len(edges)
		for i := range n {
			c.least[i], c.second[i] = math.MaxInt8, math.MaxInt8
		}
		for j, e := range edges {
			c.gather(c.extrinsic[j][:n], beliefs[int(e[From])+first:], earlier[at+j*Lanes:])
		}
		for i := range n {
			least, second := int(c.least[i]), int(c.second[i])
			unsatisfied[first+i] |= c.parity[i]
			c.toOthers[i] = int8(min(max(least-int(rule[upToFifteen[least]]+rule[16+upToFifteen[second-least]]), 0), int(rule[32])))
			c.toLeast[i] = int8(min(max(second-int(rule[upToFifteen[second]]), 0), int(rule[32])))
		}
		for j, e := range edges {
			updated := beliefs[int(e[To])+first:][:n]
			c.scatter(updated, c.extrinsic[j][:], messages[at+j*Lanes:])
			copy(beliefs[int(e[To])+first+z:], updated)
		}
	}
}

// checks is MinSum's work on some checks, in plain Go. It goes edge by edge, and needs no branches.
type checks struct {
	extrinsic                        [19][Lanes]int8
	least, second                    [Lanes]uint8
	signs, parity, toOthers, toLeast [Lanes]int8
}

var upToFifteen, saturated = func() (small [128]uint8, sums [512]int8) {
	for i := range small {
		small[i] = uint8(min(i, 15))
	}
	for i := -256; i < 256; i++ {
		sums[i&511] = saturate(i)
	}
	return small, sums
}()

func size(v int8) uint32 { return uint32(uint8(v ^ v>>7 - v>>7)) }

func (c *checks) gather(extrinsic, beliefs, earlier []int8) {
	beliefs, earlier = beliefs[:len(extrinsic)], earlier[:len(extrinsic)]
	for i, belief := range beliefs[:min(len(beliefs), Lanes)] {
		v, least := saturated[(int(belief)-int(earlier[i]))&511], uint32(c.least[i])
		extrinsic[i], c.parity[i], c.signs[i] = v, c.parity[i]^belief, c.signs[i]^v
		c.least[i], c.second[i] = uint8(min(least, size(v))), uint8(min(uint32(c.second[i]), max(least, size(v))))
	}
}

func (c *checks) scatter(beliefs, extrinsic, messages []int8) {
	extrinsic, messages = extrinsic[:len(beliefs)], messages[:len(beliefs)]
	for i, v := range extrinsic[:min(len(extrinsic), Lanes)] {
		isLeast, negative := int8((int32(size(v)^uint32(c.least[i]))-1)>>31), (v^c.signs[i])>>7
		m := (c.toLeast[i]&isLeast | c.toOthers[i]&^isLeast) ^ negative - negative
		messages[i], beliefs[i] = m, saturated[(int(v)+int(m))&511]
	}
}
