package history

import (
	"cmp"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

// foldDeliveries makes one entry of all that tell of one notice, in the place of the first, with each radio once.
// The record has one or more from each pod, and has a radio twice if it answered late.
func foldDeliveries(entries []record.Entry) (folded []record.Entry) {
	type notice struct {
		record string
		action record.Action
		group  directory.Key
	}
	type radio struct {
		notice
		user   directory.Key
		client string
	}
	notices, radios := map[notice]int{}, map[radio]int{}
	for _, e := range entries {
		if e.Event != record.Delivered {
			folded = append(folded, e)
			continue
		}
		of, recipients := notice{cmp.Or(e.Record, e.ID), e.Action, e.Group}, e.Recipients
		if _, seen := notices[of]; !seen {
			e.Recipients = nil
			notices[of], folded = len(folded), append(folded, e)
		}
		into := &folded[notices[of]]
		for _, r := range recipients {
			who := radio{of, r.User, r.ClientID}
			if i, seen := radios[who]; seen {
				known := &into.Recipients[i]
				known.Told, known.Acknowledged = cmp.Or(known.Told, r.Told), cmp.Or(known.Acknowledged, r.Acknowledged)
			} else {
				radios[who], into.Recipients = len(into.Recipients), append(into.Recipients, r)
			}
		}
	}
	return folded
}
