package main

import (
	"fmt"

	"github.com/slphy/slphy/phy/dialect"
)

// applyDialect acts on --dialect, before any configuration is read. It is the last override of each.
func (a *app) applyDialect() error {
	d, err := dialect.Parse(a.dialect)
	if err != nil {
		return fmt.Errorf("--dialect: %w", err)
	}
	if d != dialect.Standard {
		a.sets = append(a.sets, "dialect="+d.String())
	}
	return nil
}
