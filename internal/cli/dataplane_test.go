package cli

import "testing"

func TestContactCannotBreakAHeader(t *testing.T) {
	for text, want := range map[string]bool{
		"127.0.0.1:5060": true, "[::1]:5060": true, "sip.example.org:5060": true, "sip:5060": true,
		"sip.example.org": false, ":5060": false, "0.0.0.0:5060": false, "127.0.0.1:0": false, "sip:65536": false, "sip:sip": false,
		"127.0.0.256:5060": false, "[::1%lo>]:5060": false, "a>;b:5060": false, "a@b:5060": false, "a\r\nTo:5060": false, "sip:5060\n": false,
	} {
		if got := isHostPort(text); got != want {
			t.Errorf("%q: got %v, want %v", text, got, want)
		}
	}
}
