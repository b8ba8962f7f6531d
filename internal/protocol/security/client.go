package security

import (
	"context"
	"crypto/x509"
	"io"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Client calls providers. It is safe for concurrent use.
type Client struct {
	SOAP    *soap.Client
	Version soap.Version
	// Trust verifies PNCs. Without it, only providers that ask for no protection can be called.
	Trust  *trust.Store
	Legacy bool
	Now    func() time.Time
}

// Credentials are what a user has for one provider. Only those of the provider's profile are sent.
type Credentials struct {
	// Identity is the CNC, or under the username profile any certificate on a key of the client's.
	Identity           pki.Identity
	Assertion          []byte
	Username, Password string
}

// Call is one request.
type Call struct {
	// Provider is what the client has recorded. The request gets at least the protection that it states.
	Provider    *eclv1.ProviderDescription
	Credentials Credentials
	Action      string
	// Body must be canonical, as package protocol writes it.
	Body       []byte
	Attachment io.Reader
	// Conversation, unless nil, carries a security context from one call to the next.
	Conversation *Conversation
}

// attempt is a call as it is sent once.
type attempt struct {
	Call
	sign, encrypt bool
	resumed       *session // nil unless it goes within a context
	messageID     string
	sent          wss.Secured
}

// Call sends a request and verifies the reply, which must then be closed. Errors are faults. One
// that the provider sent is not signed, so it must never lead the caller to weaken a request.
func (c *Client) Call(ctx context.Context, call Call) (*Reply, error) {
	a, err := plan(call)
	if err != nil {
		return nil, err
	}
	// An attachment cannot be sent twice, so it does not risk a context that may be gone.
	if a.sign && call.Attachment == nil {
		if a.resumed = c.resume(call); a.resumed != nil {
			reply, err := c.send(ctx, a)
			if !fault.Is(err, fault.BadContext) {
				return reply, err
			}
			call.Conversation.drop(a.resumed)
			a.resumed = nil
		}
	}
	return c.send(ctx, a)
}

// plan chooses the protection: what the provider asks, and more where less would expose the user.
func plan(call Call) (attempt, error) {
	provider, given := call.Provider, call.Credentials
	a := attempt{Call: call, sign: provider.GetProtection().GetSigned(), encrypt: provider.GetProtection().GetEncrypted()}
	hasKey := given.Identity.Key != nil
	switch provider.GetProfile() {
	case eclv1.Profile_PROFILE_ANONYMOUS:
	case eclv1.Profile_PROFILE_USERNAME:
		if given.Username == "" {
			return a, needsAccount(provider)
		}
		if !a.encrypt && !outbound.Confidential(provider.GetEndpoint()) {
			if len(provider.GetCertificate()) == 0 {
				return a, fault.New(fault.WeakProtection, "the provider has neither TLS nor a certificate, so your password was not sent; tell its operator")
			}
			a.encrypt = true
		}
	case eclv1.Profile_PROFILE_FEDERATED:
		if !hasKey || given.Assertion == nil {
			return a, needsAssertion()
		}
		a.sign = a.sign || !strings.HasPrefix(provider.GetEndpoint(), "https:")
	default:
		return a, fault.New(fault.Unsupported, "the provider's security profile is not one that this version knows")
	}
	if a.sign = a.sign || a.encrypt && hasKey; a.sign && !hasKey {
		return a, fault.New(fault.NeedsCredentials, "the provider accepts only signed requests, and the client has no key")
	}
	return a, nil
}

func (c *Client) send(ctx context.Context, a attempt) (*Reply, error) {
	a.messageID = soap.NewMessageID()
	err := c.secure(&a)
	if err != nil {
		return nil, err
	}
	transport := c.SOAP
	if a.Provider.GetProfile() == eclv1.Profile_PROFILE_FEDERATED && !a.sign {
		if transport, err = a.Conversation.presenting(c.SOAP, a.Credentials.Identity); err != nil {
			return nil, err
		}
		if a.Conversation == nil {
			defer transport.HTTP.CloseIdleConnections()
		}
	}
	answer, err := transport.Post(ctx, a.Provider.GetEndpoint(), c.Version, a.Action, a.sent.Envelope, protectPackage(a.Attachment, a.sent.Key))
	if err != nil {
		return nil, err
	}
	reply := &Reply{attachment: answer.Attachment}
	if err := c.verify(a, answer.Envelope, reply); err != nil {
		reply.Close()
		return nil, err
	}
	return reply, nil
}

func (c *Client) secure(a *attempt) error {
	addressing := soap.Addressing{To: a.Provider.GetEndpoint(), Action: a.Action, MessageID: a.messageID}
	if a.Provider.GetProfile() == eclv1.Profile_PROFILE_ANONYMOUS && !a.sign && !a.encrypt {
		a.sent.Envelope = c.Version.Envelope(addressing.Bytes(), a.Body)
		return nil
	}
	m := wss.Message{Version: c.Version, Addressing: addressing, Now: timeFrom(c.Now), Body: a.Body, Canonical: true, HideSignature: a.encrypt}
	if a.resumed != nil {
		m.Context, m.WithinContext = a.resumed.Context, a.encrypt
	} else if err := c.addCredentials(&m, a); err != nil {
		return err
	}
	secured, err := m.Secure()
	if err == nil {
		a.sent = *secured
	}
	return err
}

func (c *Client) addCredentials(m *wss.Message, a *attempt) error {
	if a.encrypt {
		pnc, err := pki.ParseCertificate(a.Provider.GetCertificate())
		if err != nil {
			return fault.Wrap(err, fault.InvalidToken, "the provider's description has no readable certificate to encrypt to; tell its operator")
		}
		if err := c.verifyPNC(pnc, a.Provider); err != nil {
			return err
		}
		m.Recipient = pnc
	}
	switch a.Provider.GetProfile() {
	case eclv1.Profile_PROFILE_USERNAME:
		m.Username = &wss.Password{Name: a.Credentials.Username, Password: a.Credentials.Password}
	case eclv1.Profile_PROFILE_FEDERATED:
		m.Assertion = a.Credentials.Assertion
	default:
	}
	if a.sign {
		m.Signer = &a.Credentials.Identity
	}
	if a.asksForContext() {
		m.Header = wss.ContextRequest()
	}
	return nil
}

func (a *attempt) asksForContext() bool {
	return a.sign && a.resumed == nil && a.Attachment == nil && a.Conversation != nil && a.Provider.GetSecureConversation()
}

func (c *Client) verifyPNC(pnc *x509.Certificate, provider *eclv1.ProviderDescription) error {
	if c.Trust == nil {
		return fault.New(fault.InvalidToken, "the provider's certificate cannot be verified without a trust file; set trust.file")
	}
	_, err := c.Trust.VerifyProvider(pnc, provider.GetId(), provider.GetEndpoint(), timeFrom(c.Now))
	return err
}
