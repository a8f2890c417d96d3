package native

import (
	"unsafe"

	"github.com/ebitengine/purego"
)

// Symbol is the address of a C function.
type Symbol uintptr

// Caller calls C functions that return an int, without allocating. One goroutine uses it at a time.
type Caller struct{ args [8]uintptr }

// Address turns a pointer into an argument. What it points to must be on the heap, where it does not
// move, and stay reachable during the call: a field of the radio is both.
func Address[T any](p *T) uintptr { return uintptr(unsafe.Pointer(p)) }

// Call passes up to eight integers and pointers.
func (c *Caller) Call(f Symbol, args ...uintptr) int32 {
	result, _, _ := purego.SyscallN(uintptr(f), c.args[:copy(c.args[:], args)]...)
	return int32(result)
}

// CallDouble passes one double beside up to six integers and pointers. Its place among them does not
// matter, since it travels in a register of its own.
func (c *Caller) CallDouble(f Symbol, d float64, args ...uintptr) int32 {
	copy(c.args[:6], args)
	return c.callDouble(f, d)
}
