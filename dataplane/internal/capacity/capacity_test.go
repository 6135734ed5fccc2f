package capacity

import (
	"maps"
	"testing"
	"time"
)

func TestAdmit(t *testing.T) {
	type calls = []Call
	type result = map[string]string
	early, late := time.Unix(1, 0), time.Unix(2, 0)
	low, high := Call{Name: "low", Priority: 1}, Call{Name: "high", Priority: 200}
	peril := Call{Name: "peril", Class: ImminentPeril}
	private, group := Call{Name: "private", Class: EmergencyPrivate, Priority: 255}, Call{Name: "group", Class: EmergencyGroup}
	top := Call{Name: "top", TopOfQueue: true, Since: late}
	for name, c := range map[string]struct {
		limit            int
		running, waiting calls
		want             result
	}{
		"there is room":                            {2, calls{high}, calls{low}, result{"low": ""}},
		"a lower call waits":                       {1, calls{high}, calls{low}, result{}},
		"an equal call waits":                      {1, calls{low}, calls{{Name: "equal", Priority: 1}}, result{}},
		"a higher priority pre-empts the lowest":   {2, calls{{Name: "mid", Priority: 9}, low}, calls{high}, result{"high": "low"}},
		"of equals the newest goes":                {2, calls{{Name: "old", Since: early}, {Name: "new", Since: late}}, calls{high}, result{"high": "new"}},
		"peril is above any normal call":           {1, calls{high}, calls{peril}, result{"peril": "high"}},
		"an emergency private call is above that":  {1, calls{peril}, calls{private}, result{"private": "peril"}},
		"an emergency group call is above all":     {1, calls{private}, calls{group}, result{"group": "private"}},
		"no emergency pre-empts its kind":          {1, calls{group}, calls{{Name: "other", Class: EmergencyGroup, Priority: 255}, private}, result{}},
		"two do not take one place":                {2, calls{low, group}, calls{high, peril}, result{"peril": "low"}},
		"top of queue is first in line":            {1, nil, calls{{Name: "before", Priority: 200, Since: early}, top}, result{"top": ""}},
		"but not before an emergency":              {1, nil, calls{top, private}, result{"private": ""}},
		"and it pre-empts nobody":                  {1, calls{low}, calls{top}, result{}},
		"whom it went ahead of cannot pre-empt it": {1, calls{top}, calls{{Name: "before", Priority: 200, Since: early}}, result{}},
		"a later and higher call can":              {1, calls{top}, calls{{Name: "after", Priority: 200, Since: late.Add(1)}}, result{"after": "top"}},
		"joining needs no room":                    {1, calls{low}, calls{low}, result{"low": ""}},
		"two callers of one group need one place":  {2, nil, calls{high, high, low}, result{"high": "", "low": ""}},
		"a limit that was lowered ends no call":    {1, calls{low, high, peril}, nil, result{}},
	} {
		if got := Admit(c.limit, c.running, c.waiting); !maps.Equal(got, c.want) {
			t.Errorf("%s: admitted %v, want %v", name, got, c.want)
		}
	}
}
