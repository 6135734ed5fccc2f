package standalone

import (
	"maps"
	"net"
	"testing"
)

func TestAPortIsKeptUnlessSomeoneElseHasIt(t *testing.T) {
	first := newPorts(map[string]int{})
	defer first.release()
	original := first.free("a")
	must(t, first.err)

	// Nothing listens on the port, just as when its child has not started yet.
	rival := newPorts(maps.Clone(first.named))
	defer rival.release()
	if got := rival.free("a"); got == original || rival.err != nil {
		t.Errorf("a rival got %s, %v", got, rival.err)
	}

	first.release()
	again := newPorts(first.named)
	if got := again.free("a"); got != original {
		t.Errorf("the next run got %s, want %s", got, original)
	}
	again.release()

	holder, err := net.Listen("tcp", original)
	must(t, err)
	defer holder.Close()
	stuck := newPorts(first.named)
	stuck.permanent("a")
	wantError(t, stuck.err, "a cannot move", "address already in use")
	moved := newPorts(first.named)
	defer moved.release()
	if got := moved.free("a"); got == original || moved.err != nil {
		t.Errorf("with the port in use, got %s, %v", got, moved.err)
	}
}

func TestAPortThatTheUserAskedForGoesToNothingElse(t *testing.T) {
	p := newPorts(map[string]int{"a": firstPort})
	defer p.release()
	if asked := p.exactly(firstPort, "SIP"); p.free("a") == asked {
		t.Errorf("%s was given twice", asked)
	}
}
