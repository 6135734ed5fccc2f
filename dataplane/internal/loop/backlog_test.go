package loop

import (
	"fmt"
	"slices"
	"testing"
)

func TestALongJobLetsOtherWorkInAndKeepsItsOrder(t *testing.T) {
	l, finished := New(nil), make(chan []string)
	go l.Run(t.Context())
	var b Backlog
	var seen []string
	count := 0
	note := func(what string) func() { return func() { seen = append(seen, fmt.Sprint(what, " at ", count)) } }
	l.Post(func() {
		Each(l, &b, make([]int, Slice), func(int) { count++ }, note("short"))
		l.Post(note("alert"))
		Each(l, &b, make([]int, 3*Slice), func(int) { count++ }, note("long"))
		Each(l, &b, []int{0}, func(int) { count++ }, func() { finished <- seen })
		note("returned")()
	})
	want := []string{"short at 128", "returned at 256", "alert at 256", "long at 512"}
	if got := <-finished; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAJobIsFinishedThoughAnItemPanics(t *testing.T) {
	var seen []int
	Each(New(nil), new(Backlog), []int{1, 0, 2}, func(n int) { seen = append(seen, 2/n) }, func() { seen = append(seen, -1) })
	if want := []int{2, 1, -1}; !slices.Equal(seen, want) {
		t.Errorf("got %v, want %v", seen, want)
	}
}
