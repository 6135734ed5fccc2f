// Package query is what the operator and the plugin agree on about an MCPTTQuery: its answers, and how they are sealed.
package query

import (
	"bytes"
	"compress/gzip"
	"crypto/ecdh"
	"crypto/hpke"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

const (
	// maxSealed is the schema's bound on status.answer.
	maxSealed = 1 << 20
	// maxOpened bounds what an answer may unpack to.
	maxOpened = 32 << 20
	// info ties a ciphertext to this use and this layout.
	info = "mcptt.io/v1alpha1 MCPTTQuery"
)

// ErrTooLarge is the error of an answer that does not fit in a resource.
var ErrTooLarge = errors.New("the answer is too large for a resource")

var kem, kdf, aead = hpke.DHKEM(ecdh.X25519()), hpke.HKDFSHA256(), hpke.AES256GCM()

// Key opens answers. It never leaves the asker's memory.
type Key struct{ private hpke.PrivateKey }

// NewKey makes a random one.
func NewKey() (Key, error) {
	private, err := kem.GenerateKey()
	return Key{private}, err
}

// Public is the value for spec.publicKey.
func (k Key) Public() string { return base64.StdEncoding.EncodeToString(k.private.PublicKey().Bytes()) }

// Seal gives the value for status.answer.
func Seal[T any](publicKey string, answer T) (string, error) {
	raw, err := base64.StdEncoding.DecodeString(publicKey)
	if err != nil {
		return "", fmt.Errorf("publicKey: %w", err)
	}
	to, err := kem.NewPublicKey(raw)
	if err != nil {
		return "", fmt.Errorf("publicKey: %w", err)
	}
	var packed bytes.Buffer
	packer, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed) // the level exists
	if err := errors.Join(json.NewEncoder(packer).Encode(answer), packer.Close()); err != nil {
		return "", err
	}
	sealed, err := hpke.Seal(to, kdf, aead, []byte(info), packed.Bytes())
	if err != nil {
		return "", fmt.Errorf("publicKey: %w", err)
	}
	if base64.StdEncoding.EncodedLen(len(sealed)) > maxSealed {
		return "", ErrTooLarge
	}
	return base64.StdEncoding.EncodeToString(sealed), nil
}

// Open reads what Seal wrote.
func Open[T any](k Key, text string) (answer T, err error) {
	sealed, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return answer, err
	}
	packed, err := hpke.Open(k.private, kdf, aead, []byte(info), sealed)
	if err != nil {
		return answer, err
	}
	unpacker, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		return answer, err
	}
	err = json.NewDecoder(io.LimitReader(unpacker, maxOpened)).Decode(&answer)
	return answer, err
}
