// Package atomicfile writes files that appear whole or not at all.
package atomicfile

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
)

// File is written under a temporary name until Commit.
type File struct {
	*bufio.Writer
	file *os.File
	path string
}

// unfinished holds the temporary names in use.
var unfinished = struct {
	sync.Mutex
	names map[string]bool
}{names: map[string]bool{}}

// Abandon removes all unfinished files, for a program that is about to exit. No file can be started or
// committed after it.
func Abandon() {
	unfinished.Lock()
	for name := range unfinished.names {
		_ = os.Remove(name)
	}
}

// Create starts a file that will replace path. A device or a pipe is written directly.
func Create(path string) (*File, error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	name, flags := fmt.Sprintf("%s.%08x.part", path, rand.Uint32()), os.O_WRONLY|os.O_CREATE|os.O_EXCL
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		name, flags = path, os.O_WRONLY
	} else {
		unfinished.Lock()
		defer unfinished.Unlock()
	}
	f, err := os.OpenFile(name, flags, 0o666)
	if err != nil {
		return nil, describe(path, err)
	}
	if name != path {
		unfinished.names[name] = true
	}
	return &File{bufio.NewWriterSize(f, 1<<18), f, path}, nil
}

// Write implements io.Writer.
func (f *File) Write(p []byte) (int, error) {
	n, err := f.Writer.Write(p)
	return n, describe(f.path, err)
}

// Flush writes what is buffered.
func (f *File) Flush() error { return describe(f.path, f.Writer.Flush()) }

// Cut makes a file usable again after a failure to write, as on a full disk. keep is told how many
// bytes reached it, and returns how many of them stay.
func (f *File) Cut(keep func(written int64) int64) error {
	f.Reset(f.file)
	info, err := f.file.Stat()
	if err != nil {
		return describe(f.path, err)
	}
	size := keep(info.Size())
	_, err = f.file.Seek(size, io.SeekStart)
	return describe(f.path, cmp.Or(err, f.file.Truncate(size)))
}

// Commit gives files their names, once all of them are written. On failure it removes them.
func Commit(files ...*File) (err error) {
	for _, f := range files {
		err = cmp.Or(err, f.Flush(), describe(f.path, f.file.Close()))
	}
	unfinished.Lock() // so that Abandon cannot come between the files of a pair
	for _, f := range files {
		if err == nil && f.file.Name() != f.path {
			err = describe(f.path, os.Rename(f.file.Name(), f.path))
		}
	}
	unfinished.Unlock()
	for _, f := range files {
		f.Abort() // nothing is left of one that has its name
	}
	return err
}

// Abort removes what was written, and leaves any earlier file as it was.
func (f *File) Abort() {
	_ = f.file.Close() // it may be closed already, and nothing in it is wanted
	if f.file.Name() != f.path {
		_ = os.Remove(f.file.Name())
		unfinished.Lock()
		defer unfinished.Unlock()
		delete(unfinished.names, f.file.Name())
	}
}

// describe names the user's path in place of the temporary one.
func describe(path string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
