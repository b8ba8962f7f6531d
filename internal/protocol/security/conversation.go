package security

import (
	"bytes"
	"context"
	"crypto/x509"
	"sync"
	"sync/atomic"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Conversation is what a client keeps between one user's calls to one provider. The zero value is
// ready to use, by several calls at once.
type Conversation struct {
	session atomic.Pointer[session]

	// Where the key is proved by TLS, the user has connections of their own.
	mu        sync.Mutex
	transport *soap.Client
	presented *x509.Certificate
}

// session is a client's side of a context.
type session struct {
	wss.Grant
	pnc         *x509.Certificate // that signed the grant
	credentials Credentials       // that it stands for
}

// resume returns the call's context if it stands for the same credentials, and its provider is still trusted.
func (c *Client) resume(call Call) *session {
	if call.Conversation == nil || !call.Provider.GetSecureConversation() {
		return nil
	}
	s := call.Conversation.session.Load()
	if s == nil || !timeFrom(c.Now).Before(s.Expires) || !s.credentials.equal(call.Credentials) || c.verifyPNC(s.pnc, call.Provider) != nil {
		return nil
	}
	return s
}

func (c Credentials) equal(other Credentials) bool {
	return c.Identity.Certificate.Equal(other.Identity.Certificate) && bytes.Equal(c.Assertion, other.Assertion) &&
		c.Username == other.Username && c.Password == other.Password
}

// accept keeps the context that a verified reply grants. A grant that cannot be read is as good as none.
func (c *Conversation) accept(call Call, reply *wss.Received) {
	for _, header := range reply.Headers {
		if grant, _ := wss.ReadGrant(header, call.Credentials.Identity.Key); grant != nil {
			c.session.Store(&session{Grant: *grant, pnc: reply.Signer, credentials: call.Credentials})
			return
		}
	}
}

func (c *Conversation) drop(s *session) { c.session.CompareAndSwap(s, nil) }

// presenting returns a client like base that shows the identity in TLS. c may be nil.
func (c *Conversation) presenting(base *soap.Client, identity pki.Identity) (*soap.Client, error) {
	if c == nil {
		c = new(Conversation)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.presented.Equal(identity.Certificate) {
		return c.transport, nil
	}
	client, err := outbound.WithCertificate(base.HTTP, identity.TLS())
	if err != nil {
		return nil, err
	}
	c.hangUp()
	transport := *base
	transport.HTTP = client
	c.transport, c.presented = &transport, identity.Certificate
	return c.transport, nil
}

func (c *Conversation) hangUp() {
	if c.transport != nil {
		c.transport.HTTP.CloseIdleConnections()
	}
	c.transport, c.presented = nil, nil
}

// End forgets a conversation and asks the provider to do the same. Even after an error, the client
// no longer has the secret.
func (c *Client) End(ctx context.Context, provider *eclv1.ProviderDescription, conversation *Conversation) error {
	conversation.mu.Lock()
	conversation.hangUp()
	conversation.mu.Unlock()
	s := conversation.session.Swap(nil)
	if s == nil {
		return nil
	}
	call := Call{Provider: provider, Action: wss.CancelAction, Body: s.CancelRequest()}
	reply, err := c.send(ctx, attempt{Call: call, sign: true, encrypt: provider.GetProtection().GetEncrypted(), resumed: s})
	if err == nil {
		reply.Close()
	}
	if fault.Is(err, fault.BadContext) {
		return nil
	}
	return err
}
