package e2e

import (
	"errors"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

func radioOverARateStillAlerts(s *story) {
	north, ann, bob, _ := s.station()
	for _, c := range []struct{ rates, cause string }{
		{"{perUser: 1}", "from this user"},
		{"{perSource: 10}", "from this source"},
	} {
		s.setsSystem("rates: " + c.rates)
		ann.SetPosition(suva)
		var refusal *radio.Refusal
		for ctx := s.soon(); refusal == nil || !strings.Contains(refusal.Warning.Text, c.cause); {
			if err := ann.ReportLocation(ctx); !errors.As(err, &refusal) {
				s.must(err)
			}
		}
		if refusal.Status != 503 || refusal.RetryAfter == 0 {
			s.Errorf("with %s: %v, to be tried again after %s", c.rates, refusal, refusal.RetryAfter)
		}
		ann.alerts(north, bob)
		ann.cancels(north, radio.Cancellation{Alert: true})
	}
	s.setsSystem("rates: {}")
}
