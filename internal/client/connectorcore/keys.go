package connectorcore

import (
	"context"
	"crypto"

	"ecl.example/ecl/internal/base/pki"
)

// SpareKeys makes RSA keys before logins need them: a key takes longer than all else in a login.
type SpareKeys chan crypto.Signer

// Fill keeps the channel full until ctx ends.
func (s SpareKeys) Fill(ctx context.Context) error {
	for {
		key, err := pki.NewKey(pki.RSA2048)
		if err != nil {
			return err
		}
		select {
		case s <- key:
		case <-ctx.Done():
			return nil
		}
	}
}

// Take returns a key that nobody else gets. A nil SpareKeys makes each one on demand.
func (s SpareKeys) Take() (crypto.Signer, error) {
	select {
	case key := <-s:
		return key, nil
	default:
		return pki.NewKey(pki.RSA2048)
	}
}
