// Package livepage serves a run's live page and its Prometheus metrics. It only reads.
package livepage

import (
	"embed"
	"io"
	"io/fs"
	"log"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/slphy/slphy/internal/monitor"
)

// These bound what browsers can make the process do, however many there are.
const (
	mostConnections = 64
	answerEvery     = 20 * time.Millisecond
	patience        = 10 * time.Second
	mostHeaderBytes = 32 << 10
)

//go:embed page
var page embed.FS

// Server serves one run at a time.
type Server struct {
	address  Address
	listener net.Listener
	hosts    hosts
	http     *http.Server
	routes   atomic.Pointer[http.ServeMux]
	stopped  chan struct{}
	turns    *time.Ticker
	open     atomic.Int64 // connections
	polled   atomic.Int64 // when a page last asked, in Unix nanoseconds
}

// Listen takes the address, so that a bad one is known before a radio is opened. Requests wait for Serve.
func Listen(a Address) (*Server, error) {
	l, err := net.Listen("tcp", a.String())
	if err != nil {
		return nil, err
	}
	bound := l.Addr().(*net.TCPAddr)
	a.Port = uint16(bound.Port)
	return &Server{address: a, listener: l, hosts: hostsFor(a, !bound.IP.IsLoopback())}, nil
}

// Shared reports whether other computers may reach the server.
func (s *Server) Shared() bool { return s.hosts.shared }

// URL is where a browser on this computer finds the page.
func (s *Server) URL() string {
	a := s.address
	if net.ParseIP(a.Host).IsUnspecified() {
		a.Host = "localhost"
	}
	return "http://" + a.String() + "/"
}

// Serve answers for a monitor with pictures, until Close or the next Serve.
func (s *Server) Serve(m *monitor.Monitor) {
	files, _ := fs.Sub(page, "page") // it is compiled in
	routes := http.NewServeMux()
	routes.Handle("GET /", http.FileServerFS(files))
	routes.Handle("GET /state", s.inTurn(s.state(m)))
	routes.Handle("GET /metrics", s.inTurn(metrics(m)))
	if s.routes.Store(routes); s.http != nil {
		return
	}
	s.turns, s.stopped = time.NewTicker(answerEvery), make(chan struct{})
	s.http = &http.Server{
		Handler: http.HandlerFunc(s.guard), ReadTimeout: patience, WriteTimeout: patience, IdleTimeout: 3 * patience, MaxHeaderBytes: mostHeaderBytes,
		ConnState: s.count, ErrorLog: log.New(io.Discard, "", 0),
	}
	go func() {
		defer close(s.stopped)
		_ = s.http.Serve(s.listener) // a page that fails must not end the run
	}()
}

// Close stops the server. A page that is open first gets the time to fetch the final state.
func (s *Server) Close() {
	const grace = 400 * time.Millisecond
	if s.http == nil {
		_ = s.listener.Close() // nothing was written
		return
	}
	if time.Since(time.Unix(0, s.polled.Load())) < grace {
		time.Sleep(grace)
	}
	_ = s.http.Close() // the run is over, whatever it says
	<-s.stopped
}

func (s *Server) count(c net.Conn, state http.ConnState) {
	if state == http.StateClosed {
		s.open.Add(-1)
	} else if state == http.StateNew && s.open.Add(1) > mostConnections {
		_ = c.Close() // its goroutine then ends, and reports it closed
	}
}

func (s *Server) guard(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("Content-Security-Policy", "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Cache-Control", "no-store")
	if !s.hosts.allow(r.Host) {
		http.Error(w, "slphy does not answer to this host name. Use the address in numbers, or give the name to --web as NAME:PORT.", http.StatusForbidden)
		return
	}
	s.routes.Load().ServeHTTP(w, r)
}

// inTurn limits how often the state is read, and with it the garbage that is made.
func (s *Server) inTurn(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-s.turns.C:
			next.ServeHTTP(w, r)
		case <-r.Context().Done():
		}
	})
}
