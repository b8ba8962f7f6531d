package pki

import (
	"crypto"
	"crypto/tls"
	"fmt"
	"slices"
)

// LoadIdentities pairs the certificates of one file with the keys of another, which may be the
// same file, in the certificates' order. The first certificate must have its key; a later one
// without is taken for part of a chain.
func LoadIdentities(certificatePath, keyPath string) ([]Identity, error) {
	certs, err := LoadCertificates(certificatePath)
	if err != nil {
		return nil, err
	}
	keys, err := LoadKeys(keyPath)
	if err != nil {
		return nil, err
	}
	var identities []Identity
	for n, cert := range certs {
		i := slices.IndexFunc(keys, func(key crypto.Signer) bool { return SameKey(key.Public(), cert.PublicKey) })
		if i >= 0 {
			identities = append(identities, Identity{Certificate: cert, Key: keys[i]})
		} else if n == 0 {
			return nil, fmt.Errorf("%s does not hold the key of the first certificate in %s", keyPath, certificatePath)
		}
	}
	return identities, nil
}

// LoadIdentity returns the first certificate of a file with its key.
func LoadIdentity(certificatePath, keyPath string) (Identity, error) {
	identities, err := LoadIdentities(certificatePath, keyPath)
	if err != nil {
		return Identity{}, err
	}
	return identities[0], nil
}

// Keyring is the identities in a certificate file and a key file, reloaded when those change. The
// first signs. During a rollover the others still decrypt, or sign their CRLs.
type Keyring struct{ files *Reloaded[keyringFiles] }

type keyringFiles struct {
	identities []Identity
	tls        *tls.Certificate
}

// OpenKeyring loads the files as [LoadIdentities] does.
func OpenKeyring(certificatePath, keyPath string) (*Keyring, error) {
	files, err := NewReloaded(func() (keyringFiles, error) {
		identities, err := LoadIdentities(certificatePath, keyPath)
		if err != nil {
			return keyringFiles{}, err
		}
		certs, err := LoadCertificates(certificatePath)
		if err != nil {
			return keyringFiles{}, err
		}
		chain := identities[0].TLS()
		for _, cert := range certs[1:] {
			if !slices.ContainsFunc(identities, func(id Identity) bool { return id.Certificate.Equal(cert) }) {
				chain.Certificate = append(chain.Certificate, cert.Raw)
			}
		}
		return keyringFiles{identities: identities, tls: &chain}, nil
	}, certificatePath, keyPath)
	if err != nil {
		return nil, err
	}
	return &Keyring{files: files}, nil
}

// Current returns the identity that signs.
func (k *Keyring) Current() Identity { return k.All()[0] }

// All returns every identity, the current one first. The caller must not change the slice.
func (k *Keyring) All() []Identity { return k.files.Get().identities }

// TLS returns the current identity with its chain, for the callbacks of a [tls.Config].
func (k *Keyring) TLS() *tls.Certificate { return k.files.Get().tls }

// Reload looks at the files at once, and says why they are not in use if they are not.
func (k *Keyring) Reload() error { return k.files.Reload() }
