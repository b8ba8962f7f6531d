package xmlenc

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1" // OAEP does not rest on collision resistance, and peers know no other mask.
	"errors"
	"fmt"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
)

const (
	rsaOAEP   = URI + "rsa-oaep-mgf1p"
	rsaOAEP11 = uri11 + "rsa-oaep"
)

var (
	oaepDigests = map[string]crypto.Hash{"": crypto.SHA1, xmlsig.URI + "sha1": crypto.SHA1, URI + "sha256": crypto.SHA256}
	oaepMasks   = map[string]crypto.Hash{"": crypto.SHA1, uri11 + "mgf1sha1": crypto.SHA1, uri11 + "mgf1sha256": crypto.SHA256}
)

// NewKey returns a random key of [KeySize] bytes.
func NewKey() []byte {
	key := make([]byte, KeySize)
	rand.Read(key)
	return key
}

// Key describes an EncryptedKey to write.
type Key struct {
	ID        string
	Recipient crypto.PublicKey
	// KeyInfo, unless nil, writes the content of KeyInfo.
	KeyInfo func(*xmltree.Writer)
	// Unlocks lists the identifiers of the EncryptedData that use the key.
	Unlocks []string
}

// CanEncryptTo reports whether a key can be sent to the holder of a public key.
func CanEncryptTo(recipient crypto.PublicKey) bool {
	public, ok := recipient.(*rsa.PublicKey)
	return ok && public.N.BitLen() >= 2048
}

// Write encrypts key to the recipient, and returns the ciphertext.
func (k Key) Write(w *xmltree.Writer, key []byte) ([]byte, error) {
	public, _ := k.Recipient.(*rsa.PublicKey)
	if !CanEncryptTo(k.Recipient) {
		return nil, fault.New(fault.UnsupportedAlgorithm, "encryption needs a certificate with an RSA key of at least 2048 bits")
	}
	wrapped, err := rsa.EncryptOAEP(sha1.New(), rand.Reader, public, key, nil)
	if err != nil {
		return nil, fmt.Errorf("encrypting a key: %w", err)
	}
	w.Open(Namespace, "EncryptedKey")
	if k.ID != "" {
		w.Attr("Id", k.ID)
	}
	writeCipher(w, rsaOAEP, k.KeyInfo, wrapped)
	WriteReferenceList(w, k.Unlocks)
	w.Close()
	return wrapped, nil
}

// WriteReferenceList lists EncryptedData by identifier. It writes nothing for none.
func WriteReferenceList(w *xmltree.Writer, ids []string) {
	if len(ids) == 0 {
		return
	}
	w.Open(Namespace, "ReferenceList")
	for _, id := range ids {
		w.Open(Namespace, "DataReference")
		w.Attr("URI", "#"+id)
		w.Close()
	}
	w.Close()
}

// DecryptKey returns the key of size bytes in an EncryptedKey. If RSA fails it returns a random key,
// which then fails on the data as a wrong key would: the two must look alike (Manger, CRYPTO 2001).
// private must also be a [crypto.Decrypter].
func DecryptKey(encryptedKey *xmltree.Element, private crypto.Signer, size int) ([]byte, error) {
	options, err := oaepOptions(encryptedKey.Only(URI, "EncryptionMethod"))
	if err != nil {
		return nil, err
	}
	wrapped, err := CipherValue(encryptedKey)
	if err != nil {
		return nil, err
	}
	decrypter, ok := private.(crypto.Decrypter)
	if !ok {
		return nil, Failure(errors.New("no private key for the certificate that the message names"))
	}
	decoy := make([]byte, size)
	rand.Read(decoy)
	if key, err := decrypter.Decrypt(rand.Reader, wrapped, options); err == nil && len(key) == size {
		return key, nil
	}
	return decoy, nil
}

func oaepOptions(method *xmltree.Element) (*rsa.OAEPOptions, error) {
	options := &rsa.OAEPOptions{Hash: oaepDigests[method.Child(xmlsig.URI, "DigestMethod").Attr("Algorithm")]}
	algorithm := method.Attr("Algorithm")
	switch algorithm {
	case rsaOAEP:
		options.MGFHash = crypto.SHA1 // whatever the digest (section 5.5.2)
	case rsaOAEP11:
		options.MGFHash = oaepMasks[method.Child(uri11, "MGF").Attr("Algorithm")]
	}
	label, err := method.Child(URI, "OAEPparams").Base64()
	if options.Label = label; err != nil || options.Hash == 0 || options.MGFHash == 0 {
		return nil, fault.New(fault.UnsupportedAlgorithm, "the key transport %.100q is not supported; use rsa-oaep-mgf1p with SHA-1 or SHA-256", algorithm)
	}
	return options, nil
}

// DecryptWrapped returns the element inside a wrapper such as saml:EncryptedAssertion, whose
// EncryptedKey may be within the EncryptedData or beside it (SAML Core 2.0, section 2.2.4).
func (p Policy) DecryptWrapped(wrapper *xmltree.Element, private crypto.Signer) (*xmltree.Element, error) {
	data := wrapper.Only(URI, "EncryptedData")
	size, err := p.KeySize(data)
	if err != nil {
		return nil, err
	}
	encryptedKey := data.Only(xmlsig.URI, "KeyInfo").Child(URI, "EncryptedKey")
	if encryptedKey == nil {
		encryptedKey = wrapper.Child(URI, "EncryptedKey")
	}
	key, err := DecryptKey(encryptedKey, private, size)
	if err != nil {
		return nil, err
	}
	elements, err := p.Decrypt(data, key)
	if err != nil {
		return nil, err
	}
	if len(elements) != 1 {
		return nil, Failure(errors.New("the plaintext is not one element"))
	}
	return elements[0], nil
}
