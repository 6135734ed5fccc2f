package mcpt_test

import (
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt/tsharktest"
)

func TestTsharkReadsWhatWasMeant(t *testing.T) {
	const granted = mcpt.HasDuration | mcpt.HasPriority | mcpt.HasAudioSSRC | mcpt.HasIndicator
	const taken = mcpt.HasGrantedParty | mcpt.HasPermission | mcpt.HasSequence | mcpt.HasAudioSSRC | mcpt.HasIndicator
	messages := []mcpt.Message{
		{Type: mcpt.Granted, Has: granted, Duration: 30, Priority: 200, AudioSSRC: 0xfedcba98, Indicator: mcpt.Normal | mcpt.Queueing},
		{Type: mcpt.Granted, AckWanted: true, Has: granted, Duration: 65535, Priority: 1, AudioSSRC: 1, Indicator: mcpt.Emergency},
		{Type: mcpt.Taken, Has: mcpt.HasPermission | mcpt.HasIndicator, Indicator: mcpt.Broadcast},
		{Type: mcpt.Idle, Has: mcpt.HasSequence | mcpt.HasIndicator, Sequence: 65535, Indicator: mcpt.ImminentPeril},
		{Type: mcpt.QueuePositionInfo, Has: mcpt.HasQueueInfo, QueuePosition: 1, QueuePriority: 100},
		{Type: mcpt.QueuePositionInfo, Has: mcpt.HasQueueInfo, QueuePosition: mcpt.NotQueued},
		{Type: mcpt.Ack, Has: mcpt.HasSource | mcpt.HasAcked, Source: mcpt.SourceControlling, Acked: mcpt.Release},
		{Type: mcpt.Request, Has: mcpt.HasPriority | mcpt.HasIndicator, Priority: 5, Indicator: mcpt.Normal},
		{Type: mcpt.Release, AckWanted: true},
		{Type: mcpt.QueuePositionRequest},
	}
	for _, size := range []int{1, 2, 3, 4, mcpt.MaxIdentity - len("sip:@example.org")} { // each amount of padding
		id := "sip:" + strings.Repeat("a", size) + "@example.org"
		messages = append(messages, mcpt.Message{
			Type: mcpt.Taken, Has: taken, GrantedParty: id, Permission: true, Sequence: 7, AudioSSRC: 9, Indicator: mcpt.Normal,
		})
	}
	for _, cause := range []mcpt.Cause{mcpt.DenyAnotherHasPermission, mcpt.DenyOnlyParticipant, mcpt.DenyRetryAfter, mcpt.DenyReceiveOnly, mcpt.DenyQueueFull} {
		messages = append(messages, mcpt.Message{Type: mcpt.Deny, Has: mcpt.HasCause, Cause: cause})
	}
	for _, cause := range []mcpt.Cause{mcpt.RevokeOnlyParticipant, mcpt.RevokeTooLong, mcpt.RevokeNoPermission, mcpt.RevokePreempted} {
		messages = append(messages, mcpt.Message{Type: mcpt.Revoke, Has: mcpt.HasCause, Cause: cause})
	}
	var datagrams [][]byte
	for i := range messages {
		messages[i].SSRC = 0x80000000 + uint32(i)
		datagrams = append(datagrams, messages[i].Append(nil))
	}
	for i, got := range tsharktest.Decode(t, datagrams...) {
		if got != messages[i] {
			t.Errorf("tshark reads %x as\n%#v, want\n%#v", datagrams[i], got, messages[i])
		}
	}
}
