package load

import (
	"context"
	"fmt"
)

// Groups deals the radios out to groups of one size, in order. Any that are left over are in none.
func (all Radios) Groups(groups, members int, id func(group int) string) []Group {
	dealt := make([]Group, groups)
	for g := range dealt {
		dealt[g] = Group{id(g), all[g*members : (g+1)*members]}
	}
	return dealt
}

// Gather registers the radios, and affiliates each group's members to it alone.
func (all Radios) Gather(ctx context.Context, window int, groups []Group) error {
	var members Radios
	groupOf := map[*Radio]string{}
	for _, g := range groups {
		for _, r := range g.Members {
			if other, twice := groupOf[r]; twice {
				return fmt.Errorf("%s is in both %s and %s", r.ID, other, g.ID)
			}
			members, groupOf[r] = append(members, r), g.ID
		}
	}
	if err := all.Register(ctx, window); err != nil {
		return err
	}
	return members.Affiliate(ctx, window, func(r *Radio) []string { return []string{groupOf[r]} })
}
