package radio

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

func TestABadTokenFileIsAnErrorUntilThereIsALastToken(t *testing.T) {
	path := filepath.Join(t.TempDir(), "token")
	r := &Radio{cfg: Config{Token: TokenFile(path)}}
	for content, want := range map[string]string{
		"":                                "empty",
		`{"access_token":"secret"}`:       "more than the bare token",
		"secret\r\nVia: elsewhere":        "more than the bare token",
		strings.Repeat("secret", 100_000): "over 12288 bytes",
	} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		r.accepted.Store(nil)
		if _, err := r.freshToken(); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%.30q gives %v, want %q", content, err, want)
		}
		r.accepted.Store(new(body.Token("last")))
		if token, err := r.freshToken(); token != "last" {
			t.Errorf("%.30q keeps the last token from being used: %v", content, err)
		}
	}
}
