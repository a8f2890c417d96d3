package uhd_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/radiotest"
	"github.com/slphy/slphy/internal/standin"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

const ms = time.Millisecond

// link is a sync source and a UE that each send the other packets, and ask for feedback.
func link(t *testing.T, b *standin.Bench, d time.Duration, sets ...string) (alice, bob *radiotest.Node, behind func() bool) {
	t.Helper()
	b.Set("a", "product=B210")
	b.Set("b", "product=X310")
	alice = radiotest.NewNode(t, usrp+"a", configs.RoleSyncRef, d, "traffic: [{destination: 2, start: 20ms, period: 20ms, count: 8}]", append(sets, "layer2Id=1")...)
	bob = radiotest.NewNode(t, usrp+"b", configs.RoleUE, d, "traffic: [{destination: 1, start: 25ms, period: 20ms, count: 8}]", append(sets, "layer2Id=2")...)
	return alice, bob, func() bool { return b.Number("a", "position") <= b.Number("b", "position") }
}

func requireAllDelivered(t *testing.T, alice, bob *radiotest.Node) {
	t.Helper()
	for from, to := range map[*radiotest.Node]*radiotest.Node{alice: bob, bob: alice} {
		sent := radiotest.Data(from.Only(ue.EventPSSCH, ue.TX))
		require.Len(t, sent, 8)
		require.ElementsMatch(t, sent, radiotest.Data(to.Only(ue.EventPSSCH, ue.RX)))
		require.Equal(t, [2]int{8, 0}, [2]int{from.Summary().Completed, from.Summary().GivenUp}, "%+v", from.Summary())
	}
}

func TestSyncDataAndFeedbackCrossLibuhd(t *testing.T) {
	for name, sets := range map[string][]string{
		"one layer": nil, "two layers": {"layers=2"}, "60 kHz": {"subcarrierSpacing=60kHz", "bandwidth=20MHz"},
	} {
		t.Run(name, func(t *testing.T) {
			standin.Run(t, standin.UHD, func(b *standin.Bench) {
				alice, bob, behind := link(t, b, 200*ms, sets...)
				radiotest.LockStep(t, alice, bob, behind, func() {})
				requireAllDelivered(t, alice, bob)
				require.Equal(t, 1, bob.Summary().Locks)
				for _, s := range []ue.Summary{alice.Summary(), bob.Summary()} {
					require.Equal(t, s.PSSCHSent, s.ACKs, "%+v", s)
					require.Zero(t, s.Faults+s.Drops)
				}
				require.True(t, alice.Only(ue.EventSSB, ue.TX)[0].Power.Relative)
			})
		})
	}
}

func TestACarrierOnEachChannel(t *testing.T) {
	standin.Run(t, standin.UHD, func(b *standin.Bench) {
		b.Set("a", "product=X310")
		b.Set("b", "product=n310")
		radiotest.CarriersApart(t, usrp+"a", usrp+"b,lo_offset=0", func() bool { return b.Number("a", "position") <= b.Number("b", "position") })
		b.Expect("a", "rx_freq=5870000000 tx_freq=5870000000 rx_freq1=5910000000 tx_freq1=5910000000 tx_lo1=5914800000")

		b.Set("shared", "product=B210")
		r := radiotest.Narrow(2, 2)
		r.Apart = -10e6
		radiotest.Refused(t, usrp+"shared", r, true, "share one oscillator, so they cannot lie 10 MHz apart")
		b.Expect("shared", "open=0")
	})
}

func TestTheLinkSurvivesEachFault(t *testing.T) {
	standin.Run(t, standin.UHD, func(b *standin.Bench) {
		alice, bob, behind := link(t, b, 250*ms)
		radiotest.LockStep(t, alice, bob, behind, radiotest.Schedule(alice, map[time.Duration]func(){
			19 * ms:  func() { b.Set("a", "late=1") },
			59 * ms:  func() { b.Set("a", "underflow=1") },
			99 * ms:  func() { b.Set("a", "sequence=1") },
			119 * ms: func() { b.Set("b", "overflow=76543") },
			145 * ms: func() { b.Set("a", "overflow=54321") },
		}))
		require.Equal(t, []radio.FaultKind{radio.Late, radio.Underflow, radio.Sequence, radio.Overflow}, alice.Faults())
		require.Equal(t, []radio.FaultKind{radio.Overflow}, bob.Faults())
		requireAllDelivered(t, alice, bob)
		require.Greater(t, alice.Summary().PSSCHSent, 8, "what the faults spoiled is sent again")
		require.Equal(t, [2]int{1, 0}, [2]int{bob.Summary().Locks, bob.Summary().SyncLosses})
	})
}

func TestALongLeadHearsFeedbackButGivesNone(t *testing.T) {
	standin.Run(t, standin.UHD, func(b *standin.Bench) {
		b.Set("a", "")
		b.Set("b", "")
		slow := radiotest.NewNode(t, usrp+"a,lead=60ms", configs.RoleSyncRef, 300*ms, "traffic: [{destination: 2, start: 170ms, count: 1}]", "layer2Id=1")
		quick := radiotest.NewNode(t, usrp+"b", configs.RoleUE, 300*ms, "traffic: [{destination: 1, start: 50ms, count: 1}]", "layer2Id=2")
		radiotest.LockStep(t, slow, quick, func() bool { return b.Number("a", "position") <= b.Number("b", "position") }, func() {})
		s := slow.Summary()
		require.Equal(t, [4]int{1, 1, 1, 0}, [4]int{s.PSSCHSent, s.ACKs, s.Completed, s.PSFCHSent})
		require.Equal(t, 1, s.Delivered)
		require.GreaterOrEqual(t, s.Drops, s.PSSCH)
	})
}

func TestGNSSAloneTimesALink(t *testing.T) {
	standin.Run(t, standin.UHD, func(b *standin.Bench) {
		// The two clocks start at different seconds, and neither UE sends an S-SSB.
		b.Set("a", "gpsdo=1 utc=1700000000")
		b.Set("b", "gpsdo=1 utc=1700000000")
		alice := radiotest.NewNode(t, usrp+"a,clock_source=gpsdo", configs.RoleUE, 40*ms, "traffic: [{destination: 2, start: 10ms, count: 1}]", "layer2Id=1")
		bob := radiotest.NewNode(t, usrp+"b,clock_source=gpsdo", configs.RoleUE, 40*ms, "", "layer2Id=2")
		require.NotEqual(t, alice.Radio.Info().Epoch, bob.Radio.Info().Epoch)
		radiotest.LockStep(t, alice, bob, func() bool { return b.Number("a", "position") <= b.Number("b", "position") }, func() {})
		require.Equal(t, 1, alice.Summary().ACKs)

		// TS 38.331 5.8.12 counts milliseconds from the start of 1900.
		e := bob.Only(ue.EventPSSCH, ue.RX)[0]
		since1900 := bob.Radio.Info().Epoch.UnixMilli() + 2208988800000 + int64(e.Sample)/15360
		require.EqualValues(t, since1900/10%1024, e.DFN)
		require.EqualValues(t, since1900%10, e.Slot/2)
	})
}
