package board

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/ask"
)

const (
	// locateTime is how long the board waits for positions before it does without.
	locateTime = 2 * time.Second
	// locators is how many namespaces are asked at once.
	locators = 4
)

// positions are the operator's answers.
type positions struct {
	// exact has the alerts that were asked about, by id. It is nil for one whose radio sent no position.
	exact map[string]*v1alpha1.Location
	// forbidden are the namespaces in which the caller may not ask.
	forbidden []string
}

// withheld gives the ids of the alerts whose position policy may have hidden or rounded, by the namespace to ask in.
// With the operator down there is nobody to ask.
func withheld(b *Board) map[string][]string {
	ids := map[string][]string{}
	if slices.ContainsFunc(b.Warnings, func(w Warning) bool { return w.Reason == OperatorDown }) {
		return ids
	}
	for _, in := range b.Incidents {
		for _, e := range in.Entries {
			if e.Alert != nil && e.Alert.withheld {
				ids[e.Alert.shownIn] = append(ids[e.Alert.shownIn], e.ID)
			}
		}
	}
	return ids
}

func (s *Source) locate(ctx context.Context, ids map[string][]string) positions {
	ctx, cancel := context.WithTimeout(ctx, locateTime)
	defer cancel()
	found := positions{exact: map[string]*v1alpha1.Location{}}
	var mu sync.Mutex
	var asking errgroup.Group
	asking.SetLimit(locators)
	for namespace, wanted := range ids {
		asking.Go(func() error {
			answer, err := ask.Positions(ctx, s.api, namespace)
			mu.Lock()
			defer mu.Unlock()
			if errors.Is(err, ask.ErrForbidden) {
				found.forbidden = append(found.forbidden, namespace)
			}
			if err != nil {
				return err
			}
			for _, id := range wanted {
				found.exact[id] = nil
				if at, known := answer[id]; known {
					found.exact[id] = &at
				}
			}
			return nil
		})
	}
	_ = asking.Wait() // the board does without
	return found
}

func (p positions) fill(b *Board) {
	for _, in := range b.Incidents {
		for _, e := range in.Entries {
			// An answer of none is older than a position that status has got since.
			if at, asked := p.exact[e.ID]; asked && e.Alert != nil && e.Alert.withheld && (at != nil || e.Alert.Location == nil) {
				e.Alert.Location, e.Alert.Exact = at, true
			}
		}
	}
}

// orElse keeps the earlier answers about the board's alerts where there is no new one. Each position has its time.
func (p positions) orElse(earlier positions, b *Board) positions {
	for _, in := range b.Incidents {
		for _, e := range in.Entries {
			if _, answered := p.exact[e.ID]; !answered && earlier.exact[e.ID] != nil {
				p.exact[e.ID] = earlier.exact[e.ID]
			}
		}
	}
	return p
}
