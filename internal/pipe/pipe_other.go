//go:build !linux

package pipe

import "os"

// Open opens any file for Reader. For a named pipe it waits for the writer.
func Open(path string) (*os.File, error) { return os.Open(path) }

func readable(*os.File) bool { return true }
