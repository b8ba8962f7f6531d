// Package xmlenc encrypts and decrypts XML content and keys (XML Encryption 1.1).
//
// It sends AES-256-GCM under RSA-OAEP. Whatever goes wrong after the algorithms have been accepted,
// the fault is the same, so that a receiver is no oracle.
package xmlenc

import (
	"crypto/aes"
	"crypto/cipher"
	"errors"
	"sync"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
)

// URI is the namespace of XML Encryption.
const URI = "http://www.w3.org/2001/04/xmlenc#"

// Namespace is [URI] with the prefix that we write.
var Namespace = xmltree.Namespace{Prefix: "xenc", URI: URI}

// What an EncryptedData stands for.
const (
	Element = URI + "Element"
	Content = URI + "Content"
)

// KeySize is the length of the keys that we make.
const KeySize = 32

const (
	uri11     = "http://www.w3.org/2009/xmlenc11#"
	aes128GCM = uri11 + "aes128-gcm"
	aes256GCM = uri11 + "aes256-gcm"
)

type blockMethod struct {
	keySize int
	cbc     bool
}

var blockMethods = map[string]blockMethod{
	aes128GCM:          {keySize: 16},
	aes256GCM:          {keySize: 32},
	URI + "aes128-cbc": {keySize: 16, cbc: true},
	URI + "aes256-cbc": {keySize: 32, cbc: true},
}

// Policy says what a receiver accepts.
type Policy struct {
	// Legacy accepts CBC, which does not authenticate what it decrypts.
	Legacy bool
	// MaxDepth bounds the nesting of the document once the plaintext is in it.
	MaxDepth int
}

// Failure returns the one fault for every failure to decrypt. The cause is only logged.
func Failure(cause error) error {
	return fault.Wrap(cause, fault.FailedCheck,
		"the signature or decryption is invalid; the message was altered, or is not for the receiver's current certificate")
}

// bufferSize holds the ciphertext of a usual reply on its way to base64. A larger one gets its own.
const bufferSize = 32 << 10

var ciphertexts = sync.Pool{New: func() any { return new([bufferSize]byte) }}

// Data describes an EncryptedData to write.
type Data struct {
	ID   string
	Type string // Element or Content
	// KeyInfo, unless nil, writes the content of KeyInfo.
	KeyInfo func(*xmltree.Writer)
}

// Write encrypts plaintext under a key of 32 bytes, or of 16 if that is what a peer chose.
func (d Data) Write(w *xmltree.Writer, key, plaintext []byte) error {
	algorithm := aes256GCM
	if len(key) != KeySize {
		algorithm = aes128GCM
	}
	gcm, err := newGCM(key)
	if err != nil {
		return err
	}
	w.Open(Namespace, "EncryptedData")
	w.Attr("Id", d.ID)
	w.Attr("Type", d.Type)
	buffer := ciphertexts.Get().(*[bufferSize]byte)
	defer ciphertexts.Put(buffer)
	writeCipher(w, algorithm, d.KeyInfo, gcm.Seal(buffer[:0], nil, plaintext, nil))
	w.Close()
	return nil
}

// newGCM's framing is that of section 5.2.4: a random 96-bit IV, the ciphertext, a 128-bit tag.
func newGCM(key []byte) (cipher.AEAD, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

func writeCipher(w *xmltree.Writer, algorithm string, keyInfo func(*xmltree.Writer), value []byte) {
	w.Open(Namespace, "EncryptionMethod")
	w.Attr("Algorithm", algorithm)
	w.Close()
	if keyInfo != nil {
		w.Open(xmlsig.Namespace, "KeyInfo")
		keyInfo(w)
		w.Close()
	}
	w.Open(Namespace, "CipherData")
	w.Open(Namespace, "CipherValue")
	w.Base64(value)
	w.Close()
	w.Close()
}

// CipherValue returns the ciphertext of an EncryptedData or EncryptedKey. A CipherReference is never followed.
func CipherValue(e *xmltree.Element) ([]byte, error) {
	value, err := e.Only(URI, "CipherData").Only(URI, "CipherValue").Base64()
	if err != nil && e.Budget().Err() != nil {
		return nil, e.Budget().Err()
	}
	if err != nil || len(value) == 0 {
		return nil, Failure(errors.New("no CipherValue in base64"))
	}
	return value, nil
}

func (p Policy) method(data *xmltree.Element) (blockMethod, error) {
	algorithm := data.Only(URI, "EncryptionMethod").Attr("Algorithm")
	method, known := blockMethods[algorithm]
	switch {
	case !known:
		return method, fault.New(fault.UnsupportedAlgorithm, "the cipher %.100q is not supported; use aes256-gcm or aes128-gcm", algorithm)
	case method.cbc && !p.Legacy:
		return method, fault.New(fault.UnsupportedAlgorithm, "CBC needs the legacy setting; use aes256-gcm or aes128-gcm")
	}
	return method, nil
}

// KeySize returns the length of key that an EncryptedData needs, if its cipher is acceptable.
func (p Policy) KeySize(data *xmltree.Element) (int, error) {
	method, err := p.method(data)
	return method.keySize, err
}

// Decrypt replaces an EncryptedData with its plaintext, and returns the elements that this held.
func (p Policy) Decrypt(data *xmltree.Element, key []byte) ([]*xmltree.Element, error) {
	method, err := p.method(data)
	if err != nil {
		return nil, err
	}
	ciphertext, err := CipherValue(data)
	if err != nil {
		return nil, err
	}
	plaintext, err := method.open(key, ciphertext)
	if err != nil {
		return nil, Failure(err)
	}
	elements, err := data.Replace(plaintext, p.MaxDepth)
	if err == nil {
		return elements, nil
	}
	// GCM has proved that the sender wrote this plaintext, so naming a limit tells nobody anything new.
	if !method.cbc && (fault.Is(err, fault.LimitExceeded) || data.Budget().Err() != nil) {
		return nil, err
	}
	// The parser's message quotes plaintext, which must not reach a log.
	return nil, Failure(errors.New("the plaintext is not XML"))
}

func (m blockMethod) open(key, ciphertext []byte) ([]byte, error) {
	if len(key) != m.keySize {
		return nil, errors.New("the key does not suit the cipher")
	}
	if m.cbc {
		return openCBC(key, ciphertext)
	}
	gcm, err := newGCM(key)
	if err != nil {
		return nil, err
	}
	return gcm.Open(ciphertext[:0], nil, ciphertext, nil)
}

// openCBC reads only the last byte of the padding: section 5.2.1 leaves the others arbitrary.
func openCBC(key, ciphertext []byte) ([]byte, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	if len(ciphertext) < 2*aes.BlockSize || len(ciphertext)%aes.BlockSize != 0 {
		return nil, errors.New("the ciphertext is not whole blocks")
	}
	iv, text := ciphertext[:aes.BlockSize], ciphertext[aes.BlockSize:]
	cipher.NewCBCDecrypter(block, iv).CryptBlocks(text, text)
	padding := int(text[len(text)-1])
	if padding < 1 || padding > aes.BlockSize {
		return nil, errors.New("bad padding")
	}
	return text[:len(text)-padding], nil
}
