package webhook

import (
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestTheManualsReceiverVerifies(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(testkit.Root(), "docs", "webhooks.md"))
	must(t, err)
	_, code, _ := strings.Cut(string(page), "```python\n")
	code, _, _ = strings.Cut(code, "if __name__")
	header := http.Header{}
	sign(header, [][]byte{oldKey, newKey}, "raised/a-1", time.Now(), []byte("true"))
	headers, err := json.Marshal(header)
	must(t, err)
	out, err := exec.CommandContext(t.Context(), testkit.Tool(t, "python3"), "-c", code+`
import json, sys
headers = {name: values[0] for name, values in json.loads(sys.argv[2]).items()}
print(verify(sys.argv[1], headers, b"true"), verify(sys.argv[1], headers, b"forged"), verify(sys.argv[1], {}, b"true"))
`, secretOf(newKey), string(headers)).CombinedOutput()
	if err != nil || strings.TrimSpace(string(out)) != "True False False" {
		t.Errorf("got %s, %v", out, err)
	}
}
