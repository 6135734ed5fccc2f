package main

import (
	"strings"
	"testing"
)

func printed(show func(*job)) string {
	var out strings.Builder
	show(&job{out: &out})
	return strings.Join(strings.Fields(strings.ReplaceAll(out.String(), "\n", " | ")), " ")
}

func TestRatiosAreTakenRoundByRound(t *testing.T) {
	var order string
	playing := func(name string, values ...float64) contender {
		return contender{name, func() (value float64, _ error) {
			order, value, values = order+name, values[0], values[1:]
			return value, nil
		}}
	}
	figures, err := inTurn(3, "µs", playing("a", 1, 30, 8), playing("b", 4, 20, 16))
	if err != nil || order != "abbaab" {
		t.Fatal(order, err)
	}
	got := printed(func(j *job) {
		j.show(figures[0], atLeast(9))
		j.show(figures[0].over(figures[1]), atMost(0.5))
	})
	if want := "a 8.00 µs 1.00 to 30.0 in 3 rounds at least 9: MISSED | ratio to b 0.500 x 0.250 to 1.50 in 3 rounds at most 0.5: met |"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestATableJudgesItsLastStep(t *testing.T) {
	var table sizeTable
	for _, size := range []int{10, 100} {
		table.add("list", linear, size, float64(size))
		table.add("pairs", linear, size, float64(size*size))
		table.add("add", flat, size, float64(size))
	}
	table.add("once", flat, 100, 0)
	got := printed(func(j *job) { j.showTable("users", &table) })
	if want := "users 10 100 | list 10.0 100 last step 10.0x, at most 15: met | pairs 100 10000 last step 100.0x, at most 15: MISSED | " +
		"add 10.0 100 last step 10.0x, at most 1.5: MISSED | once - 0 |"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
