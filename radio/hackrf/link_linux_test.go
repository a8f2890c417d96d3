package hackrf_test

import (
	"errors"
	"io"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/radiotest"
	"github.com/slphy/slphy/internal/standin"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/ue"
)

const (
	ms        = time.Millisecond
	broadcast = "traffic: [{cast: broadcast, start: 20ms, period: 30ms, count: 5}]\n"
	entry     = "[{every: 80, offset: 40, subchannel: 1, sourceId: 17, value: [ack, nack]}]"
)

// together runs each node on a goroutine of its own, since the air makes them wait for each other.
// The first listens, and starts before the rest. each is called before its every step.
func together(t *testing.T, each func(), nodes ...*radiotest.Node) {
	t.Helper()
	for _, n := range nodes {
		if n.Radio.Info().Deaf {
			require.NoError(t, n.Radio.Write([][]complex64{{0}}, 0)) // starts it without waiting for the air
		} else if n == nodes[0] {
			require.NoError(t, n.Step())
		}
	}
	var group sync.WaitGroup
	errs := make([]error, len(nodes))
	for i, n := range nodes {
		group.Go(func() {
			var err error
			for ; err == nil; err = n.Step() {
				if i == 0 {
					each()
				}
			}
			if errs[i] = n.Radio.Close(); !errors.Is(err, io.EOF) {
				errs[i] = err
			}
		})
	}
	group.Wait()
	require.NoError(t, errors.Join(errs...))
}

// feedbackOf returns when and what each PSFCH was.
func feedbackOf(events []ue.Event) (all [][4]int) {
	for _, e := range events {
		all = append(all, [4]int{e.DFN, e.Slot, e.PSFCH.M0, e.PSFCH.MCS})
	}
	return all
}

func TestSSBDataAndPSFCHCrossLibhackrf(t *testing.T) {
	standin.Run(t, standin.HackRF, func(b *standin.Bench) {
		b.Set("a1", "")
		b.Set("c3", "")
		source := radiotest.NewNode(t, "hackrf:serial=a1", configs.RoleSyncRef, 200*ms, broadcast+"script: {answer: "+entry+"}")
		listener := radiotest.NewNode(t, "hackrf:serial=c3", configs.RoleListen, 300*ms, "script: {expect: "+entry+"}")
		together(t, func() {}, listener, source)

		sent, heard := source.Summary(), listener.Summary()
		require.Equal(t, [4]int{3, 10, 5, 0}, [4]int{sent.SSBSent, sent.PSSCHSent, sent.PSFCHSent, sent.Drops + sent.Faults})
		require.Equal(t, [4]int{3, 10, 5, 0}, [4]int{heard.SSB, heard.PSSCH, heard.PSFCH, heard.Faults}, "the last of them only through the flush")
		require.Equal(t, radiotest.Data(source.Only(ue.EventPSSCH, ue.TX)), radiotest.Data(listener.Only(ue.EventPSSCH, ue.RX)))
		require.Equal(t, feedbackOf(source.Only(ue.EventPSFCH, ue.TX)), feedbackOf(listener.Only(ue.EventPSFCH, ue.RX)[:5]))
		require.Equal(t, feedback.NACK, listener.Only(ue.EventPSFCH, ue.RX)[1].PSFCH.Value)
		b.Expect("a1", "sending=0 cut_off=0")
	})
}

func TestAListenerFindsItsSourceAgainAfterEachShortfall(t *testing.T) {
	standin.Run(t, standin.HackRF, func(b *standin.Bench) {
		b.Set("a1", "")
		b.Set("c3", "")
		source := radiotest.NewNode(t, "hackrf:serial=a1", configs.RoleSyncRef, 700*ms, "traffic: [{cast: broadcast, start: 650ms, count: 1}]")
		listener := radiotest.NewNode(t, "hackrf:serial=c3", configs.RoleListen, 750*ms, "")
		together(t, radiotest.Schedule(listener, map[time.Duration]func(){
			130 * ms: func() { b.Set("c3", "overflow=12345") },
			260 * ms: func() { b.Set("a1", "underflow=2345") },
		}), listener, source)
		require.Equal(t, []radio.FaultKind{radio.Overflow}, listener.Faults())
		require.Equal(t, []radio.FaultKind{radio.Underflow}, source.Faults())
		require.Equal(t, 3, listener.Summary().Locks)
		require.Equal(t, 2, listener.Summary().PSSCH)
	})
}

func TestAPairFollowsAnotherUEsTiming(t *testing.T) {
	standin.Run(t, standin.HackRF, func(b *standin.Bench) {
		plugPair(b)
		b.Set("c3", "")
		b.Set("d4", "")
		source := radiotest.NewNode(t, "hackrf:serial=d4", configs.RoleSyncRef, 1000*ms, "")
		listener := radiotest.NewNode(t, "hackrf:serial=c3", configs.RoleListen, 1000*ms, "script: {expect: "+entry+"}")
		// The second packet follows a shortfall of each board.
		follower := radiotest.NewNode(t, pair, configs.RoleUE, 700*ms, "traffic: [{cast: broadcast, start: 70ms, period: 540ms, count: 2}]\nscript: {answer: "+entry+"}")
		together(t, radiotest.Schedule(listener, map[time.Duration]func(){
			330 * ms: func() { b.Set("a1", "underflow=2345") },
			480 * ms: func() { b.Set("b2", "overflow=12345") },
		}), listener, source, follower)

		require.Equal(t, []radio.FaultKind{radio.Underflow, radio.Overflow}, follower.Faults())
		require.Equal(t, [2]int{1, 0}, [2]int{follower.Summary().Locks, follower.Summary().SyncLosses}, "timing lasts through both")
		sent, heard := radiotest.Data(follower.Only(ue.EventPSSCH, ue.TX)), listener.Only(ue.EventPSSCH, ue.RX)
		require.Len(t, sent, 2)
		require.Equal(t, sent, radiotest.Data(heard))
		for _, e := range heard {
			require.Less(t, e.PSSCH.Late.Abs(), 65*time.Nanosecond, "within a sample of the source's slot")
		}
		answers := feedbackOf(follower.Only(ue.EventPSFCH, ue.TX))
		require.Subset(t, feedbackOf(listener.Only(ue.EventPSFCH, ue.RX)), answers[len(answers)-3:])
	})
}
