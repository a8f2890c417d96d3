// Package pipe reads what another program writes, without waiting for it past the end of a context.
package pipe

import (
	"context"
	"io"
	"os"
)

// Reader returns a reader of f that gives io.EOF once ctx has ended, even if the writer has stalled.
// On systems other than Linux, a read that is already waiting goes on waiting.
func Reader(ctx context.Context, f *os.File) io.Reader { return reader{ctx, f} }

type reader struct {
	ctx  context.Context //nolint:containedctx // io.Reader has no other way to take it
	file *os.File
}

func (r reader) Read(p []byte) (int, error) {
	for r.ctx.Err() == nil {
		if readable(r.file) {
			return r.file.Read(p)
		}
	}
	return 0, io.EOF
}
