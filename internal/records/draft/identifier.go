package draft

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"unicode"
)

const (
	// A declared identifier leaves room for a suffix within what a provider accepts.
	maxDeclaredID = 480
	maxExactID    = 1024
)

// ExactID returns the form in which an identifier that a repository gave is kept.
func ExactID(id string) string { return tidyID(id, maxExactID) }

// tidyID rids an identifier of control characters and excess length, and keeps it distinct.
func tidyID(id string, maxLength int) string {
	if len(id) <= maxLength && !strings.ContainsFunc(id, unicode.IsControl) {
		return id
	}
	suffix := "~" + Digest(id)
	id = strings.TrimSpace(strings.Map(withoutControl, id))
	return strings.ToValidUTF8(id[:min(len(id), maxLength-len(suffix))], "") + suffix
}

func withoutControl(r rune) rune {
	if unicode.IsControl(r) {
		return -1
	}
	return r
}

// IsGlobal reports whether id belongs to a scheme in which identifiers are minted one by one.
func IsGlobal(id string) bool {
	scheme, _, _ := strings.Cut(strings.ToLower(id), ":")
	return slices.Contains([]string{"http", "https", "urn", "oai", "doi", "hdl", "ark", "info", "isbn"}, scheme)
}

// Fingerprint stands for a text where there are too many to keep.
type Fingerprint [12]byte

// FingerprintOf hashes data.
func FingerprintOf(data []byte) Fingerprint {
	sum := sha256.Sum256(data)
	return Fingerprint(sum[:len(Fingerprint{})])
}

// Digest is a short fingerprint, to be part of an identifier.
func Digest(text string) string {
	sum := FingerprintOf([]byte(text))
	return hex.EncodeToString(sum[:8])
}
