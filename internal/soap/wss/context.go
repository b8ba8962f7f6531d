package wss

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha1" // P_SHA1 is the only derivation that the standard defines, and HMAC-SHA1 is a sound PRF.
	"strconv"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/xml/xmlenc"
	"ecl.example/ecl/internal/xml/xmltree"
)

// ConversationURI is the namespace of WS-SecureConversation 1.3.
const ConversationURI = "http://docs.oasis-open.org/ws-sx/ws-secureconversation/200512"

const (
	contextType    = ConversationURI + "/sct"
	derivedKeyType = ConversationURI + "/dk"
	pSHA1Algorithm = ConversationURI + "/dk/p_sha1"
	defaultLabel   = "WS-SecureConversationWS-SecureConversation"

	minKeySize    = 16
	maxDerivedEnd = 1024 // bounds the work that a sender's Offset can ask for
	maxSeed       = 1024 // Label and Nonce, which are digested again for each 20 bytes derived
)

var wsc = xmltree.Namespace{Prefix: "wsc", URI: ConversationURI}

// Context is a security context: a secret that two parties share, from which each message derives new keys.
type Context struct {
	ID     string
	Secret []byte
}

func (b *builder) addContextToken() {
	if b.Context == nil {
		return
	}
	var token []byte
	token, b.contextID = b.element(wsc, "SecurityContextToken", func(w *xmltree.Writer) { w.Leaf(wsc, "Identifier", b.Context.ID) })
	b.open = append(b.open, token)
}

func (b *builder) addDerivedKey() (key []byte, id string) {
	nonce, id := newNonce(), b.newID()
	w := b.scratch
	w.Open(wsc, "DerivedKeyToken")
	w.AttrNS(wsu, "Id", id)
	referTo(b.contextID, contextType)(w)
	w.Leaf(wsc, "Offset", "0")
	w.Leaf(wsc, "Length", strconv.Itoa(xmlenc.KeySize))
	w.Open(wsc, "Nonce")
	w.Base64(nonce)
	b.open = append(b.open, w.Cut())
	return pSHA1(b.Context.Secret, append([]byte(defaultLabel), nonce...), xmlenc.KeySize), id
}

// derivedKey computes the key of a DerivedKeyToken (WS-SecureConversation 1.3, section 7).
func (o *opening) derivedKey(token *xmltree.Element) ([]byte, error) {
	if algorithm := token.Attr("Algorithm"); algorithm != "" && algorithm != pSHA1Algorithm {
		return nil, fault.New(fault.UnsupportedAlgorithm, "the derivation %.100q is not supported; use P_SHA1", algorithm)
	}
	number := func(local string, absent int) int {
		e := token.Child(ConversationURI, local)
		if e == nil {
			return absent
		}
		if n, err := strconv.Atoi(e.Trimmed()); err == nil && n >= 0 && n <= maxDerivedEnd {
			return n
		}
		return maxDerivedEnd + 1
	}
	length := number("Length", 32)
	offset := number("Offset", number("Generation", 0)*length)
	nonce, err := token.Only(ConversationURI, "Nonce").Base64()
	if err != nil || len(nonce) == 0 || length < minKeySize || offset+length > maxDerivedEnd {
		return nil, unsound("a DerivedKeyToken needs a Nonce and a Length of at least %d, and must end within %d bytes", minKeySize, maxDerivedEnd)
	}
	label := cmp.Or(token.Child(ConversationURI, "Label").Text(), defaultLabel)
	if len(label)+len(nonce) > maxSeed {
		return nil, unsound("the Label and Nonce of a DerivedKeyToken are longer than %d bytes", maxSeed)
	}
	if err := o.enterContext(token.Only(URI, "SecurityTokenReference")); err != nil {
		return nil, err
	}
	return pSHA1(o.context.Secret, append([]byte(label), nonce...), offset+length)[offset:], nil
}

// enterContext looks up the context that a reference names, by its token or by its identifier.
func (o *opening) enterContext(reference *xmltree.Element) error {
	id := reference.Only(URI, "Reference").Attr("URI")
	if token := o.referent(reference); token.Is(ConversationURI, "SecurityContextToken") {
		id = token.Only(ConversationURI, "Identifier").Trimmed()
	}
	switch {
	case o.context != nil && o.context.ID == id:
		return nil
	case o.context != nil:
		return unsound("a message can use only one security context")
	case o.Secret == nil:
		return fault.New(fault.BadContext, "secure conversation is not offered here; send the message with your credentials")
	}
	secret, err := o.Secret(id)
	if err == nil {
		o.context = &Context{ID: id, Secret: secret}
	}
	return err
}

// pSHA1 is P_hash of RFC 2246, section 5.
func pSHA1(secret, seed []byte, length int) []byte {
	mac := hmac.New(sha1.New, secret)
	out := make([]byte, 0, length+sha1.Size)
	for a := seed; len(out) < length; mac.Reset() {
		mac.Write(a)
		a = mac.Sum(nil)
		mac.Reset()
		mac.Write(a)
		mac.Write(seed)
		out = mac.Sum(out)
	}
	return out[:length]
}
