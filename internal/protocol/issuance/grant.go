package issuance

import (
	"crypto"
	"crypto/x509"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// secretSize is the length of a user's secret.
const secretSize = 32

// mechanism returns the best SASL mechanism for the credentials.
func (c Credentials) mechanism() (string, error) {
	switch {
	case len(c.SAMLResponse) > 0:
		return MechanismSAML, nil
	case len(c.Kerberos) > 0:
		return MechanismKerberos, nil
	case strings.TrimSpace(c.User) == "" || c.Password == "":
		return "", fault.New(fault.FailedAuthentication, "a user name and a password are needed")
	default:
		return MechanismSCRAM, nil
	}
}

// requestsFor returns the PKCS#10 requests of a login. namedKey may be nil.
func requestsFor(key, namedKey crypto.Signer) (csr, namedCSR []byte, err error) {
	if csr, err = pki.NewCSR(key); err == nil && namedKey != nil {
		namedCSR, err = pki.NewCSR(namedKey)
	}
	return csr, namedCSR, err
}

func grantFrom(response *eclv1.LoginResponse, key, namedKey crypto.Signer) (*Grant, error) {
	if response.GetUser() == "" || len(response.GetSecret()) != secretSize {
		return nil, fault.New(fault.InvalidToken, "the ca's answer lacks the user's id or secret")
	}
	grant := &Grant{Key: key, User: response.GetUser(), Secret: response.GetSecret()}
	var err error
	if grant.Certificate, err = certificateFor(response.GetCertificate(), key); err == nil && namedKey != nil {
		grant.Named, err = certificateFor(response.GetNamedCertificate(), namedKey)
	}
	if err != nil {
		return nil, err
	}
	return grant, nil
}

func certificateFor(der []byte, key crypto.Signer) (*x509.Certificate, error) {
	cert, err := pki.ParseCertificate(der)
	if err != nil || !pki.SameKey(cert.PublicKey, key.Public()) {
		return nil, fault.Wrap(err, fault.InvalidToken, "the ca's answer holds no certificate for the key that was sent")
	}
	return cert, nil
}
