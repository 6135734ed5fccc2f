// Package sdes protects one media stream with SRTP and SRTCP (RFC 3711, RFC 7714), under keys that travel in SDP
// (RFC 4568). The ciphers are pion's. What is here is the attribute, the negotiation and the care of packet indices.
package sdes

import (
	"encoding/base64"
	"fmt"
	"io"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/srtp/v3"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
)

// Suite is a crypto-suite, by its name in SDP.
type Suite string

// The suites. An offer of ours has the first two.
const (
	AES128GCM Suite = "AEAD_AES_128_GCM"
	AES128CM  Suite = "AES_CM_128_HMAC_SHA1_80"
	AES256GCM Suite = "AEAD_AES_256_GCM"
	AES256CM  Suite = "AES_256_CM_HMAC_SHA1_80"
)

// Suites are all that are served.
func Suites() []Suite { return []Suite{AES128GCM, AES128CM, AES256GCM, AES256CM} }

var ciphers = map[Suite]struct {
	profile   srtp.ProtectionProfile
	key, salt int
}{
	AES128GCM: {srtp.ProtectionProfileAeadAes128Gcm, 16, 12},
	AES128CM:  {srtp.ProtectionProfileAes128CmHmacSha1_80, 16, 14},
	AES256GCM: {srtp.ProtectionProfileAeadAes256Gcm, 32, 12},
	AES256CM:  {srtp.ProtectionProfileAes256CmHmacSha1_80, 32, 14},
}

const (
	maxTag = 999_999_999
	maxMKI = 128 // bytes
)

// Key is a master key with its salt and its MKI. Only Crypto.Attribute gives it away.
type Key struct{ material, mki string }

// Format keeps it out of logs and errors.
func (Key) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "(key)") }

// Crypto is an a=crypto attribute. The zero value is none. Its JSON has no key, so neither the store nor another pod does.
type Crypto struct {
	Tag   uint32 `json:"tag,omitzero"`
	Suite Suite  `json:"suite,omitzero"`
	Key   Key    `json:"-"`

	compat.Unknown
}

// Keying is what one m= line says of keys.
type Keying struct {
	// Crypto is the first attribute that can be used, and Fallback the second.
	Crypto   Crypto `json:"crypto,omitzero"`
	Fallback Crypto `json:"-"`
	// Unusable says that there are attributes, but none that can be used.
	Unusable bool `json:"-"`

	compat.Unknown
}

// Keyed reports whether there is an attribute that can be used.
func (k Keying) Keyed() bool { return k.Crypto.Suite != "" }

// Add takes the value of a line's next a=crypto.
func (k *Keying) Add(value string) {
	switch c, ok := parse(value); {
	case !ok:
	case !k.Keyed():
		k.Crypto = c
	case k.Fallback.Suite == "":
		k.Fallback = c
	}
	k.Unusable = !k.Keyed()
}

// Append writes the attributes as lines of SDP.
func (k Keying) Append(b []byte) []byte {
	for _, c := range [...]Crypto{k.Crypto, k.Fallback} {
		if c.Key != (Key{}) {
			b = fmt.Appendf(b, "a=crypto:%s\r\n", c.Attribute())
		}
	}
	return b
}

// Answers reports whether k takes up one of an offer's attributes (RFC 4568 5.1.3).
func (k Keying) Answers(offer Keying) bool {
	takes := func(c Crypto) bool { return c.Tag == k.Crypto.Tag && c.Suite == k.Crypto.Suite }
	return k.Keyed() && (takes(offer.Crypto) || takes(offer.Fallback))
}

// Reflects reports whether k has one of our own keys. Both directions would then share a key stream.
func (k Keying) Reflects(ours ...Keying) bool {
	theirs := k.Crypto.Key.material
	return theirs != "" && slices.ContainsFunc(ours, func(o Keying) bool {
		return o.Crypto.Key.material == theirs || o.Fallback.Key.material == theirs
	})
}

// Attribute is the value of a=crypto, with the key.
func (c Crypto) Attribute() string {
	text := fmt.Sprintf("%d %s inline:%s", c.Tag, c.Suite, base64.StdEncoding.EncodeToString([]byte(c.Key.material)))
	if mki := c.Key.mki; mki != "" {
		text += fmt.Sprintf("|%s:%d", new(big.Int).SetBytes([]byte(mki)), len(mki))
	}
	return text
}

// parse refuses an attribute with several keys, or with a parameter that weakens or changes the protection.
func parse(value string) (c Crypto, ok bool) {
	words := strings.Fields(value)
	if len(words) < 3 || slices.ContainsFunc(words[3:], matters) {
		return Crypto{}, false
	}
	tag, err := strconv.ParseUint(words[0], 10, 32)
	c = Crypto{Tag: uint32(tag), Suite: Suite(strings.ToUpper(words[1]))}
	cipher, known := ciphers[c.Suite]
	method, info, _ := strings.Cut(words[2], ":")
	if err != nil || tag > maxTag || !known || !strings.EqualFold(method, "inline") || strings.Contains(info, ";") {
		return Crypto{}, false
	}
	fields := strings.Split(info, "|") // the key, then perhaps a lifetime, then perhaps an MKI
	material, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(fields[0], "="))
	c.Key.material, ok = string(material), err == nil && len(material) == cipher.key+cipher.salt && len(fields) <= 3
	if number, size, has := strings.Cut(fields[len(fields)-1], ":"); has && ok {
		c.Key.mki, ok = parseMKI(number, size)
	}
	return c, ok
}

// matters reports whether a session parameter cannot be ignored (RFC 4568 6.3.7).
func matters(param string) bool {
	param = strings.ToUpper(param)
	return !strings.HasPrefix(param, "-") && !strings.HasPrefix(param, "WSH=") && param != "KDR=0" && param != "FEC_ORDER=FEC_SRTP"
}

func parseMKI(number, size string) (string, bool) {
	length, err := strconv.Atoi(size)
	if err != nil || length < 1 || length > maxMKI || len(number) > 3*maxMKI {
		return "", false
	}
	n, ok := new(big.Int).SetString(number, 10)
	if !ok || n.Sign() < 0 || n.BitLen() > 8*length {
		return "", false
	}
	return string(n.FillBytes(make([]byte, length))), true
}

// context needs a key that suits the suite, as parse and newSender make them.
func (c Crypto) context(options ...srtp.ContextOption) *srtp.Context {
	cipher, material := ciphers[c.Suite], []byte(c.Key.material)
	context, err := srtp.CreateContext(material[:cipher.key], material[cipher.key:], cipher.profile,
		append(options, srtp.MasterKeyIndicator([]byte(c.Key.mki)))...)
	if err != nil {
		panic(fmt.Sprintf("a key of the right length for %s was refused: %v", c.Suite, err))
	}
	return context
}
