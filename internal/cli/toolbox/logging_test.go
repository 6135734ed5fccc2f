package toolbox

import (
	"log/slog"
	"strings"
	"testing"
)

func TestLogFlags(t *testing.T) {
	defer slog.SetDefault(slog.Default())
	var log strings.Builder
	if err := (&logFlags{level: "warn", format: "json"}).apply(&log); err != nil {
		t.Fatal(err)
	}
	slog.Info("routine")
	slog.Warn("trouble")
	if got := log.String(); strings.Contains(got, "routine") || !strings.Contains(got, `"msg":"trouble"`) {
		t.Errorf("the log is %q", got)
	}
}
