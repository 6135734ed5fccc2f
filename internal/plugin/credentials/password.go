// Package credentials is `kubectl mcptt credentials`: it makes, rotates and exports a fleet's passwords.
//
// A user names two keys of a Secret once, and a rotation changes only their values. The operator keeps the last password
// of a key that goes missing, so between rotations the second key holds a random value that nobody is ever given.
package credentials

import (
	"crypto/rand"
	"math/big"
	"strings"
)

const (
	// MaxSecretBytes is what Kubernetes allows of values. Keys are counted too, so that the whole fits in its store.
	MaxSecretBytes = 1 << 20

	// Nothing here looks like anything else here, and nothing needs a shift key.
	letters = "abcdefghjkmnpqrstuvwxyz"
	symbols = letters + "23456789"
	digits  = "0123456789"
	// Both lengths give 78 bits or more, since an overheard digest can be guessed at offline.
	length, lengthInDigits = 16, 24

	unusedPrefix = "unused-"
)

// SecondKey is the key for a user's second password. No user's name has an underscore.
func SecondKey(user string) string { return user + "_next" }

// Room is the most that a user's two passwords take of MaxSecretBytes.
func Room(user string) int { return len(user) + len(SecondKey(user)) + 2*lengthInDigits }

func random(alphabet string, n int) string {
	text := make([]byte, n)
	for i := range text {
		at, _ := rand.Int(rand.Reader, big.NewInt(int64(len(alphabet)))) // never fails
		text[i] = alphabet[at.Int64()]
	}
	return string(text)
}

// newPassword begins with a letter, so that no spreadsheet takes it for a number, unless it is to have only digits.
func newPassword(onlyDigits bool) string {
	if onlyDigits {
		return random(digits[1:], 1) + random(digits, lengthInDigits-1)
	}
	return random(letters, 1) + random(symbols, length-1)
}

func newUnused() string { return unusedPrefix + random(symbols, length) }

func isUnused(password string) bool { return strings.HasPrefix(password, unusedPrefix) }
