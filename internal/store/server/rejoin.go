package server

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"slices"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/server/v3/embed"
	"go.etcd.io/etcd/server/v3/etcdserver/api/membership"
	"go.etcd.io/etcd/server/v3/storage/datadir"
	"go.etcd.io/etcd/server/v3/storage/wal"
	"go.uber.org/zap"

	"github.com/mcptt-operator/mcptt-operator/internal/pki"
)

const (
	// askTimeout bounds a request to another member.
	askTimeout = 3 * time.Second
	// rejoinEvery is the pause between the steps of rejoining.
	rejoinEvery = 250 * time.Millisecond
	// maxViewBytes bounds a list of members.
	maxViewBytes = 1 << 20
)

// view is the cluster as one other member has it.
type view struct {
	peer    url.URL
	members []*membership.Member
}

func (v view) member(peer url.URL) *membership.Member {
	for _, m := range v.members {
		if slices.Contains(m.PeerURLs, peer.String()) {
			return m
		}
	}
	return nil
}

// hasRun tells a member that has served from one that is only expected.
func hasRun(m *membership.Member) bool { return m != nil && len(m.ClientURLs) > 0 }

// rejoin has a member that lost its data replaced by a new one at the same address: under its old ID it would break
// the promises that it made to the others. It does nothing for a member that has data, or that founds a cluster.
func (c Config) rejoin(ctx context.Context, settings *embed.Config, log *slog.Logger) (err error) {
	if len(c.Members) < 2 || wal.Exist(datadir.ToWALDir(settings.Dir)) {
		return nil
	}
	var secure *tls.Config
	if c.Certs != "" {
		if secure, err = pki.Load(c.Certs); err != nil {
			return err
		}
	}
	self := settings.AdvertisePeerUrls[0]
	founder := membership.NewMember(c.Name, settings.AdvertisePeerUrls, settings.InitialClusterToken, nil).ID
	views := c.views(ctx, secure)
	if !slices.ContainsFunc(views, func(v view) bool { m := v.member(self); return m == nil || m.ID != founder || hasRun(m) }) {
		return ctx.Err()
	}
	log.Info("this member has no data, and joins the others as a new one")
	settings.ClusterState = embed.ClusterStateFlagExisting
	for reported := ""; ; views = c.views(ctx, secure) {
		// etcd will ask any one of the others, so all must expect the new member.
		behind := slices.IndexFunc(views, func(v view) bool { m := v.member(self); return m == nil || hasRun(m) })
		switch {
		case len(views) == 0:
			err = errors.New("no other member answers")
		case behind < 0:
			return nil
		default:
			err = views[behind].replace(ctx, self, secure)
		}
		if err != nil && err.Error() != reported {
			reported = err.Error()
			log.Warn("cannot rejoin the store yet; trying again", "error", err)
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("rejoining the store: %w", ctx.Err())
		case <-time.After(rejoinEvery):
		}
	}
}

// views asks every other member, and leaves out those that do not answer.
func (c Config) views(ctx context.Context, secure *tls.Config) (views []view) {
	client := &http.Client{Timeout: askTimeout, Transport: &http.Transport{TLSClientConfig: secure, DisableKeepAlives: true}}
	for name, address := range c.Members {
		if v := (view{peer: c.urls(address)[0]}); name != c.Name && v.fetch(ctx, client) == nil && len(v.members) > 0 {
			views = append(views, v)
		}
	}
	return views
}

func (v *view) fetch(ctx context.Context, client *http.Client) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, v.peer.JoinPath("members").String(), nil)
	if err != nil {
		return err
	}
	res, err := client.Do(req)
	if err != nil {
		return err
	}
	defer res.Body.Close()
	return json.NewDecoder(io.LimitReader(res.Body, maxViewBytes)).Decode(&v.members)
}

// replace takes one step: it removes the old member at self, or else adds the new one. If the view is out of date,
// etcd refuses.
func (v view) replace(ctx context.Context, self url.URL, secure *tls.Config) error {
	endpoint, err := v.endpoint()
	if err != nil {
		return err
	}
	client, err := clientv3.New(clientv3.Config{Endpoints: []string{endpoint}, TLS: secure, Logger: zap.NewNop()})
	if err != nil {
		return err
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	if old := v.member(self); old != nil {
		_, err = client.MemberRemove(ctx, uint64(old.ID))
	} else {
		_, err = client.MemberAdd(ctx, []string{self.String()})
	}
	return err
}

// endpoint is where the member whose view this is serves clients.
func (v view) endpoint() (string, error) {
	m := v.member(v.peer)
	if !hasRun(m) {
		return "", fmt.Errorf("the member at %s does not serve yet", v.peer.Host)
	}
	endpoint, err := url.Parse(m.ClientURLs[0])
	if err != nil {
		return "", err
	}
	// A member advertises what it listens on, which may be every address.
	if net.ParseIP(endpoint.Hostname()).IsUnspecified() {
		endpoint.Host = net.JoinHostPort(v.peer.Hostname(), endpoint.Port())
	}
	return endpoint.String(), nil
}
