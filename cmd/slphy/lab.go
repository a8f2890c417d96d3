package main

import "github.com/spf13/cobra"

// labCommands calibrate and test a radio.
func (a *app) labCommands() []*cobra.Command { return nil }
