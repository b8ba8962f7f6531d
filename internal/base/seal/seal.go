// Package seal encrypts state that is kept where others could read it.
package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
)

// version is the first byte of sealed data: AES-256-GCM with a random nonce follows.
const version = 1

// errBroken means that the data was sealed under another key or name, or was altered.
var errBroken = errors.New("the sealed data was altered, or belongs to another key")

// Key seals data for one purpose.
type Key struct {
	aead cipher.AEAD
	id   string
}

// NewKey derives a key from a random secret. Different purposes give unrelated keys.
func NewKey(secret []byte, purpose string) (*Key, error) {
	if len(secret) < 16 {
		return nil, errors.New("a sealing secret needs at least 16 bytes")
	}
	derived, err := hkdf.Key(sha256.New, secret, nil, "ecl seal "+purpose, 48)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(derived[:32])
	if err != nil {
		return nil, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	if err != nil {
		return nil, err
	}
	return &Key{aead: aead, id: hex.EncodeToString(derived[32:])}, nil
}

// ID names the key in public: it reveals nothing of the secret.
func (k *Key) ID() string { return k.id }

// Seal encrypts plaintext. It opens only under the same name, so that stored values cannot be swapped.
func (k *Key) Seal(name string, plaintext []byte) []byte {
	return k.aead.Seal([]byte{version}, nil, plaintext, []byte(name))
}

// Open reverses Seal.
func (k *Key) Open(name string, sealed []byte) ([]byte, error) {
	if len(sealed) == 0 {
		return nil, errBroken
	}
	if sealed[0] != version {
		return nil, fmt.Errorf("the sealed data has format %d, and this release reads format %d; upgrade ECL", sealed[0], version)
	}
	plaintext, err := k.aead.Open(nil, nil, sealed[1:], []byte(name))
	if err != nil {
		return nil, errBroken
	}
	return plaintext, nil
}
