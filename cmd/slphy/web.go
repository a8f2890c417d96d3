package main

import "github.com/spf13/cobra"

// webFlags adds what asks for a live page.
func (*app) webFlags(*cobra.Command) {}
