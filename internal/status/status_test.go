package status_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/monitor"
	"github.com/slphy/slphy/internal/realtime"
	"github.com/slphy/slphy/internal/status"
)

func state() *monitor.State {
	return &monitor.State{
		Name: "uhd", Carrier: "5900 MHz", Seconds: 12.34, Speed: 1,
		Margins: &realtime.Margins{Count: 4, Missed: 1, Sum: time.Millisecond, Least: -20 * time.Microsecond},
		Notices: []monitor.Line{{Text: "  fault   a \x1b[2J name\n", Bad: true}},
		UEs: []monitor.Station{{
			Sync: monitor.Locked, SyncText: "locked to ID 7", Received: monitor.Signals{SSB: 3, PSSCH: 9}, CRCFailures: 1,
			HARQ: map[string]int64{"ack": 5}, Faults: map[string]int64{"late": 2, "overflow": 0},
			Peers: []monitor.Peer{{Channel: "pssch", ID: 9, RSRP: -50, SNR: 12, Blocks: 10, BLER: 0.1, Age: 7}},
		}},
	}
}

var control = regexp.MustCompile(`\x1b\[\??\d*[KJAlh]|\r`)

func TestFrame(t *testing.T) {
	require.Equal(t, `
slphy     uhd  12.3 s  5900 MHz
Page      http://127.0.0.1:80/
Sync      locked to ID 7
Sent           0 S-SSB        0 PSSCH          0 PSFCH
Received       3 S-SSB        9 PSSCH          0 PSFCH         1 bad CRC
HARQ           5 ACK          0 NACK           0 none          0 conflict
Packets        0 arrived      0 completed      0 given up
Margin    mean 250µs, least -20µs; 1 of 4 deadlines missed
Faults    2 late
Peers     PSSCH 9      RSRP  -50.0 dBFS  SNR 12.0 dB  BLER 10.0 %  7 s ago
Latest    fault a  [2J name`, control.ReplaceAllString(status.Frame(state(), "http://127.0.0.1:80/", status.Screen{Width: 80, Height: 24}), ""))
	require.Contains(t, status.Frame(state(), "", status.Screen{Width: 80, Height: 24, Colour: true}), "\x1b[31mFaults    2 late\x1b[m")
}

func TestFrameFitsAnyWindow(t *testing.T) {
	s := state()
	for range 6 {
		s.UEs = append(s.UEs, s.UEs...)
	}
	require.Contains(t, status.Frame(s, "", status.Screen{Width: 80, Height: 50}), "and 59 more")
	for size := 1; size < 30; size++ {
		frame := status.Frame(s, "", status.Screen{Width: 2 * size, Height: size})
		lines := strings.Split(control.ReplaceAllString(frame, ""), "\n")
		require.LessOrEqual(t, len(lines), size)
		for _, line := range lines {
			require.Less(t, len([]rune(line)), 2*size)
		}
		require.True(t, frame == status.Erase || strings.HasSuffix(frame, fmt.Sprintf("\r\x1b[%dA", len(lines)-1)), "the cursor returns to the top")
	}
}
