//go:build !linux

package tunnel

import "errors"

// OpenTUN needs Linux.
func OpenTUN(string) (Port, error) { return nil, errors.New("a TUN device needs Linux") }
