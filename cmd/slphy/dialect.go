package main

import (
	"fmt"
	"strings"
)

// applyDialect acts on --dialect, before any configuration is read.
func (a *app) applyDialect() error {
	if !strings.EqualFold(a.dialect, "3gpp") {
		return fmt.Errorf("--dialect %q is not available; the only dialect is 3gpp", a.dialect)
	}
	return nil
}
