package store

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// The ledger is cut into a piece for each record, for each pod's ended IDs and for each group's last cancellation,
// so that a press costs the same however many others stand.
const (
	recordPieces    = "records/"
	endedPieces     = "ended/"
	cancelledPieces = "cancelled/"
	// piecesPerTxn leaves room for the ended IDs that each record is checked against, and for the format.
	piecesPerTxn = (maxTxnOps - 1) / 2
)

func cut(d emergency.Delta) map[string]emergency.Delta {
	pieces := map[string]emergency.Delta{}
	for _, r := range d.Records {
		pieces[recordPieces+r.ID.String()] = emergency.Delta{Records: []emergency.Record{r}}
	}
	for origin, spans := range d.Ended {
		pieces[endedPieces+string(origin)] = emergency.Delta{Ended: emergency.Ranges{origin: spans}}
	}
	for _, c := range d.Cancellations {
		pieces[cancelledPieces+string(c.Group)] = emergency.Delta{Cancellations: []emergency.Cancellation{c}}
	}
	return pieces
}

// MergeEmergencies adds what d knows to the stored ledger. Any number of writers may do so at once: nothing is
// overwritten, and a record that has ended is not written again. It deletes the pieces of the records named in
// ended, which must have ended; one that is missed costs only space.
func (s *Store) MergeEmergencies(ctx context.Context, d emergency.Delta, ended []emergency.ID) error {
	pieces := cut(d)
	// In this order a cancel's author is written no later than its effect.
	for names := range slices.Chunk(slices.Sorted(maps.Keys(pieces)), piecesPerTxn) {
		for done := false; !done; {
			var err error
			if done, err = s.mergePieces(ctx, names, pieces); err != nil {
				return err
			}
		}
	}
	sweep := make([]Op, len(ended))
	for i, id := range ended {
		sweep[i] = s.Emergencies.Put(recordPieces+id.String(), nil)
	}
	_, err := s.Commit(ctx, sweep...)
	return err
}

// ForgetCancellations drops the last cancellation of groups that are gone, from the store and from all that follow it.
func (s *Store) ForgetCancellations(ctx context.Context, groups []directory.Key) error {
	ops := make([]Op, len(groups))
	for i, group := range groups {
		ops[i] = s.Emergencies.Put(cancelledPieces+string(group), nil)
	}
	_, err := s.Commit(ctx, ops...)
	return err
}

// mergePieces reports false if another writer came between its read and its write.
func (s *Store) mergePieces(ctx context.Context, names []string, pieces map[string]emergency.Delta) (bool, error) {
	origins := map[pod.ID]bool{}
	for _, name := range names {
		for _, r := range pieces[name].Records {
			origins[r.ID.Pod] = true
		}
	}
	involved := slices.Clone(names)
	for origin := range origins {
		involved = append(involved, endedPieces+string(origin))
	}
	stored, unchanged, err := s.readPieces(ctx, involved)
	if err != nil {
		return false, err
	}
	before := emergency.NewLedger()
	before.Merge(stored.Snapshot())
	for _, name := range names {
		stored.Merge(pieces[name])
	}
	whole := cut(stored.Snapshot())
	var writes []clientv3.Op
	for name := range cut(stored.Beyond(before)) {
		writes = append(writes, s.Emergencies.Put(name, new(whole[name])).etcd())
	}
	if len(writes) == 0 {
		return true, nil
	}
	res, err := s.txn(ctx, unchanged, writes)
	return err == nil && res.Succeeded, err
}

// readPieces merges the named pieces into a ledger, and gives the conditions under which they are still the same.
func (s *Store) readPieces(ctx context.Context, names []string) (*emergency.Ledger, []clientv3.Cmp, error) {
	reads := make([]clientv3.Op, len(names))
	for i, name := range names {
		reads[i] = clientv3.OpGet(s.Emergencies.prefix + name)
	}
	res, err := s.txn(ctx, nil, reads)
	if err != nil {
		return nil, nil, err
	}
	ledger, unchanged := emergency.NewLedger(), make([]clientv3.Cmp, len(names))
	for i, read := range res.Responses {
		var revision int64
		for _, kv := range read.GetResponseRange().Kvs {
			var piece emergency.Delta
			if err := compat.Unmarshal(kv.Value, &piece); err != nil {
				return nil, nil, fmt.Errorf("%s cannot be read: %w", kv.Key, err)
			}
			ledger.Merge(piece)
			revision = kv.ModRevision
		}
		unchanged[i] = clientv3.Compare(clientv3.ModRevision(s.Emergencies.prefix+names[i]), "=", revision)
	}
	return ledger, unchanged, nil
}

// FollowEmergencies is Follow for the ledger: each call has all that one update brought, so that a cancel's author
// and its effect are seen together. Full says that d is the whole stored ledger.
func (s *Store) FollowEmergencies(ctx context.Context, apply func(d emergency.Delta, full bool)) {
	s.Emergencies.Follow(ctx, func(u Update[emergency.Delta]) {
		d := emergency.Delta{Ended: emergency.Ranges{}}
		for _, entry := range u.Entries {
			if piece := entry.Value; piece != nil {
				d.Records = append(d.Records, piece.Records...)
				d.Cancellations = append(d.Cancellations, piece.Cancellations...)
				maps.Copy(d.Ended, piece.Ended) // a later value of a piece holds all of an earlier one
			} else if name, is := strings.CutPrefix(entry.Name, cancelledPieces); is {
				group := directory.Key(name)
				d.Cancellations = slices.DeleteFunc(d.Cancellations, func(c emergency.Cancellation) bool { return c.Group == group })
				d.Forgotten = append(d.Forgotten, group)
			}
		}
		apply(d, u.Full)
	})
}
