package xcap

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/time/rate"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/connlimit"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/document"
)

// The limits of one pod's server. They keep a fleet that fetches all at once from taking the processors that voice needs.
const (
	maxHeaderBytes    = 16 << 10
	requestsPerSecond = 500
	maxWait           = time.Second // for a turn at that rate; then 503
	readTimeout       = 10 * time.Second
	writeTimeout      = time.Minute
	idleTimeout       = 5 * time.Second
)

var connections = connlimit.Limits{
	Connections: 4096, PerSource: 4096, StrangersPerSource: 2048, PerOwner: 64,
	Handshakes: 1024, HandshakeTime: readTimeout, Grace: 3 * time.Second,
}

// Serve answers requests until ctx ends, over TLS if secure is not nil.
func (l *Library) Serve(ctx context.Context, listener net.Listener, secure *tls.Config) {
	gate, _ := connlimit.Measured("xcap", connections, l.config.Metrics)
	server := &http.Server{
		Handler:        promhttp.InstrumentHandlerCounter(l.requests, paced(http.HandlerFunc(l.serve), rate.NewLimiter(requestsPerSecond, requestsPerSecond))),
		MaxHeaderBytes: maxHeaderBytes, ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout, ConnContext: withConn,
		ErrorLog: slog.NewLogLogger(slog.With("part", "xcap").Handler(), slog.LevelDebug), // anybody can cause an error
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(newGated(listener, gate, secure)); !errors.Is(err, http.ErrServerClosed) {
		slog.Error("XCAP is no longer served", "error", err)
	}
}

func paced(next http.Handler, turns *rate.Limiter) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), maxWait)
		defer cancel()
		if turns.Wait(ctx) != nil {
			w.Header().Set("Retry-After", "5")
			http.Error(w, "too many requests at this pod", http.StatusServiceUnavailable)
			return
		}
		next.ServeHTTP(w, r)
	}
}

func (l *Library) serve(w http.ResponseWriter, r *http.Request) {
	prefix, name, err := document.Parse(r.URL.EscapedPath())
	switch {
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "the documents are read-only: change the resources that they are made from", http.StatusMethodNotAllowed)
	case errors.Is(err, document.ErrSelector):
		http.Error(w, err.Error(), http.StatusNotImplemented)
	case err != nil:
		http.Error(w, err.Error(), http.StatusNotFound)
	case name.Kind == document.Initial:
		var system *directory.System
		l.use(func(s *shelf) { system = s.directory.System() })
		send(w, r, name.Kind, versionOf(initialDocument(system, cmp.Or(system.Provisioning.XCAPRoot, origin(r)+prefix))))
	default:
		if users := l.identify(w, r, name); len(users) > 0 {
			vouch(r, users[0])
			l.serveTo(users, w, r, name)
		}
	}
}

// origin is the server as the client knows it.
func origin(r *http.Request) string {
	if r.TLS != nil {
		return "https://" + r.Host
	}
	return "http://" + r.Host
}

func (l *Library) serveTo(users []*directory.User, w http.ResponseWriter, r *http.Request, name document.Name) {
	var places []place
	var v version
	l.use(func(s *shelf) {
		for _, user := range users {
			if reader := s.reader(user.Key); reader != nil { // the directory may have moved on
				if at, found := s.find(reader, name); found && !slices.Contains(places, at) {
					places = append(places, at)
				}
			}
		}
		if len(places) == 1 {
			v = s.version(places[0], true)
		}
	})
	switch len(places) {
	case 0:
		http.Error(w, "this user has no such document", http.StatusNotFound)
	case 1:
		send(w, r, name.Kind, v)
	default:
		http.Error(w, "several users have this name and password: give the MCPTT ID in X-3GPP-Intended-Identity", http.StatusForbidden)
	}
}

// send leaves conditions and ranges to the standard library.
func send(w http.ResponseWriter, r *http.Request, kind document.Kind, v version) {
	w.Header().Set("Content-Type", kind.ContentType())
	w.Header().Set("ETag", `"`+v.etag+`"`)
	w.Header().Set("Cache-Control", "private, no-cache")
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(v.text))
}
