package ca

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base32"
	"fmt"
	"strings"

	"ecl.example/ecl/internal/base/seal"
)

// secret is the source of every value that must be stable and yet unguessable. It stays out of
// NATS, so that a copy of the stored data does not come with its key.
type secret struct {
	key    []byte
	sealer *seal.Key // for the attributes of a sign-on
}

func loadSecret(path string) (*secret, error) {
	key, err := seal.ReadSecret(path)
	if err != nil {
		return nil, err
	}
	sealer, err := seal.NewKey(key, "ca sign-on attributes")
	return &secret{key: key, sealer: sealer}, err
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
