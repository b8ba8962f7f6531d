package setup

import (
	"crypto"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/trust"
)

// Request asks the operator for an issuing CA, and says how the member is to be listed.
type Request struct {
	Member    string   `yaml:"member"`
	Name      string   `yaml:"name,omitempty"`
	EntityID  string   `yaml:"entity_id"`
	Scopes    []string `yaml:"scopes"`
	CRL       string   `yaml:"crl,omitempty"`
	Authority string   `yaml:"authority,omitempty"`
	CSR       string   `yaml:"csr"`
	// Endorsement is the signature of the member's present CA, in a request for another.
	Endorsement string `yaml:"endorsement,omitempty"`
}

// ReadRequest reads a request that a member sent.
func ReadRequest(path string) (*Request, error) {
	var r Request
	if err := config.LoadEnv(path, &r, nil); err != nil {
		return nil, fmt.Errorf("this is not a sound request from `ecl init` or `ecl rollover ca`: %w", err)
	}
	return &r, nil
}

// Validate reports every mistake in the request.
func (r Request) Validate() error {
	_, err := r.key()
	return errors.Join(r.member().CheckNames(), err)
}

func (r Request) key() (crypto.PublicKey, error) { return pki.ParseCSR([]byte(r.CSR)) }

func (r Request) member() *trust.Member {
	return &trust.Member{ID: r.Member, Name: r.Name, EntityID: r.EntityID, Scopes: r.Scopes, CRL: r.CRL, Authority: r.Authority}
}

// statement is what the request means, however its file was saved.
func (r Request) statement() []byte {
	key, _ := r.key() // Validate has passed it
	data, _ := json.Marshal([]any{"ecl request 1", r.Member, r.Name, r.EntityID, r.Scopes, r.CRL, r.Authority, pki.KeyID(key)})
	return data
}

// Fingerprint covers all that is asked for. The member reads it out to the operator.
func (r Request) Fingerprint() string { return fingerprint(r.statement()) }

// RootFingerprint covers the federation's roots. The operator reads it out to a member.
func RootFingerprint(f *trust.Federation) string {
	return fingerprint(pki.EncodeCertificates(f.Anchors...))
}

func fingerprint(data []byte) string {
	sum := sha256.Sum256(data)
	var groups []string
	for group := range slices.Chunk(sum[:16], 2) {
		groups = append(groups, fmt.Sprintf("%x", group))
	}
	return strings.Join(groups, "-")
}

// SameFingerprint compares fingerprints as people type them.
func SameFingerprint(a, b string) bool {
	plain := strings.NewReplacer("-", "", ":", "", " ", "")
	return strings.EqualFold(plain.Replace(a), plain.Replace(b))
}

func (r *Request) endorse(ca crypto.Signer) error {
	signature, err := crypto.SignMessage(ca, rand.Reader, r.statement(), crypto.SHA256)
	r.Endorsement = base64.StdEncoding.EncodeToString(signature)
	return err
}

func (r Request) endorsedBy(ca *x509.Certificate) bool {
	algorithm := x509.ECDSAWithSHA256
	if ca.PublicKeyAlgorithm == x509.RSA {
		algorithm = x509.SHA256WithRSA
	}
	signature, err := base64.StdEncoding.DecodeString(r.Endorsement)
	return err == nil && ca.CheckSignature(algorithm, r.statement(), signature) == nil
}
