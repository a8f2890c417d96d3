//go:build !((linux || darwin) && (amd64 || arm64)) || purego

package native

import (
	"sync"

	"github.com/ebitengine/purego"
)

type withDouble func(a, b, c, d, e, f uintptr, x float64) int32

// bound maps a Symbol to its withDouble.
var bound sync.Map

// callDouble goes through reflection, and so allocates.
func (c *Caller) callDouble(f Symbol, d float64) int32 {
	call, ok := bound.Load(f)
	if !ok {
		var made withDouble
		purego.RegisterFunc(&made, uintptr(f))
		call, _ = bound.LoadOrStore(f, made)
	}
	return call.(withDouble)(c.args[0], c.args[1], c.args[2], c.args[3], c.args[4], c.args[5], d)
}
