//go:build !unix

package doctor

import "errors"

func access(string) error { return errors.ErrUnsupported }
