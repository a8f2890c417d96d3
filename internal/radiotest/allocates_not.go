//go:build !purego && !race

package radiotest

const allocates = false
