package ca

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base32"
	"fmt"
	"os"
	"strings"

	"ecl.example/ecl/internal/seal"
)

const minSecret = 32

// secret is the source of every value that must be stable and yet unguessable. It stays out of
// NATS, so that a copy of the stored data does not come with its key.
type secret struct {
	key    []byte
	sealer *seal.Key // for the attributes of a sign-on
}

func loadSecret(path string) (*secret, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	// An editor's line ending must not change everyone's pseudonym.
	s := &secret{key: bytes.TrimSpace(bytes.TrimPrefix(data, []byte("\ufeff")))}
	if len(s.key) < minSecret {
		return nil, fmt.Errorf("%s is shorter than %d bytes; `openssl rand -base64 32` prints enough", path, minSecret)
	}
	s.sealer, err = seal.NewKey(s.key, "ca sign-on attributes")
	return s, err
}

// derive must never change: providers and client-edges keep what it returns.
func (s *secret) derive(parts ...string) []byte {
	mac := hmac.New(sha256.New, s.key)
	for _, part := range parts {
		fmt.Fprintf(mac, "%d:%s", len(part), part)
	}
	return mac.Sum(nil)
}

func (s *secret) ofUser(user string) []byte { return s.derive("user", user) }

// pairwiseID is in base32 because its readers ignore letter case.
func (s *secret) pairwiseID(user, provider string) string {
	return strings.ToLower(base32.StdEncoding.EncodeToString(s.derive("pairwise-id", user, provider)[:20]))
}
