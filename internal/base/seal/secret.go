package seal

import (
	"bytes"
	"fmt"
	"os"
)

const minSecretFile = 32

// ReadSecret reads a file of random bytes. What an editor adds at either end is no part of the
// secret, so replicas agree even if one's copy has been saved again.
func ReadSecret(path string) ([]byte, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	secret := bytes.TrimSpace(bytes.TrimPrefix(data, []byte("\ufeff")))
	if len(secret) < minSecretFile {
		return nil, fmt.Errorf("%s is shorter than %d bytes; `openssl rand -base64 32` prints enough", path, minSecretFile)
	}
	return secret, nil
}
