// Package store is everything that knows etcd: the keys, their format, and how they are written and followed.
package store

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/regroup"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// prefix carries the format version.
	prefix = "/mcptt/v" + format + "/"
	// requestTimeout bounds each request, for etcd's client would wait for a connection forever.
	requestTimeout = 5 * time.Second
	// retryAfter is the pause before a failed request is made again.
	retryAfter = 250 * time.Millisecond
	// maxTxnOps and maxTxnBytes are within the defaults of an etcd that is not ours.
	maxTxnOps   = 128
	maxTxnBytes = 1 << 20
	// maxValueBytes fits a group of 10,000 members with the longest names that Kubernetes allows.
	maxValueBytes = 8 << 20
)

// Config says where the store is.
type Config struct {
	Endpoints []string
	TLS       *tls.Config // nil: plain text
}

// Store is a connection to the store. It is safe for concurrent use.
type Store struct {
	etcd   *clientv3.Client
	config clientv3.Config
	log    *slog.Logger
	// refused is set while the store is known to have another format.
	refused atomic.Bool
	// sighting is the latest look at its identity, for all who follow a table.
	sighting atomic.Pointer[sighting]

	// Directory is written by the operator. Entries are named as package directory has it.
	Directory Table[directory.Entry]
	// Devices are written behind by their edges, under their IDs.
	Devices Table[device.Device]
	// Calls are written by their owners, under their groups' keys, and go with their owners' leases.
	Calls Table[Call]
	// Pods are the live dataplanes, under their IDs; each goes with its lease.
	Pods Table[Pod]
	// Emergencies are pieces of one ledger: see FollowEmergencies and MergeEmergencies.
	Emergencies Table[emergency.Delta]
	// Regroups are pieces of the book of those that were made over the air: see RegroupWrites.
	Regroups Table[regroup.Delta]
}

// Call is what status shows of a call.
type Call struct {
	Since        time.Time `json:"since"`
	Participants int       `json:"participants"`
	// By and Groups are a broadcast's: its caller's MCPTT ID, and all the groups that it is for.
	By     string          `json:"by,omitempty"`
	Groups []directory.Key `json:"groups,omitempty"`
}

// Pod is what a live dataplane says of itself.
type Pod struct {
	Name  string    `json:"name"`
	SIP   string    `json:"sip"`
	XCAP  string    `json:"xcap,omitempty"`
	Since time.Time `json:"since"`
	// Applied is a store revision: the pod serves every change to the directory up to it.
	Applied int64 `json:"applied"`
	// Store is the identity of the store that Applied is a revision of.
	Store string `json:"store,omitempty"`
	// Partners has, for each partner that it has probed, why it cannot reach it, or "" if it can.
	Partners map[string]string `json:"partners,omitempty"`
	// Provider is why it cannot read the keys of the OpenID Connect provider.
	Provider string `json:"provider,omitempty"`
	// Restricts says that its release obeys drills and the suspension of single radios.
	Restricts bool `json:"restricts,omitempty"`
	// Kernel says that it copies voice in the kernel, and NoKernel why it does not, if it was asked to.
	Kernel   bool   `json:"kernel,omitempty"`
	NoKernel string `json:"noKernel,omitempty"`
}

// Open does not wait for the store: it may be down, and come later.
func Open(c Config) (*Store, error) {
	if len(c.Endpoints) == 0 {
		return nil, errors.New("no address of the store was given")
	}
	reconnect := backoff.DefaultConfig
	reconnect.BaseDelay, reconnect.MaxDelay = 50*time.Millisecond, time.Second
	config := clientv3.Config{
		Endpoints: c.Endpoints, TLS: c.TLS, Logger: zap.NewNop(), MaxCallSendMsgSize: maxValueBytes,
		// Without these, a member that vanishes silently costs healthy pods their leases.
		DialKeepAliveTime: 10 * time.Second, DialKeepAliveTimeout: 2 * time.Second,
		DialOptions: []grpc.DialOption{grpc.WithConnectParams(grpc.ConnectParams{Backoff: reconnect, MinConnectTimeout: requestTimeout})},
	}
	etcd, err := clientv3.New(config)
	if err != nil {
		return nil, fmt.Errorf("store %v: %w", c.Endpoints, err)
	}
	s := &Store{etcd: etcd, config: config, log: slog.With("part", "store")}
	s.Directory = Table[directory.Entry]{s, prefix + "directory/"}
	s.Devices = Table[device.Device]{s, prefix + "devices/"}
	s.Calls = Table[Call]{s, prefix + "calls/"}
	s.Pods = Table[Pod]{s, prefix + "pods/"}
	s.Emergencies = Table[emergency.Delta]{s, prefix + "emergencies/"}
	s.Regroups = Table[regroup.Delta]{s, prefix + "regroups/"}
	return s, nil
}

// Close ends the connection.
func (s *Store) Close() { _ = s.etcd.Close() }

// Commit writes the operations in order, as few transactions as they fit in, and returns the revision of each.
// No two may be on one entry. After an error, any number of them may have been written.
func (s *Store) Commit(ctx context.Context, ops ...Op) (revisions []int64, err error) {
	for len(ops) > 0 {
		var batch []clientv3.Op
		for size := 0; len(ops) > 0 && len(batch) < maxTxnOps; ops = ops[1:] {
			if size += len(ops[0].key) + len(ops[0].value); size > maxTxnBytes && len(batch) > 0 {
				break
			}
			batch = append(batch, ops[0].etcd())
		}
		res, err := s.txn(ctx, nil, batch)
		if err != nil {
			return nil, err
		}
		revisions = append(revisions, slices.Repeat([]int64{res.Header.Revision}, len(batch))...)
	}
	return revisions, nil
}

// pause waits before a retry, and reports whether there is still a reason to.
func pause(ctx context.Context) bool { return wait.For(ctx, retryAfter) }
