package server

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"net/url"
	"path/filepath"
	"strings"
	"time"

	"go.etcd.io/etcd/client/pkg/v3/transport"
	"go.etcd.io/etcd/server/v3/embed"

	"github.com/mcptt-operator/mcptt-operator/internal/pki"
)

const (
	// MaxRequestBytes is the size of the largest request, and so of the largest value.
	MaxRequestBytes = 8 << 20
	// maxTxnOps lets a dataplane write a crowd's devices in few transactions. Since a member keeps catchUpEntries of those
	// in memory, for one that is behind, it keeps fewer than etcd would.
	maxTxnOps, catchUpEntries = 512, 1250
	// history is how long old revisions are kept. A watcher that falls further behind must list again.
	history = 10 * time.Minute
	// DefaultQuota is etcd's own.
	DefaultQuota = 2 << 30
)

// Config describes one member.
type Config struct {
	// Name tells the member from the others. A sole member needs none.
	Name string
	// Dir holds the member's data.
	Dir string
	// Listen is the IP address and port for clients. Port 0 takes a free one.
	Listen string
	// Members maps the name of every member, this one included, to the host and port at which the others reach it.
	// It is empty for a sole member, and counts only while Dir is empty.
	Members map[string]string
	// PeerListen is the IP address and port for the other members, if that differs from the entry in Members.
	PeerListen string
	// Certs is a directory as package pki has it. Without one there is no TLS, and only loopback may be listened on.
	Certs string
	// Quota is the size in bytes at which the database takes no more writes. Zero is DefaultQuota.
	Quota int64
	// NoFsync gives up durability for speed, in tests.
	NoFsync bool
	// Log receives etcd's warnings, and its routine messages at debug level. Nil discards them.
	Log *slog.Logger
}

func (c Config) etcd() (*embed.Config, error) {
	if c.Dir == "" {
		return nil, errors.New("the store needs a directory for its data")
	}
	if c.Quota < 0 {
		return nil, errors.New("the store's quota cannot be negative")
	}
	settings := embed.NewConfig()
	settings.QuotaBackendBytes = cmp.Or(c.Quota, DefaultQuota)
	settings.Name = cmp.Or(c.Name, "store")
	settings.Dir = filepath.Join(c.Dir, "etcd")
	settings.MaxRequestBytes = MaxRequestBytes
	settings.MaxTxnOps, settings.SnapshotCatchUpEntries = maxTxnOps, catchUpEntries
	settings.AutoCompactionMode = embed.CompactorModePeriodic
	settings.AutoCompactionRetention = history.String()
	settings.EnableGRPCGateway = false
	settings.UnsafeNoFsync = c.NoFsync
	return settings, errors.Join(c.secure(settings), c.faceClients(settings), c.facePeers(settings))
}

func (c Config) secure(settings *embed.Config) error {
	if c.Certs == "" {
		return nil
	}
	settings.ClientTLSInfo = transport.TLSInfo{
		TrustedCAFile:  filepath.Join(c.Certs, pki.CAFile),
		CertFile:       filepath.Join(c.Certs, pki.CertFile),
		KeyFile:        filepath.Join(c.Certs, pki.KeyFile),
		ClientCertAuth: true,
		// A member is known by its authority, not by its address.
		ServerName:          pki.ServerName,
		SkipClientSANVerify: true,
	}
	settings.PeerTLSInfo = settings.ClientTLSInfo
	_, err := pki.Load(c.Certs)
	return err
}

func (c Config) faceClients(settings *embed.Config) error {
	settings.ListenClientUrls = c.urls(c.Listen)
	settings.AdvertiseClientUrls = c.urls(c.Listen)
	if !anyPort(c.Listen) {
		// Unless etcd has another port for plain HTTP requests, it passes gRPC through net/http, which is slow and
		// can starve watches. It cannot tell two ports 0 apart.
		settings.ListenClientHttpUrls = c.urls("127.0.0.1:0")
	}
	return c.checkListen(c.Listen)
}

func (c Config) facePeers(settings *embed.Config) error {
	if len(c.Members) == 0 {
		if c.PeerListen != "" {
			return errors.New("the store has an address for peers but no members")
		}
		settings.ListenPeerUrls = nil
		settings.InitialCluster = settings.InitialClusterFromName(settings.Name)
		return nil
	}
	own, listed := c.Members[c.Name]
	if !listed {
		return fmt.Errorf("the store's members do not include its own name %q", c.Name)
	}
	var members []string
	for name, address := range c.Members {
		if _, _, err := net.SplitHostPort(address); err != nil {
			return fmt.Errorf("store member %q: %w", name, err)
		}
		members = append(members, name+"="+c.urls(address)[0].String())
	}
	listen := cmp.Or(c.PeerListen, own)
	settings.InitialCluster = strings.Join(members, ",")
	settings.AdvertisePeerUrls = c.urls(own)
	settings.ListenPeerUrls = c.urls(listen)
	return c.checkListen(listen)
}

func (c Config) checkListen(address string) error {
	parsed, err := netip.ParseAddrPort(address)
	if err != nil {
		return fmt.Errorf("the store cannot listen on %q: want an IP address and port, such as 127.0.0.1:2379", address)
	}
	if c.Certs == "" && !parsed.Addr().IsLoopback() {
		return fmt.Errorf("the store holds credentials, so it needs certificates to listen on %s", address)
	}
	return nil
}

func (c Config) urls(address string) []url.URL {
	if c.Certs == "" {
		return []url.URL{{Scheme: "http", Host: address}}
	}
	return []url.URL{{Scheme: "https", Host: address}}
}

func anyPort(address string) bool { return strings.HasSuffix(address, ":0") }
