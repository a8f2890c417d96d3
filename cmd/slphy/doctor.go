package main

import (
	"github.com/spf13/cobra"

	"github.com/slphy/slphy/internal/doctor"
)

type checkEvent struct {
	Type string `json:"type"`
	doctor.Finding
}

func (a *app) doctorCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "doctor",
		Short: "Check whether this computer is fit to run a radio",
		Long: `Check the radio libraries, USB permissions, the CPU and its governor, real-time priority, locked
memory and wake-up jitter, and give the remedy for each fault. It changes nothing and opens no radio.
The exit status is 1 if a radio that is plugged in cannot be used.`,
		Example: "  slphy doctor",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) (err error) {
			for _, f := range doctor.This().Examine() {
				emit(a.output, checkEvent{"doctor", f})
				if a.text("%-8s %-19s %s", f.Status, f.Check, f.Found); f.Remedy != "" {
					a.text("%-28s remedy: %s", "", f.Remedy)
				}
				if f.Status == doctor.Failure {
					err = errNothing
				}
			}
			return err
		},
	}
}
