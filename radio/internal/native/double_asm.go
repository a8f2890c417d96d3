//go:build (linux || darwin) && (amd64 || arm64) && !purego

package native

import (
	"math"

	"github.com/ebitengine/purego"
)

// trampoline is a C function of eight integers. It jumps to the seventh, with the eighth as a double.
var trampoline uintptr

func (c *Caller) callDouble(f Symbol, d float64) int32 {
	c.args[6], c.args[7] = uintptr(f), uintptr(math.Float64bits(d))
	result, _, _ := purego.SyscallN(trampoline, c.args[:]...)
	return int32(result)
}
