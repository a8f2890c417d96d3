package livepage

import (
	"encoding/json"
	"net/http"
	"strconv"
	"time"

	"github.com/slphy/slphy/internal/monitor"
)

// version is that of /state.
const version = 1

type state struct {
	Version int `json:"version"`
	monitor.State
	monitor.Pictures
	Deadlines *deadlines `json:"deadlines"`
}

type deadlines struct {
	Bursts int64 `json:"bursts"`
	Missed int64 `json:"missed"`
	Mean   int64 `json:"meanUs"`
	Least  int64 `json:"leastUs"`
	// Latest has each burst's budget, computing and transport, in microseconds.
	Latest [][3]int64 `json:"latest"`
}

func (s *Server) state(m *monitor.Monitor) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		s.polled.Store(time.Now().UnixNano())
		query := r.URL.Query()
		row, _ := strconv.ParseInt(query.Get("row"), 10, 64) // without a number, all rows are sent
		out := state{Version: version, State: m.State(), Pictures: m.Pictures(row, query.Get("ue"))}
		if g := out.Margins; g != nil {
			out.Deadlines = &deadlines{g.Count, g.Missed, g.Sum.Microseconds() / max(g.Count, 1), g.Least.Microseconds(), make([][3]int64, len(g.Latest))}
			for i, one := range g.Latest {
				out.Deadlines.Latest[i] = [3]int64{one.Budget.Microseconds(), one.Compute.Microseconds(), one.Transport.Microseconds()}
			}
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(out) // it fails only where the browser has gone
	}
}
