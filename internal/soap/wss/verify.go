package wss

import (
	"bytes"
	"crypto"
	"encoding/base64"
	"slices"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/xml/xmlenc"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
)

// verify checks the signature, and that it covers the very elements that the caller will be given.
func (o *opening) verify() error {
	if o.signature == nil {
		if o.context != nil {
			return unsound("a message in a security context must be signed with a key derived from it")
		}
		return nil
	}
	if err := o.indexIDs(); err != nil {
		return err
	}
	signature, err := xmlsig.Parse(o.signature, xmlsig.Policy{Legacy: o.Legacy, MaxReferences: o.Limits.SignatureReferences}, o)
	if err != nil {
		return err
	}
	key, err := o.signingKey(signature.KeyInfo())
	if err != nil {
		return err
	}
	signed, err := signature.Verify(key)
	if o.Encrypted && fault.Is(err, fault.FailedCheck) {
		return xmlenc.Failure(err) // or the sender of a forged ciphertext would learn that it decrypted
	}
	if err != nil {
		return err
	}
	o.signatureValue = signature.Value()
	return o.checkCoverage(signed)
}

func (o *opening) signingKey(keyInfo *xmltree.Element) (crypto.PublicKey, error) {
	if token := o.referent(keyInfo.Only(URI, "SecurityTokenReference")); token.Is(ConversationURI, "DerivedKeyToken") {
		key, err := o.derivedKey(token)
		if err != nil {
			return nil, err
		}
		o.Context, o.ReplayKey = o.context, replayKey([]byte(o.context.ID), o.Addressing.MessageID)
		return xmlsig.Secret(key), nil
	}
	if o.context != nil {
		return nil, unsound("a message in a security context must be signed with a key derived from it")
	}
	if o.Signer = o.signingCertificate(keyInfo); o.Signer == nil {
		return nil, fault.New(fault.InvalidToken,
			"the signature names no certificate that can be read; refer to an X509v3 BinarySecurityToken in the message")
	}
	if o.Trusted != nil {
		if err := o.Trusted(&o.Received); err != nil {
			return nil, err
		}
	}
	o.ReplayKey = replayKey(o.Signer.RawSubjectPublicKeyInfo, o.Addressing.MessageID)
	return o.Signer.PublicKey, nil
}

// checkCoverage compares elements by identity, so a signed copy moved elsewhere does not count. The
// signer's own certificate may be left out, as WSS4J leaves it: callers trust it only for its key.
func (o *opening) checkCoverage(signed []*xmltree.Element) error {
	if o.timestamp == nil {
		return unsound("a signed message needs a wsu:Timestamp")
	}
	required := []*xmltree.Element{o.envelope.Body, o.timestamp, o.username, o.Assertion}
	for _, header := range o.envelope.Header.Elements() {
		if header.Space == soap.WSA.URI && header.Local != "ReplyTo" && header.Local != "FaultTo" {
			required = append(required, header)
		}
		if slices.Contains(signed, header) {
			o.Headers = append(o.Headers, header)
		}
	}
	for _, e := range required {
		if e != nil && !slices.Contains(signed, e) {
			return unsound("the signature does not cover the message's %.80s; sign the Body, the Timestamp, the addressing headers and the tokens", e.Local)
		}
	}
	return nil
}

// checkConfirmation demands no confirmation, as other providers send none. One that was signed
// cannot be taken out.
func (o *opening) checkConfirmation() error {
	if o.Request == nil {
		return nil
	}
	for _, confirmation := range o.security.Children(wsse11.URI, "SignatureConfirmation") {
		value, err := base64.StdEncoding.DecodeString(confirmation.Attr("Value"))
		if err != nil || !bytes.Equal(value, o.Request.signature) {
			return unsound("it confirms the signature of another request")
		}
	}
	return nil
}
