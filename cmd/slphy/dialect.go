package main

import (
	"fmt"

	"github.com/slphy/slphy/phy/dialect"
)

// applyDialect acts on --dialect, before any configuration is read. It is the last override of each.
func (a *app) applyDialect() (err error) {
	if a.dialect == "" {
		return nil
	}
	if a.spoken, err = dialect.Parse(a.dialect); err != nil {
		return fmt.Errorf("--dialect: %w", err)
	}
	a.sets = append(a.sets, "dialect="+a.spoken.String())
	return nil
}

// configured reports whether --config or --set was given.
func (a *app) configured() bool { return a.config != "" || len(a.sets) > min(len(a.dialect), 1) }
