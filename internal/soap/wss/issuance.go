package wss

import (
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"strings"
	"time"

	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/xml/xmlenc"
	"ecl.example/ecl/internal/xml/xmltree"
)

// TrustURI is the namespace of WS-Trust 1.3, by which contexts are issued and cancelled.
const TrustURI = "http://docs.oasis-open.org/ws-sx/ws-trust/200512"

// The actions of WS-SecureConversation 1.3, sections 3 and 6.
const (
	IssueAction     = TrustURI + "/RST/SCT"
	IssuedAction    = TrustURI + "/RSTR/SCT"
	CancelAction    = TrustURI + "/RST/SCT/Cancel"
	CancelledAction = TrustURI + "/RSTR/SCT/Cancel"
)

// maxContextID bounds what a provider can make a client keep for each user.
const maxContextID = 512

var wst = xmltree.Namespace{Prefix: "wst", URI: TrustURI}

// NewContext returns a context with a random identifier and secret.
func NewContext() *Context {
	secret := make([]byte, xmlenc.KeySize)
	rand.Read(secret)
	return &Context{ID: soap.NewMessageID(), Secret: secret}
}

// ContextRequest returns a header that asks for a context along with the reply, which saves a round trip.
func ContextRequest() *Header {
	return &Header{Namespace: wst, Local: "RequestSecurityToken", Content: func(w *xmltree.Writer) error {
		w.Leaf(wst, "TokenType", contextType)
		w.Leaf(wst, "RequestType", TrustURI+"/Issue")
		return nil
	}}
}

// AsksForContext reports whether a header or a payload asks for a context to be issued.
func AsksForContext(e *xmltree.Element) bool {
	return isRequest(e, "/Issue") && e.Only(TrustURI, "TokenType").Trimmed() == contextType
}

func isRequest(e *xmltree.Element, kind string) bool {
	return e.Is(TrustURI, "RequestSecurityToken") && e.Only(TrustURI, "RequestType").Trimmed() == TrustURI+kind
}

// Grant is a context as it is issued.
type Grant struct {
	*Context
	Expires time.Time
}

// Header returns the grant as a header (WS-Trust 1.3, section 4.4.7), its secret encrypted to the holder.
func (g Grant) Header(holder *x509.Certificate) *Header {
	return &Header{Namespace: wst, Local: "IssuedTokens", Content: func(w *xmltree.Writer) error { return g.write(w, holder, "") }}
}

// Payload returns the grant as the answer to a request that asked for nothing else.
func (g Grant) Payload(holder *x509.Certificate, request *xmltree.Element) ([]byte, error) {
	var w xmltree.Writer
	w.Open(wst, "RequestSecurityTokenResponseCollection")
	err := g.write(&w, holder, request.Attr("Context"))
	return w.Bytes(), err
}

func (g Grant) write(w *xmltree.Writer, holder *x509.Certificate, correlation string) error {
	w.Open(wst, "RequestSecurityTokenResponse")
	if correlation != "" {
		w.Attr("Context", correlation)
	}
	w.Leaf(wst, "TokenType", contextType)
	w.Open(wst, "RequestedSecurityToken")
	w.Open(wsc, "SecurityContextToken")
	w.Leaf(wsc, "Identifier", g.ID)
	w.Close()
	w.Close()
	w.Open(wst, "Lifetime")
	w.Leaf(wsu, "Expires", formatTime(g.Expires))
	w.Close()
	w.Open(wst, "RequestedProofToken")
	_, err := xmlenc.Key{Recipient: holder.PublicKey, KeyInfo: byThumbprint(holder)}.Write(w, g.Secret)
	w.Close()
	w.Close()
	return err
}

// ReadGrant returns the grant in a signed header or payload, or nil if it holds none.
func ReadGrant(e *xmltree.Element, holder crypto.Signer) (*Grant, error) {
	response := e.Only(TrustURI, "RequestSecurityTokenResponse")
	id := response.Only(TrustURI, "RequestedSecurityToken").Only(ConversationURI, "SecurityContextToken").Only(ConversationURI, "Identifier")
	if id == nil {
		return nil, nil
	}
	if len(id.Trimmed()) > maxContextID {
		return nil, unsound("the identifier of a security context may have at most %d bytes", maxContextID)
	}
	expires, err := readTime(response.Only(TrustURI, "Lifetime").Only(UtilityURI, "Expires"))
	if err != nil {
		return nil, err
	}
	secret, err := xmlenc.DecryptKey(response.Only(TrustURI, "RequestedProofToken").Only(xmlenc.URI, "EncryptedKey"), holder, xmlenc.KeySize)
	if err != nil {
		return nil, err
	}
	return &Grant{&Context{ID: strings.Clone(id.Trimmed()), Secret: secret}, expires}, nil
}

// CancelRequest returns the payload that ends a context.
func (c *Context) CancelRequest() []byte {
	var w xmltree.Writer
	w.Open(wst, "RequestSecurityToken")
	w.Leaf(wst, "RequestType", TrustURI+"/Cancel")
	w.Open(wst, "CancelTarget")
	w.Open(wsse, "SecurityTokenReference")
	w.Open(wsse, "Reference")
	w.Attr("URI", c.ID)
	w.Attr("ValueType", contextType)
	return w.Bytes()
}

// IsCancelledBy reports whether a payload asks for this context to end.
func (c *Context) IsCancelledBy(payload *xmltree.Element) bool {
	target := payload.Only(TrustURI, "CancelTarget").Only(URI, "SecurityTokenReference").Only(URI, "Reference")
	return c != nil && isRequest(payload, "/Cancel") && target.Attr("URI") == c.ID
}

// Cancelled returns the answer to [Context.CancelRequest].
func Cancelled() []byte {
	var w xmltree.Writer
	w.Open(wst, "RequestSecurityTokenResponse")
	w.Open(wst, "RequestedTokenCancelled")
	return w.Bytes()
}
