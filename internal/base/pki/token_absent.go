//go:build !pkcs11

package pki

import (
	"crypto"
	"errors"
)

func openToken(string) (crypto.Signer, error) {
	return nil, errors.New("the key is in a PKCS#11 token, which this build cannot reach; build ecl with `-tags pkcs11`")
}
