package pki

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	beginLine = "-----BEGIN "
	// tokenScheme starts a line of a key file that points to a key in a PKCS#11 token (RFC 7512).
	tokenScheme = "pkcs11:"
)

// textLines undoes what editors and mail do to PEM: a byte-order mark, UTF-16, CRs and indentation.
func textLines(data []byte) []string {
	if decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data); err == nil {
		data = decoded
	}
	// Joining files leaves marks in the middle, and puts a BEGIN on the line of an END.
	text := strings.ReplaceAll(string(data), "-----"+beginLine, "-----\n"+beginLine)
	lines := strings.FieldsFunc(text, func(r rune) bool { return r == '\n' || r == '\r' || r == '\uFEFF' })
	for i, line := range lines {
		lines[i] = strings.TrimSpace(line)
	}
	return lines
}

// decodePEM refuses a damaged block, which package pem would pass over in silence.
func decodePEM(data []byte) ([]*pem.Block, error) {
	text := []byte("\n" + strings.Join(textLines(data), "\n") + "\n")
	var blocks []*pem.Block
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		blocks = append(blocks, block)
	}
	if len(blocks) != bytes.Count(text, []byte("\n"+beginLine)) {
		return nil, errors.New("a PEM block is damaged or cut short; copy it again, from its BEGIN line to its END line")
	}
	return blocks, nil
}

// parseAll parses each PEM block of a type, or else data as DER.
func parseAll[T any](data []byte, blockType, what string, parse func([]byte) (T, error)) ([]T, error) {
	if item, err := parse(data); err == nil {
		return []T{item}, nil
	}
	blocks, err := decodePEM(data)
	if err != nil {
		return nil, err
	}
	var items []T
	for _, block := range blocks {
		if block.Type != blockType {
			continue
		}
		item, err := parse(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("%s %d: %w", what, len(items)+1, err)
		}
		items = append(items, item)
	}
	if len(items) == 0 {
		return nil, fmt.Errorf("no %s found; expected DER, or PEM with a line -----BEGIN %s-----", what, blockType)
	}
	return items, nil
}

// ParseCertificates reads one or more certificates in PEM, or one in DER.
func ParseCertificates(data []byte) ([]*x509.Certificate, error) {
	return parseAll(data, "CERTIFICATE", "certificate", x509.ParseCertificate)
}

// ParseCRLs reads one or more revocation lists in PEM, or one in DER.
func ParseCRLs(data []byte) ([]*x509.RevocationList, error) {
	return parseAll(data, "X509 CRL", "CRL", x509.ParseRevocationList)
}

// ParseKeys reads one or more private keys, in order. Each is in PEM, or is a line with a PKCS#11 URI.
func ParseKeys(data []byte) ([]crypto.Signer, error) {
	blocks, err := decodePEM(data)
	if err != nil {
		return nil, err
	}
	var keys []crypto.Signer
	for _, line := range textLines(data) {
		var key crypto.Signer
		if strings.HasPrefix(line, tokenScheme) {
			key, err = openToken(line)
		} else if strings.HasPrefix(line, beginLine) {
			if strings.HasSuffix(blocks[0].Type, "PRIVATE KEY") {
				key, err = parseKey(blocks[0])
			}
			blocks = blocks[1:]
		}
		if err != nil {
			return nil, err
		}
		if key != nil {
			keys = append(keys, key)
		}
	}
	if len(keys) == 0 {
		return nil, errors.New("no private key found; expected PEM with a line -----BEGIN PRIVATE KEY-----, or a pkcs11: URI")
	}
	return keys, nil
}

func parseKey(block *pem.Block) (crypto.Signer, error) {
	var key any
	var err error
	switch {
	case block.Type == "ENCRYPTED PRIVATE KEY" || block.Headers["DEK-Info"] != "":
		return nil, errors.New("the private key is under a passphrase; remove it with `openssl pkey`")
	case block.Type == "RSA PRIVATE KEY":
		key, err = x509.ParsePKCS1PrivateKey(block.Bytes)
	case block.Type == "EC PRIVATE KEY":
		key, err = x509.ParseECPrivateKey(block.Bytes)
	default:
		key, err = x509.ParsePKCS8PrivateKey(block.Bytes)
	}
	if err != nil {
		return nil, fmt.Errorf("the %s cannot be read: %w", block.Type, err)
	}
	signer, ok := key.(crypto.Signer)
	if !ok {
		return nil, errors.New("the private key cannot sign; use RSA or ECDSA")
	}
	return signer, CheckKey(signer.Public())
}

// EncodeCertificates returns certificates as PEM.
func EncodeCertificates(certs ...*x509.Certificate) []byte {
	var out []byte
	for _, cert := range certs {
		out = append(out, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Raw})...)
	}
	return out
}

// EncodeCRL returns a DER revocation list as PEM. A member publishes those of all its CAs, joined.
func EncodeCRL(der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: der})
}

// EncodeCSR returns a DER certificate request as PEM.
func EncodeCSR(der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE REQUEST", Bytes: der})
}

// EncodeKeys returns what [ParseKeys] reads: PKCS#8 in PEM, or for a key in a token its URI.
func EncodeKeys(keys ...crypto.Signer) ([]byte, error) {
	var out []byte
	for _, key := range keys {
		if held, ok := key.(interface{ URI() string }); ok {
			out = append(out, held.URI()+"\n"...)
			continue
		}
		der, err := x509.MarshalPKCS8PrivateKey(key)
		if err != nil {
			return nil, err
		}
		out = append(out, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})...)
	}
	return out, nil
}

func load[T any](path string, parse func([]byte) ([]T, error)) ([]T, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	items, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return items, nil
}

// LoadCertificates reads a file of at least one certificate.
func LoadCertificates(path string) ([]*x509.Certificate, error) { return load(path, ParseCertificates) }

// LoadKeys reads a file of at least one private key.
func LoadKeys(path string) ([]crypto.Signer, error) { return load(path, ParseKeys) }

// LoadKey reads the first private key of a file.
func LoadKey(path string) (crypto.Signer, error) {
	keys, err := LoadKeys(path)
	if err != nil {
		return nil, err
	}
	return keys[0], nil
}

// LoadPool reads a file of CA certificates for crypto/tls.
func LoadPool(path string) (*x509.CertPool, error) {
	certs, err := LoadCertificates(path)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	for _, cert := range certs {
		pool.AddCert(cert)
	}
	return pool, nil
}

// WriteCertificates replaces a file with certificates in PEM.
func WriteCertificates(path string, certs ...*x509.Certificate) error {
	return WriteFile(path, EncodeCertificates(certs...), 0o644)
}

// WriteKeys replaces a file with private keys that only its owner can read.
func WriteKeys(path string, keys ...crypto.Signer) error {
	data, err := EncodeKeys(keys...)
	if err != nil {
		return err
	}
	return WriteFile(path, data, 0o600)
}

// WriteFile replaces a file in one step, so that neither a reader nor a crash sees half of it.
func WriteFile(path string, data []byte, mode os.FileMode) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	file, err := os.CreateTemp(dir, "."+filepath.Base(path)+"-*")
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err = errors.Join(err, file.Chmod(mode), file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return nil
}
