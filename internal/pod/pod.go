// Package pod names the dataplane processes and settles which of them leads what.
package pod

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"

	"github.com/cespare/xxhash/v2"
)

// ID is one incarnation of a dataplane: a restarted pod has a new one.
type ID string

// NewID returns an ID that no other process has had.
func NewID() ID {
	var b [8]byte
	_, _ = rand.Read(b[:]) // never fails
	return ID(hex.EncodeToString(b[:]))
}

// Pick chooses the pod for a key by rendezvous hashing, so pods that see the same peers agree without talking.
func Pick(key string, pods []ID) ID {
	var best ID
	var bestWeight uint64
	for _, id := range pods {
		if weight := xxhash.Sum64String(string(id) + key); best == "" || weight > bestWeight {
			best, bestWeight = id, weight
		}
	}
	return best
}

// Term is a pod's claim to a call or a device. Of two claims the lower yields.
type Term struct {
	N   uint64 `json:"n"`
	Pod ID     `json:"pod"`
}

// Next is the claim with which id takes over from t.
func (t Term) Next(id ID) Term { return Term{N: t.N + 1, Pod: id} }

// Compare orders terms; the pod breaks a tie between claims made at once.
func (t Term) Compare(other Term) int {
	return cmp.Or(cmp.Compare(t.N, other.N), cmp.Compare(t.Pod, other.Pod))
}
