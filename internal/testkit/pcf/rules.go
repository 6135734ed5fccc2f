package pcf

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
)

// A rule checks a decoded JSON value. Its error starts with the path to the fault.
type rule func(value any) error

// members are the only ones that an object may have.
type members map[string]rule

func (m members) with(more members) members {
	all := maps.Clone(m)
	maps.Copy(all, more)
	return all
}

func typed[T any](kind string, check func(T) error) rule {
	return func(value any) error {
		v, ok := value.(T)
		if !ok {
			return fmt.Errorf(": %v is not %s", value, kind)
		}
		return check(v)
	}
}

func all(rules ...rule) rule {
	return func(value any) error {
		for _, r := range rules {
			if err := r(value); err != nil {
				return err
			}
		}
		return nil
	}
}

func nullable(r rule) rule {
	return func(value any) error {
		if value == nil {
			return nil
		}
		return r(value)
	}
}

func text(kind string, valid func(string) bool) rule {
	return typed("a string", func(s string) error {
		if !valid(s) {
			return fmt.Errorf(": %q is not %s", s, kind)
		}
		return nil
	})
}

func pattern(kind, expression string) rule {
	return text(kind, regexp.MustCompile("^(?:"+expression+")$").MatchString)
}

func enum(values ...string) rule {
	return text(fmt.Sprint("one of ", values), func(s string) bool { return slices.Contains(values, s) })
}

var integer = typed("an integer", func(n float64) error {
	if n != math.Trunc(n) {
		return fmt.Errorf(": %v is not an integer", n)
	}
	return nil
})

func array(item rule, least, most int) rule {
	return typed("an array", func(items []any) error {
		if len(items) < least || len(items) > most {
			return fmt.Errorf(": cannot have %d items", len(items))
		}
		for i, v := range items {
			if err := item(v); err != nil {
				return fmt.Errorf("/%d%w", i, err)
			}
		}
		return nil
	})
}

func object(known members, required ...string) rule {
	return typed("an object", func(o map[string]any) error {
		for _, name := range required {
			if _, ok := o[name]; !ok {
				return fmt.Errorf("/%s: is required", name)
			}
		}
		for _, name := range slices.Sorted(maps.Keys(o)) {
			if known[name] == nil {
				return fmt.Errorf("/%s: is not allowed here", name)
			}
			if err := known[name](o[name]); err != nil {
				return fmt.Errorf("/%s%w", name, err)
			}
		}
		return nil
	})
}

func exactlyOne(names ...string) rule {
	return typed("an object", func(o map[string]any) error {
		present := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return o[name] == nil })
		if len(present) != 1 {
			return fmt.Errorf(": needs exactly one of %v", names)
		}
		return nil
	})
}

// numbered is a map that is not empty, and whose keys repeat a member of their values.
func numbered(number string, entry rule) rule {
	return typed("an object", func(o map[string]any) error {
		if len(o) == 0 {
			return errors.New(": is empty")
		}
		for _, key := range slices.Sorted(maps.Keys(o)) {
			if err := entry(o[key]); err != nil {
				return fmt.Errorf("/%s%w", key, err)
			}
			if v, ok := o[key].(map[string]any); ok && fmt.Sprint(v[number]) != key {
				return fmt.Errorf("/%s/%s: differs from the key", key, number)
			}
		}
		return nil
	})
}
