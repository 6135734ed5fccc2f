package body

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"
)

func TestATokenIsWrittenOnlyOnPurpose(t *testing.T) {
	info := Info{ClientID: "urn:a", AccessToken: Token("secret" + strings.Repeat("x", MaxText))}
	if got, err := ParseInfo(info.PartWithToken().Data); err != nil || got != info {
		t.Errorf("it reads back as %+v: %v", got, err)
	}
	stored, _ := json.Marshal(info)
	var log bytes.Buffer
	slog.New(slog.NewJSONHandler(&log, nil)).Info("", "token", info.AccessToken, "info", info)
	for _, text := range []string{string(info.Part().Data), string(stored), log.String(), fmt.Sprintf("%v %+[1]v %#[1]v %q", info, info.AccessToken)} {
		if strings.Contains(text, "secret") {
			t.Errorf("the token is in %.300s", text)
		}
	}
}
