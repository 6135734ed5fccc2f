package history

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/query"
)

// choice is the flags that choose entries, as they were typed.
type choice struct {
	group, user, since, until string
	events                    []string
}

func eventNames() (names []string) {
	for _, event := range query.Events {
		names = append(names, string(event))
	}
	return names
}

// home is the namespace that the group names, or else the user, if any.
func (c choice) home() string {
	for _, reference := range []string{c.group, c.user} {
		if namespace, _, both := strings.Cut(reference, "/"); both {
			return namespace
		} else if reference != "" {
			break
		}
	}
	return ""
}

func (c choice) terms(now time.Time) (terms v1alpha1.HistoryQuery, err error) {
	terms.Group, terms.User = v1alpha1.Reference(c.group), v1alpha1.Reference(c.user)
	if err := errors.Join(checkReference("group", c.group), checkReference("user", c.user)); err != nil {
		return terms, err
	}
	terms.Events = slices.Compact(slices.Sorted(slices.Values(c.events)))
	for _, event := range terms.Events {
		if !slices.Contains(eventNames(), event) {
			return terms, fmt.Errorf("--event %q: the store keeps %s; the rest is in the pods' logs", event, strings.Join(eventNames(), ", "))
		}
	}
	if terms.Since, err = parseTime(c.since, now); err != nil {
		return terms, fmt.Errorf("--since %w", err)
	}
	if terms.Until, err = parseTime(c.until, now); err != nil {
		return terms, fmt.Errorf("--until %w", err)
	}
	if terms.Since != nil && terms.Until != nil && !terms.Since.Before(terms.Until) {
		return terms, errors.New("--since must be before --until; a date alone is the start of its day")
	}
	return terms, nil
}

func checkReference(what, reference string) error {
	for _, part := range strings.SplitN(reference, "/", 2) {
		if reference != "" && len(validation.IsDNS1123Subdomain(part)) > 0 {
			return fmt.Errorf("%q is no %s: give the name of its resource, or namespace/name", reference, what)
		}
	}
	return nil
}

var days = regexp.MustCompile(`^([0-9]{1,4})d`)

// parseTime reads an age or a date. A date without a zone is in that of now. It gives nil for no text.
func parseTime(text string, now time.Time) (*metav1.MicroTime, error) {
	if text == "" {
		return nil, nil
	}
	hours := days.ReplaceAllStringFunc(text, func(count string) string {
		n, _ := strconv.Atoi(strings.TrimSuffix(count, "d")) // digits
		return strconv.Itoa(24*n) + "h"
	})
	if age, err := time.ParseDuration(hours); err == nil && age >= 0 {
		return new(metav1.NewMicroTime(now.Add(-age))), nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.ParseInLocation(layout, strings.Replace(text, " ", "T", 1), now.Location()); err == nil && t.Year() >= 1970 && t.UTC().Year() <= 9999 {
			return new(metav1.NewMicroTime(t)), nil
		}
	}
	return nil, fmt.Errorf("%q: want an age such as 90m, 2h or 7d, or a time such as 2026-03-01, 2026-03-01T14:30 or 2026-03-01T14:30:00Z", text)
}
