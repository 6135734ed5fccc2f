package mesh

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// texts gives the messages that end in "grant" a compact form.
var texts = Codec[string]{
	Order: orderOf,
	Compact: func(text string) []byte {
		if !strings.HasSuffix(text, "grant") {
			return nil
		}
		return []byte(text)
	},
	Parse: func(data []byte) (string, error) { return string(data), nil },
}

// orderOf reads a test's message: "!" makes it urgent, and what is before a "/" is its topic.
func orderOf(text string) (o Order) {
	text, o.Urgent = strings.CutPrefix(text, "!")
	if topic, _, found := strings.Cut(text, "/"); found {
		o.Topic = topic
	}
	return o
}

// checkOrder fails unless got is sent, with no overtaking but what Order allows.
func checkOrder(t rapid.TB, sent, got []string) {
	t.Helper()
	if !slices.Equal(slices.Sorted(slices.Values(sent)), slices.Sorted(slices.Values(got))) {
		t.Fatalf("sent %q, and got %q", sent, got)
	}
	for i, early := range sent {
		for _, late := range sent[i+1:] {
			first, second := orderOf(early), orderOf(late)
			may := second.Urgent && first != Order{Urgent: true} && (first.Topic == "" || first.Topic != second.Topic)
			if !may && slices.Index(got, late) < slices.Index(got, early) {
				t.Fatalf("%s has overtaken %s: %q", late, early, got)
			}
		}
	}
}

func TestOnlyWhatMayOvertakeDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var out outbox
		var in inbox
		var sent, got []string
		carry := func(room int) {
			batch, _ := out.take(room, false)
			for _, f := range batch {
				if !in.put(f) {
					got = append(got, string(f.data))
				}
			}
		}
		deliver := func() bool {
			f, ok, _ := in.first()
			if ok {
				got = append(got, string(f.data))
				in.delivered()
			}
			return ok
		}
		steps := []string{"", "!", "north/", "!north/", "south/", "!south/", "carry", "deliver"}
		for n, step := range rapid.SliceOfN(rapid.SampledFrom(steps), 0, 40).Draw(t, "steps") {
			switch text := fmt.Sprint(step, n); step {
			case "carry":
				carry(40)
			case "deliver":
				deliver()
			default:
				sent = append(sent, text)
				out.put(orderOf(text).frame([]byte(text)))
			}
		}
		for carry(batchBytes); deliver(); {
			continue
		}
		checkOrder(t, sent, got)
		if left := out.behind.bytes + in.waiting.bytes + len(out.behind.topics) + len(in.waiting.topics); left != 0 {
			t.Fatalf("empty lines still count %+v and %+v", out.behind, in.waiting)
		}
	})
}

func TestUrgentMessagesOvertakeABulkThatThePeerIsSlowToTake(t *testing.T) {
	certs := certificates(t)
	a := listen(t, "a", certs)
	var overtaken atomic.Bool
	a.hold = func(text string) {
		if text == "!south/grant" {
			overtaken.Store(true)
		} else if !overtaken.Load() {
			time.Sleep(10 * time.Millisecond)
		}
	}
	b := listen(t, "b", certs).run(t, a.run(t))
	b.await(t, "up a")
	var sent []string
	for n := range 200 {
		sent = append(sent, fmt.Sprint("device ", n))
	}
	for _, text := range sent {
		b.Send("a", text)
	}
	a.await(t, "b: device 0")
	for _, text := range []string{"north/join", "!emergency", "!north/grant", "!south/grant"} {
		sent = append(sent, text)
		b.Send("a", text)
	}
	a.await(t, "b: !north/grant")
	var got []string
	for _, line := range a.lines()[1:] {
		got = append(got, strings.TrimPrefix(line, "b: "))
	}
	checkOrder(t, sent, got)
	if slices.Index(got, "!south/grant") > slices.Index(got, "device 199") {
		t.Errorf("the grant waited for the bulk: %q", got)
	}
}

// stalled is a link from a to a peer that has greeted, and reads only when the test does.
func stalled(t *testing.T) (a *member, peer stream) {
	certs := certificates(t)
	a, slow := listen(t, "a", certs).run(t), listen(t, "slow", certs)
	t.Cleanup(slow.Close)
	peer, _, err := slow.connect(t.Context(), a.Addr().String())
	if err == nil {
		_, err = slow.greet(peer)
	}
	if err != nil {
		t.Fatal(err)
	}
	a.await(t, "up slow")
	return a, peer
}

func keepBeating(s stream) {
	for s.write(frame{}) == nil {
		time.Sleep(heartbeat / 2)
	}
}

func TestSendingToAFullSocketNeitherBlocksNorLoses(t *testing.T) {
	a, peer := stalled(t)
	go keepBeating(peer)
	const count = 2000
	text := func(n int) string { return fmt.Sprint("!", n, strings.Repeat(".", 5000)) }
	for n := range count {
		a.Send("slow", text(n))
	}
	for n := 0; n < count; {
		f, err := peer.read()
		if err != nil {
			t.Fatal(err)
		}
		if len(f.data) == 0 {
			continue
		}
		if string(f.data) != `"`+text(n)+`"` {
			t.Fatalf("message %d is %.20q", n, f.data)
		}
		n++
	}
}

func TestAPeerThatFallsTooFarBehindIsDropped(t *testing.T) {
	a, peer := stalled(t)
	go keepBeating(peer)
	a.Send("slow", strings.Repeat(".", 16<<20)) // more than the sockets hold
	for range maxQueued + 1 {
		a.Send("slow", "more")
	}
	a.await(t, "down slow")
}

func TestAMessageThatIsTooLongIsNotRead(t *testing.T) {
	s := directStream{in: bufio.NewReader(bytes.NewReader([]byte{4, 0, 0, 1, 0, 0, 0, 0, 0}))}
	if _, err := s.read(); !errors.Is(err, errTooLong) {
		t.Errorf("a byte over 64 MiB gives %v", err)
	}
}

func TestAPeersLastWordsAreHeard(t *testing.T) {
	a, peer := stalled(t)
	if err := peer.write(frame{data: []byte("{")}, frame{data: []byte(`"leaving"`)}); err != nil {
		t.Fatal(err)
	}
	peer.(*directStream).close()
	a.await(t, "down slow")
	if got, want := a.lines(), []string{"up slow", "slow: leaving", "down slow"}; !slices.Equal(got, want) {
		t.Errorf("heard %q, want %q", got, want)
	}
}

func TestAPodThatSpeaksOnlyGRPCIsAPeerWhoeverDials(t *testing.T) {
	certs := certificates(t)
	a, old, b := listen(t, "a", certs).run(t), listen(t, "old", certs), listen(t, "b", certs)
	old.hello.Protocol, old.tls.NextProtos = 1, []string{grpcALPN}
	old.run(t, a)
	b.run(t, old, a)
	for _, m := range []*member{a, b} {
		m.await(t, "up old")
		old.await(t, "up "+string(m.config.Self))
		m.Queue("old", "!grant")
		m.Flush("old")
		old.await(t, string(m.config.Self)+": !grant")
	}
	old.Broadcast("to all")
	a.await(t, "old: to all")
	b.await(t, "old: to all")
	testkit.Eventually(t, "the new pods speak the new protocol to each other", func() error {
		if l := (*a.links.Load())["b"]; l == nil {
			return fmt.Errorf("a has heard %q", a.lines())
		} else if _, direct := l.stream.(*directStream); !direct {
			return fmt.Errorf("their stream is a %T", l.stream)
		}
		return nil
	})
}
