//go:build purego || race

package radiotest

// Without assembly a call into C goes through reflection, and the race detector empties pools.
const allocates = true
