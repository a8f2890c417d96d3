//go:build !((linux || darwin) && (amd64 || arm64))

package native

import "errors"

func open(string) (uintptr, error) {
	return 0, errors.New("the drivers need Linux or macOS, on amd64 or arm64")
}

func lookup(uintptr, string) uintptr { return 0 }
