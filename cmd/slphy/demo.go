package main

import (
	"cmp"
	"errors"
	"slices"
	"sync"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/ue"
)

func (a *app) demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch two UEs synchronise, send data and repair a loss, with no set-up",
		Example: `  slphy demo
  slphy demo --web 8080
  slphy demo --config n47-40mhz --json`,
		Args: cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			s, err := a.loadScenario("data")
			if err != nil {
				return err
			}
			if a.view.address.given {
				a.prolong(s)
			}
			first, second := s.UEs[0], s.UEs[1]
			carrier := first.Config.Carrier
			a.text("Two simulated UEs at %v, %d PRBs of %v, over a fading channel (%s kernels).", carrier.Centre, carrier.PRBs, carrier.Numerology, dsp.CodePath())
			a.text("%s is the sync source. %s starts cold, with an oscillator %g ppm (%v) away.", first.Name, second.Name, first.Error-second.Error, (first.Error - second.Error).Of(carrier.Centre))
			a.text("%s sends packets. %s answers each on the PSFCH, and a NACK brings a retransmission.\n", first.Name, second.Name)
			heading := sync.OnceFunc(func() {
				if !a.hasStatus {
					a.text("DFN.slot UE")
				}
			})
			err = a.simulate(c.Context(), "demo", s, func(e ue.Event) {
				heading()
				if a.json || !slices.Contains([]ue.EventType{ue.EventPower, ue.EventHARQ, ue.EventPSCCH, ue.EventSelect}, e.Type) {
					a.event(e)
				}
			}, "", "")
			if err != nil && !errors.Is(err, errNothing) {
				return err
			}
			a.text("\nNext: slphy gen ssb --out ssb.sigmf-meta && slphy decode ssb.sigmf-meta")
			return err
		},
	}
	a.webFlags(cmd)
	return cmd
}

// prolong keeps the demo's packets coming, slowly enough to follow, until --duration or Ctrl-C.
func (a *app) prolong(s *configs.Scenario) {
	const speed = 0.04
	s.Duration, a.view.speed.value = a.duration.value, cmp.Or(a.view.speed.value, speed)
	for _, u := range s.UEs {
		for i := range u.Config.Traffic {
			u.Config.Traffic[i].Count = 0
		}
	}
}
