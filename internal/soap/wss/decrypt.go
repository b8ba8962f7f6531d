package wss

import (
	"bytes"
	"crypto"
	"errors"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/xml/xmlenc"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
)

const maxEncryptedParts = 8

// decrypt opens the Body, and every EncryptedData in the Security header, with the Body's key alone.
// So a message costs at most one private-key operation, and a captured token cannot be pasted beside
// another Body. Reference lists are not needed, and are not read.
func (o *opening) decrypt() error {
	body, parts := o.envelope.Payload(), o.security.Children(xmlenc.URI, "EncryptedData")
	if !body.Is(xmlenc.URI, "EncryptedData") {
		if len(parts) > 0 {
			return fault.New(fault.WeakProtection, "a token is encrypted, so the Body must be too, under the same key")
		}
		return nil
	}
	if len(parts) > maxEncryptedParts {
		return unsound("the Security header has more than %d encrypted parts", maxEncryptedParts)
	}
	if len(o.envelope.Body.Elements()) != 1 {
		return unsound("an encrypted Body must hold nothing but its EncryptedData")
	}
	policy := xmlenc.Policy{Legacy: o.Legacy, MaxDepth: o.Limits.XMLDepth}
	size, err := policy.KeySize(body)
	if err != nil {
		return err
	}
	if err := o.indexIDs(); err != nil {
		return err
	}
	if o.Key, err = o.bodyKey(body.Only(xmlsig.URI, "KeyInfo"), size); err != nil {
		return err
	}
	for _, part := range parts {
		elements, err := policy.Decrypt(part, o.Key.secret)
		if err != nil {
			return err
		}
		o.decrypted = append(o.decrypted, elements...)
	}
	_, err = policy.Decrypt(body, o.Key.secret)
	o.Encrypted = true
	return err
}

func (o *opening) bodyKey(keyInfo *xmltree.Element, size int) (*Key, error) {
	reference := keyInfo.Only(URI, "SecurityTokenReference")
	if token := o.referent(reference); token.Is(ConversationURI, "DerivedKeyToken") {
		secret, err := o.derivedKey(token)
		return &Key{secret: secret}, err
	}
	if identifier := reference.Only(URI, "KeyIdentifier"); identifier.Attr("ValueType") == encryptedKeySHA1 {
		if name, _ := identifier.Base64(); o.Request == nil || o.Request.Key == nil || !bytes.Equal(name, o.Request.Key.name) {
			return nil, xmlenc.Failure(errors.New("the message names an unknown earlier key"))
		}
		return o.Request.Key, nil
	}
	encryptedKeys := append(o.security.Children(xmlenc.URI, "EncryptedKey"), keyInfo.Children(xmlenc.URI, "EncryptedKey")...)
	if len(encryptedKeys) != 1 {
		return nil, unsound("an encrypted message needs exactly one EncryptedKey, and this has %d", len(encryptedKeys))
	}
	wrapped, err := xmlenc.CipherValue(encryptedKeys[0])
	if err != nil {
		return nil, err
	}
	secret, err := xmlenc.DecryptKey(encryptedKeys[0], o.privateKey(encryptedKeys[0].Only(xmlsig.URI, "KeyInfo")), size)
	return transportedKey(secret, wrapped), err
}

// privateKey returns the key that keyInfo names, the current one if it names none, or nil.
func (o *opening) privateKey(keyInfo *xmltree.Element) crypto.Signer {
	for _, identity := range o.Keys {
		if keyInfo == nil || o.names(keyInfo, identity.Certificate) {
			return identity.Key
		}
	}
	return nil
}
