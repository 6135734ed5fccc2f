package demo

import "testing"

func TestCellsAreFoundByPosition(t *testing.T) {
	const (
		header = "NAME    STATE       RAISED BY   IN CALL   AGE\n"
		north  = "north   Emergency   medic-1               9s\n"
		south  = "south   Normal                  5         9s\n"
	)
	for _, c := range []struct {
		table string
		want  row
		fits  bool
	}{
		{header + north, row{"RAISED BY": "medic-1", "IN CALL": "", "AGE": "9s"}, true},
		{header + south, row{"RAISED BY": "", "IN CALL": "5"}, true},
		{header + south, row{"IN CALL": ""}, false},
		{header + north + south, row{"STATE": "Emergency"}, false},
		{header + north, row{"RAISED BY": filled}, true},
		{header + south, row{"RAISED BY": filled}, false},
		{header + north, row{"NO SUCH COLUMN": ""}, false},
		{"", row{"STATE": "Normal"}, false},
	} {
		if got := c.want.fitsAll(c.table); got != c.fits {
			t.Errorf("%q fits: got %t, want %t, in\n%s", c.want, got, c.fits, c.table)
		}
	}
}
