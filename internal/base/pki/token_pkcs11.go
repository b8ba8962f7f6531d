//go:build pkcs11

package pki

import (
	"crypto"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/ThalesGroup/crypto11"
	"github.com/miekg/pkcs11"
)

// tokens holds each open token for the life of the process, which is the scope of a PKCS#11 login.
var tokens = struct {
	sync.Mutex
	open map[tokenName]*crypto11.Context
	// refused keeps a wrong PIN from being tried at each reload, until the token locks itself.
	refused map[refusedPIN]error
}{open: map[tokenName]*crypto11.Context{}, refused: map[refusedPIN]error{}}

type refusedPIN struct {
	token  tokenName
	digest [sha256.Size]byte
}

type tokenName struct{ module, label string }

// tokenKey remembers its URI, which is all that is ever written of it.
type tokenKey struct {
	crypto.Signer
	uri string
}

func (k tokenKey) URI() string { return k.uri }

type tokenRSAKey struct {
	tokenKey
	decrypter
}

type decrypter interface {
	Decrypt(io.Reader, []byte, crypto.DecrypterOpts) ([]byte, error)
}

// openToken finds the key pair that a PKCS#11 URI names (RFC 7512).
func openToken(uri string) (crypto.Signer, error) {
	attributes, err := parseTokenURI(uri)
	if err != nil {
		return nil, err
	}
	token, err := login(tokenName{attributes["module-path"], attributes["token"]}, attributes["pin-source"])
	if err != nil {
		return nil, fmt.Errorf("opening the PKCS#11 token %q: %w", attributes["token"], err)
	}
	signer, err := token.FindKeyPair(nil, []byte(attributes["object"]))
	if err != nil || signer == nil {
		return nil, errors.Join(fmt.Errorf("the PKCS#11 token %q has no key pair labelled %q", attributes["token"], attributes["object"]), err)
	}
	key := tokenKey{Signer: signer, uri: uri}
	if rsaKey, ok := signer.(decrypter); ok {
		return tokenRSAKey{key, rsaKey}, CheckKey(key.Public())
	}
	return key, CheckKey(key.Public())
}

// parseTokenURI never quotes the URI, in case a PIN was put in it.
func parseTokenURI(uri string) (map[string]string, error) {
	const example = "pkcs11:token=ecl;object=ca?module-path=/usr/lib/softhsm/libsofthsm2.so&pin-source=/etc/ecl/pin"
	wanted := []string{"token", "object", "module-path", "pin-source"}
	attributes := map[string]string{}
	for field := range strings.FieldsFuncSeq(uri[len(tokenScheme):], func(r rune) bool { return strings.ContainsRune(";?&", r) }) {
		name, escaped, _ := strings.Cut(field, "=")
		value, err := url.PathUnescape(escaped)
		if err != nil || !slices.Contains(wanted, name) {
			return nil, fmt.Errorf("the PKCS#11 URI's %q is malformed or not supported; write it like %s", name, example)
		}
		attributes[name] = value
	}
	for _, name := range wanted {
		if attributes[name] == "" {
			return nil, fmt.Errorf("the PKCS#11 URI lacks %s; write it like %s", name, example)
		}
	}
	return attributes, nil
}

func login(name tokenName, pinSource string) (*crypto11.Context, error) {
	tokens.Lock()
	defer tokens.Unlock()
	if token := tokens.open[name]; token != nil {
		return token, nil
	}
	pin, err := os.ReadFile(strings.TrimPrefix(pinSource, "file:"))
	if err != nil {
		return nil, err
	}
	attempt := refusedPIN{name, sha256.Sum256(pin)}
	if err := tokens.refused[attempt]; err != nil {
		return nil, err
	}
	token, err := crypto11.Configure(&crypto11.Config{Path: name.module, TokenLabel: name.label, Pin: strings.Trim(string(pin), "\uFEFF\r\n")})
	if errors.Is(err, pkcs11.Error(pkcs11.CKR_PIN_INCORRECT)) {
		tokens.refused[attempt] = err
	}
	if err != nil {
		return nil, err
	}
	tokens.open[name] = token
	return token, nil
}
