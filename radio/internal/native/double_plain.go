//go:build !((linux || darwin) && (amd64 || arm64)) || purego

package native

import "github.com/ebitengine/purego"

// doubleCaller goes through reflection, and so allocates.
type doubleCaller struct{ bound map[Symbol]withDouble }

type withDouble func(a, b, c, d, e, f uintptr, x float64) int32

func (c *Caller) callDouble(f Symbol, d float64) int32 {
	call := c.bound[f]
	if call == nil {
		if c.bound == nil {
			c.bound = map[Symbol]withDouble{}
		}
		purego.RegisterFunc(&call, uintptr(f))
		c.bound[f] = call
	}
	return call(c.args[0], c.args[1], c.args[2], c.args[3], c.args[4], c.args[5], d)
}
