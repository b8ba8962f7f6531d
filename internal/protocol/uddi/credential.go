package uddi

import (
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"strconv"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/pki"
)

const credentialVersion = "ecl-pnc-1"

// Credential is what a provider gives to get_authToken in place of a password. It is a line of
// six fields with spaces between them: the version, the registry's URL, the time in Unix
// milliseconds, a nonce, the PNC, and the PNC key's signature over all before the last space.
type Credential struct {
	Registry    string
	Created     time.Time
	Nonce       string
	Certificate *x509.Certificate
}

// IsCredential reports whether cred claims to be a [Credential] of any version, and not a password.
func IsCredential(cred string) bool { return strings.HasPrefix(cred, "ecl-pnc-") }

// SignCredential returns a credential that is good once, now, at one registry.
func SignCredential(pnc pki.Identity, registry string, now time.Time) (string, error) {
	statement := fmt.Sprintf("%s %s %d %s %s", credentialVersion, registry, now.UnixMilli(), rand.Text(), base64.StdEncoding.EncodeToString(pnc.Certificate.Raw))
	signature, err := pnc.Sign([]byte(statement))
	if err != nil {
		return "", fmt.Errorf("signing with the PNC's key: %w", err)
	}
	return statement + " " + base64.StdEncoding.EncodeToString(signature), nil
}

// ParseCredential returns a credential whose signature is by the key of its certificate. The
// caller must check each field. trusted is asked first, so that a stranger cannot choose the key,
// and with it the cost, of the verification.
func ParseCredential(cred string, trusted func(*x509.Certificate) error) (*Credential, error) {
	fields := strings.Split(cred, " ")
	if fields[0] != credentialVersion {
		return nil, UnknownUser.New("this registry reads credentials of version %s, not %.20q; upgrade it", credentialVersion, fields[0])
	}
	malformed := UnknownUser.New("the credential must be: %s URL TIME NONCE CERTIFICATE SIGNATURE", credentialVersion)
	if len(fields) != 6 || len(fields[3]) < 16 {
		return nil, malformed
	}
	millis, errTime := strconv.ParseInt(fields[2], 10, 50)
	der, errDER := base64.StdEncoding.DecodeString(fields[4])
	signature, errSignature := base64.StdEncoding.DecodeString(fields[5])
	certificate, err := x509.ParseCertificate(der)
	if err != nil || errTime != nil || errDER != nil || errSignature != nil {
		return nil, malformed
	}
	if err := trusted(certificate); err != nil {
		return nil, UnknownUser.Wrap(err)
	}
	if !pki.SignedBy(certificate, []byte(strings.Join(fields[:5], " ")), signature) {
		return nil, UnknownUser.New("the credential is not signed by the key of its certificate")
	}
	return &Credential{Registry: fields[1], Created: time.UnixMilli(millis), Nonce: fields[3], Certificate: certificate}, nil
}
