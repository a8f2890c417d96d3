package main

import (
	"github.com/spf13/cobra"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/ue"
)

func (a *app) demoCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "demo",
		Short: "Watch two UEs synchronise and exchange feedback, with no set-up",
		Example: `  slphy demo
  slphy demo --config n47-40mhz --json`,
		Args: cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			s, err := a.loadScenario("feedback")
			if err != nil {
				return err
			}
			first, second := s.UEs[0], s.UEs[1]
			carrier := first.Config.Carrier
			a.text("Two simulated UEs at %v, %d PRBs of %v, at an S-SSB SNR of %g dB (%s kernels).", carrier.Centre, carrier.PRBs, carrier.Numerology, s.SNR, dsp.CodePath())
			a.text("%s is the sync source. %s starts cold, with an oscillator %g ppm (%v) away.", first.Name, second.Name, first.Error-second.Error, (first.Error - second.Error).Of(carrier.Centre))
			a.text("A script stands in for data: %s answers ACK, ACK, NACK, and %s reads the PSFCH.\n", second.Name, first.Name)
			a.text("DFN.slot UE")
			err = a.simulate(c.Context(), s, func(e ue.Event) {
				if a.json || e.Type != ue.EventPower && (e.Type != ue.EventHARQ || e.HARQ.Wrong()) {
					a.event(e)
				}
			}, "", "")
			a.text("\nNext: slphy gen ssb --out ssb.sigmf-meta && slphy decode ssb.sigmf-meta")
			return err
		},
	}
}
