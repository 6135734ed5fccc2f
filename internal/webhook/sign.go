package webhook

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The bounds of a key are those of Standard Webhooks.
const minKeyBytes, maxKeyBytes, maxKeys = 24, 64, 4

// ParseKeys reads the data of a Secret. Its errors quote no value.
func ParseKeys(data map[string][]byte) (keys [][]byte, err error) {
	if len(data) == 0 || len(data) > maxKeys {
		return nil, fmt.Errorf("it has %d values, and needs from 1 to %d", len(data), maxKeys)
	}
	for _, name := range slices.Sorted(maps.Keys(data)) {
		// Without the prefix, a password could pass for base64, and its receiver would verify with other bytes.
		text, marked := strings.CutPrefix(strings.TrimSpace(string(data[name])), "whsec_")
		key, err := base64.StdEncoding.DecodeString(text)
		if !marked || err != nil || len(key) < minKeyBytes || len(key) > maxKeyBytes {
			return nil, fmt.Errorf(`its value %s must be "whsec_" and the base64 of %d to %d random bytes, such as whsec_$(openssl rand -base64 32)`,
				name, minKeyBytes, maxKeyBytes)
		}
		keys = append(keys, key)
	}
	return keys, nil
}

// sign sets the headers of Standard Webhooks. An event's own ID may have dots, which part the signed text, and anything
// that a radio calls itself.
func sign(header http.Header, keys [][]byte, eventID string, now time.Time, body []byte) {
	digest := sha256.Sum256([]byte(eventID))
	id, timestamp := fmt.Sprintf("msg_%x", digest[:16]), strconv.FormatInt(now.Unix(), 10)
	var signatures []string
	for _, key := range keys {
		mac := hmac.New(sha256.New, key)
		mac.Write([]byte(id + "." + timestamp + "."))
		mac.Write(body)
		signatures = append(signatures, "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	}
	header.Set("Webhook-Id", id)
	header.Set("Webhook-Timestamp", timestamp)
	header.Set("Webhook-Signature", strings.Join(signatures, " "))
}
