package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/dataplane"
	"github.com/mcptt-operator/mcptt-operator/internal/heap"
	"github.com/mcptt-operator/mcptt-operator/internal/pki"
	"github.com/mcptt-operator/mcptt-operator/internal/recorder"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

// notifyPath is where a 5G policy function sends its notifications.
const notifyPath = "/n5"

type dataplaneFlags struct {
	store                                        storeFlags
	name, sip, advertise, mediaPorts, mesh, http string
	contact, xcap, xcapCerts                     string
	tls                                          tlsFlags
	drainFor                                     time.Duration
	peers                                        []string
	voiceInKernel                                bool
}

func newDataplaneCommand() *cobra.Command {
	var f dataplaneFlags
	cmd := &cobra.Command{
		Use:   "dataplane",
		Short: "Serve radios: SIP, floor control and voice",
		Long: "Serve radios: SIP, floor control and voice.\n\n" +
			"Any number of dataplanes run side by side. They get their configuration from the store, and never talk to Kubernetes.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd.Context()) },
	}
	hostname, _ := os.Hostname() // a pod's name; without one the name is only empty
	flags := cmd.Flags()
	flags.StringVar(&f.name, "name", hostname, "`name` of this pod in status and logs")
	flags.StringVar(&f.sip, "sip", "127.0.0.1:5060", "`address` for SIP, on UDP and TCP; media uses the same IP")
	flags.StringVar(&f.advertise, "advertise", "", "`IP` at which radios reach this pod (default: that of --sip)")
	flags.StringVar(&f.contact, "contact", "", "SIP `address` that all dataplanes share, as host:port; dialogs name it, and so outlive this pod")
	flags.DurationVar(&f.drainFor, "drain-timeout", 20*time.Second, "longest `time` to spend handing radios to other dataplanes when stopping")
	flags.StringVar(&f.mediaPorts, "media-ports", "20000-20999", "`range` of UDP ports for voice and floor control, or 0 for any free ports")
	flags.StringVar(&f.mesh, "mesh", "127.0.0.1:7946", "`address` for the other dataplanes, on TCP and UDP")
	flags.StringSliceVar(&f.peers, "peers", nil, "mesh `addresses` of the dataplanes, as host:port; a DNS name may stand for many")
	flags.StringVar(&f.http, "http", "127.0.0.1:9090", "`address` for /metrics, /healthz and /readyz")
	flags.StringVar(&f.xcap, "xcap", "", "`address` at which radios read their documents over XCAP (default: none)")
	flags.StringVar(&f.xcapCerts, "xcap-certs", "", "`directory` with tls.crt and tls.key, to serve XCAP over HTTPS; changed files are taken up")
	bindVoicePath(cmd, &f.voiceInKernel)
	f.tls.bind(cmd)
	f.store.bind(cmd)
	flags.Lookup("certs").Usage = "`directory` with ca.crt, tls.crt and tls.key for mutual TLS with the store and the peers (required)"
	_ = cmd.MarkFlagRequired("certs") // it exists
	return cmd
}

func (f *dataplaneFlags) config() (c dataplane.Config, err error) {
	c.Name, c.Peers, c.DrainFor, c.VoiceInKernel = f.name, f.peers, f.drainFor, f.voiceInKernel
	if c.SIP, err = parseListenAddress("--sip", f.sip); err != nil {
		return c, err
	}
	if c.Mesh, err = parseListenAddress("--mesh", f.mesh); err != nil {
		return c, err
	}
	if c.Advertise, err = netip.ParseAddr(f.advertise); err != nil && f.advertise != "" {
		return c, fmt.Errorf("--advertise is %q: want an IP address", f.advertise)
	}
	if c.Contact = f.contact; f.contact != "" && !isHostPort(f.contact) {
		return c, fmt.Errorf("--contact is %q: want host:port, with an IP address or a DNS name that radios can reach", f.contact)
	}
	for _, peer := range f.peers {
		if _, _, err := net.SplitHostPort(peer); err != nil {
			return c, fmt.Errorf("--peers has %q: want host:port", peer)
		}
	}
	if f.mediaPorts != "0" {
		from, to, _ := strings.Cut(f.mediaPorts, "-")
		first, firstErr := strconv.ParseUint(from, 10, 16)
		last, lastErr := strconv.ParseUint(to, 10, 16)
		if firstErr != nil || lastErr != nil {
			return c, fmt.Errorf("--media-ports is %q: want a range such as 20000-20999, or 0", f.mediaPorts)
		}
		c.FirstMediaPort, c.LastMediaPort = uint16(first), uint16(last)
	}
	c.TLS, err = f.store.tls()
	return c, err
}

// listenForXCAP leaves XCAP out of the configuration unless it is asked for.
func (f *dataplaneFlags) listenForXCAP(c *dataplane.Config) error {
	if f.xcap == "" && f.xcapCerts != "" {
		return errors.New("--xcap-certs needs --xcap")
	} else if f.xcap == "" {
		return nil
	}
	addr, err := parseListenAddress("--xcap", f.xcap)
	if err != nil {
		return err
	}
	if f.xcapCerts != "" {
		if c.XCAPCertificate, err = pki.LoadCertificate(f.xcapCerts); err != nil {
			return fmt.Errorf("--xcap-certs: %w", err)
		}
	}
	if c.XCAP, err = net.Listen("tcp", addr.String()); err != nil {
		return fmt.Errorf("--xcap: %w", err)
	}
	return nil
}

var nameAndPort = regexp.MustCompile(`^(?:[[:alnum:]][[:alnum:]-]{0,62}\.){0,14}[[:alpha:]][[:alnum:]-]{0,62}\.?:([0-9]{1,5})$`)

// isHostPort reports whether text can stand in a SIP URI as it is, and names somewhere to send to.
func isHostPort(text string) bool {
	if addr, err := netip.ParseAddrPort(text); err == nil {
		return addr.Port() != 0 && addr.Addr().Zone() == "" && !addr.Addr().IsUnspecified()
	}
	match := nameAndPort.FindStringSubmatch(text)
	if match == nil {
		return false
	}
	port, err := strconv.ParseUint(match[1], 10, 16)
	return err == nil && port != 0
}

// parseListenAddress reads ":5060" as every address.
func parseListenAddress(flag, value string) (netip.AddrPort, error) {
	text := value
	if strings.HasPrefix(text, ":") {
		text = "[::]" + text
	}
	addr, err := netip.ParseAddrPort(text)
	if err != nil {
		return addr, fmt.Errorf("%s is %q: want IP:port or :port", flag, value)
	}
	return addr, nil
}

func (f *dataplaneFlags) run(ctx context.Context) error {
	log := recorder.NewLog(slog.Default().Handler())
	slog.SetDefault(slog.New(log.Handler()))
	defer log.Flush()
	config, err := f.config()
	if err != nil {
		return err
	}
	if err := f.tls.apply(&config); err != nil {
		return err
	}
	if err := f.listenForXCAP(&config); err != nil {
		return err
	} else if config.XCAP != nil {
		defer config.XCAP.Close()
	}
	if config.Store, err = store.Open(store.Config{Endpoints: f.store.endpoints, TLS: config.TLS}); err != nil {
		return err
	}
	defer config.Store.Close()
	metrics := prometheus.NewRegistry()
	metrics.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	config.Metrics, config.Log = metrics, log
	listener, err := net.Listen("tcp", f.http)
	if err != nil {
		return fmt.Errorf("--http: %w", err)
	}
	defer listener.Close()
	host := cmp.Or(config.Advertise, config.SIP.Addr())
	config.NotifyURI = "http://" + netip.AddrPortFrom(host, listener.Addr().(*net.TCPAddr).AddrPort().Port()).String() + notifyPath
	pod, err := dataplane.Listen(config)
	if err != nil {
		return err
	}
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(metrics, promhttp.HandlerOpts{}))
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	routes.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		select {
		case <-pod.Ready():
			fmt.Fprintln(w, "ok")
		default:
			http.Error(w, "waiting for the store and the peers", http.StatusServiceUnavailable)
		}
	})
	routes.Handle("POST "+notifyPath+"/", pod.Notifications())
	server := &http.Server{Handler: routes, ReadHeaderTimeout: 10 * time.Second, Protocols: new(http.Protocols)}
	server.Protocols.SetHTTP1(true)
	server.Protocols.SetUnencryptedHTTP2(true) // a 5G core speaks nothing else
	defer server.Close()
	go func() { _ = server.Serve(listener) }() // ends with Close
	go heap.Tend(ctx)
	pod.Run(ctx)
	return nil
}
