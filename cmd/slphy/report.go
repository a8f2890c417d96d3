package main

import "github.com/spf13/cobra"

// reportFlags adds what asks for a report on a run.
func (*app) reportFlags(*cobra.Command) {}
