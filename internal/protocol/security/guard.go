package security

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/share"
	"ecl.example/ecl/internal/base/sized"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	"ecl.example/ecl/internal/xml/xmlsig"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Accounts are a provider's own users.
type Accounts interface {
	// Authenticate is told the caller's address so that it can throttle failures.
	Authenticate(ctx context.Context, name, password, remoteAddr string) (*directory.User, error)
	// Lookup gives a NotFound fault once an account is gone or disabled.
	Lookup(ctx context.Context, id string) (*directory.User, error)
}

// Replays remembers messages for all of a provider's replicas, as a bus.Replay does.
type Replays interface {
	// Claim succeeds only the first time that it is given a key.
	Claim(ctx context.Context, key string, created time.Time, sender ...share.Holder) error
}

// Guard admits requests to one provider. It must not be changed or copied after first use.
type Guard struct {
	// Provider gives the ID, the endpoint, the profile, the least protection and the sign-up URL.
	Provider *eclv1.ProviderDescription
	// Keys returns the PNCs with their keys. The first signs; any decrypts.
	Keys func() []pki.Identity
	// Trust is needed under the federated profile, Accounts under the username profile, and Replays under both.
	Trust    *trust.Store
	Accounts Accounts
	Replays  Replays
	// Contexts, unless nil, turns secure conversation on.
	Contexts Contexts
	Legacy   bool
	Limits   limits.Limits
	Log      *slog.Logger
	Now      func() time.Time

	once     sync.Once
	verifier *saml.Verifier
	recent   *sized.Cache[string, *conversation]
}

func (g *Guard) init() {
	if g.Trust != nil {
		g.verifier = saml.NewVerifier(g.Trust, g.Provider.GetId(), xmlsig.Policy{Legacy: g.Legacy})
	}
	g.recent = sized.NewCache[string, *conversation](recentBytes)
}

// Admit verifies a request. Throttling belongs before it, in [soap.Server], as Admit may use a private key.
func (g *Guard) Admit(ctx context.Context, request *soap.Request) (*Admission, error) {
	g.once.Do(g.init)
	a := &Admission{guard: g, request: request, now: timeFrom(g.Now)}
	if g.Keys != nil {
		a.keys = g.Keys()
	}
	receiver := wss.Receiver{Keys: a.keys, Legacy: g.Legacy, Limits: g.Limits}
	if g.Provider.GetProfile() == eclv1.Profile_PROFILE_FEDERATED {
		receiver.Trusted = func(claimed *wss.Received) (err error) {
			if claimed.Assertion == nil {
				return needsAssertion()
			}
			_, err = g.Trust.Verify(claimed.Signer, pki.CNC, a.now)
			return err
		}
	}
	if g.Contexts != nil {
		receiver.Secret = func(id string) (_ []byte, err error) {
			if a.conversation, err = g.resume(ctx, id, a.now); err != nil {
				return nil, err
			}
			return a.conversation.Secret, nil
		}
	}
	var err error
	if a.message, err = receiver.Open(request.Envelope, a.now); err != nil {
		return nil, err
	}
	if err := g.checkAddressing(a.message); err != nil {
		return nil, err
	}
	if err := a.identify(ctx); err != nil {
		return nil, err
	}
	// Only now, so that strangers cannot fill the cache. An anonymous caller gains nothing by a replay.
	if a.message.ReplayKey != "" && a.Caller.GetProfile() != eclv1.Profile_PROFILE_ANONYMOUS {
		if err := g.Replays.Claim(ctx, a.message.ReplayKey, a.message.Created, a.holders()...); err != nil {
			return nil, err
		}
	}
	a.Payload = a.message.Payload
	if a.Payload.Space == wss.TrustURI {
		request.Operation = "SecureConversation"
		if a.Response, err = a.manageContext(ctx); err != nil {
			return nil, err
		}
	}
	return a, nil
}

// checkAddressing keeps a message signed for one provider or operation from being used at another.
func (g *Guard) checkAddressing(message *wss.Received) error {
	if !message.Signed() {
		return nil
	}
	a := message.Addressing
	switch action := protocol.Action(message.Payload.Local); {
	case a.To == "" || a.Action == "" || a.MessageID == "":
		return fault.New(fault.InvalidSecurity, "a signed request needs wsa:To, wsa:Action and wsa:MessageID")
	case a.To != g.Provider.GetEndpoint():
		return fault.New(fault.InvalidSecurity, "the request is addressed to %.200q, but this is %s", a.To, g.Provider.GetEndpoint())
	case a.Action != action && message.Payload.Space != wss.TrustURI:
		return fault.New(fault.InvalidSecurity, "wsa:Action is %.200q, but the Body calls for %.200q", a.Action, action)
	}
	return nil
}

// checkProtection refuses less than the provider asks. More is welcome.
func (g *Guard) checkProtection(message *wss.Received) error {
	least := g.Provider.GetProtection()
	switch {
	case least.GetSigned() && !message.Signed():
		return fault.New(fault.WeakProtection, "this provider accepts only signed requests; Explain says what it needs")
	case least.GetEncrypted() && !message.Encrypted:
		return fault.New(fault.WeakProtection, "this provider accepts only encrypted requests; Explain gives its certificate")
	case message.Username != nil && !message.Encrypted && !outbound.Confidential(g.Provider.GetEndpoint()):
		return fault.New(fault.WeakProtection, "the password was sent in the clear; change it, and encrypt the request")
	}
	return nil
}
