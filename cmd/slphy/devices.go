package main

import "github.com/spf13/cobra"

// deviceCommands find and check radios.
func (a *app) deviceCommands() []*cobra.Command { return nil }
