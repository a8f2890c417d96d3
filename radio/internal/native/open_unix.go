//go:build (linux || darwin) && (amd64 || arm64)

package native

import "github.com/ebitengine/purego"

// The libraries' own plug-ins need their symbols, hence RTLD_GLOBAL.
func open(path string) (uintptr, error) {
	return purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_GLOBAL)
}

func lookup(handle uintptr, name string) uintptr {
	address, _ := purego.Dlsym(handle, name) // 0 says it all
	return address
}
