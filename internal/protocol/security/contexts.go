package security

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/seal"
	"ecl.example/ecl/internal/base/share"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	"ecl.example/ecl/internal/xml/xmlenc"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// ContextLifetime is the longest that a security context lasts.
const ContextLifetime = 30 * time.Minute

const (
	// recentBytes holds about 4,000 ordinary contexts at a replica.
	recentBytes = 48 << 20
	// maxFootprint bounds the credentials of one context. It has room for some hundreds of attribute values.
	maxFootprint = 64 << 10
	// recheckAfter is how long a replica uses its copy of a context before it asks whether another
	// has cancelled it.
	recheckAfter = time.Second
	// contextPurpose holds the format's version. A context's name in the store derives from it, so a
	// replica of another release finds none, and its client makes another.
	contextPurpose = "security context 2"
)

// Contexts keeps security contexts for all of a provider's replicas, as a bus.Shared does. It should
// keep them for [ContextLifetime], but may lose them.
type Contexts interface {
	PutFor(ctx context.Context, key string, value []byte, holders ...share.Holder) error
	Get(ctx context.Context, key string) (value []byte, revision uint64, err error)
	Delete(ctx context.Context, key string) error
}

// conversation is a provider's side of a context. It holds what was verified rather than what was
// concluded from that, so that each request meets the accounts and the trust of that moment.
type conversation struct {
	Secret  []byte     `json:"secret"`
	Expires time.Time  `json:"expires"`
	Account string     `json:"account,omitempty"`
	Stamp   string     `json:"stamp,omitempty"` // of the account's password
	Claims  *saml.Kept `json:"claims,omitempty"`

	holder *saml.Verified
	seen   atomic.Int64 // when the store last had it, in Unix nanoseconds
}

// sealingKey derives from the identifier, which the store never sees: reading the store alone yields no secret.
// No signature is checked again, so a context must not outlive the Legacy setting that it was made under.
func (g *Guard) sealingKey(id string) (*seal.Key, error) {
	return seal.NewKey(fmt.Appendf(nil, "%s at %s, legacy %t", id, g.Provider.GetId(), g.Legacy), contextPurpose)
}

func contextEnded(cause error) error {
	return fault.Wrap(cause, fault.BadContext, "the security context is unknown or has ended; send the request with your credentials")
}

// canConverse needs a request that was signed with a key to which the secret can be encrypted.
func (a *Admission) canConverse() bool {
	m := a.message
	if a.guard.Contexts == nil || len(a.keys) == 0 || m.Signer == nil || !xmlenc.CanEncryptTo(m.Signer.PublicKey) {
		return false
	}
	// Nothing ties an account to a certificate. Whoever can read the digests of an encrypted request
	// can sign them as their own, and must not be handed the account for that.
	return a.holder != nil || a.account != nil && (m.HiddenSignature || !m.Encrypted)
}

func (a *Admission) establish(ctx context.Context) (wss.Grant, error) {
	grant := wss.Grant{Context: wss.NewContext(), Expires: a.now.Add(ContextLifetime)}
	c := &conversation{Secret: grant.Secret}
	if a.account != nil {
		c.Account, c.Stamp = a.account.ID, a.account.Stamp
	}
	if a.holder != nil {
		if a.holder.Footprint() > maxFootprint {
			return grant, fault.New(fault.LimitExceeded, "the assertion's attributes are too large for a security context; send the assertion with each request")
		}
		c.Claims = a.guard.verifier.Keep(a.holder)
		if a.holder.Expires.Before(grant.Expires) {
			grant.Expires = a.holder.Expires
		}
	}
	c.Expires = grant.Expires
	value, err := json.Marshal(c)
	if err != nil {
		return grant, err
	}
	key, err := a.guard.sealingKey(grant.ID)
	if err != nil {
		return grant, err
	}
	return grant, a.guard.Contexts.PutFor(ctx, key.ID(), key.Seal("", value), a.holders()...)
}

// resume returns a context that has not expired or been cancelled.
func (g *Guard) resume(ctx context.Context, id string, now time.Time) (*conversation, error) {
	c, known := g.recent.Get(id)
	if !known || now.Sub(time.Unix(0, c.seen.Load())).Abs() >= recheckAfter {
		value, err := g.fetch(ctx, id)
		if err != nil {
			return nil, contextEnded(err) // even if the store is away: the credentials may still work
		}
		if !known {
			if c, err = g.restore(value, now); err != nil {
				return nil, contextEnded(err)
			}
			g.recent.Add(strings.Clone(id), c, c.footprint())
		}
		c.seen.Store(now.UnixNano())
	}
	if !now.Before(c.Expires) {
		return nil, contextEnded(nil)
	}
	return c, nil
}

func (g *Guard) fetch(ctx context.Context, id string) ([]byte, error) {
	key, err := g.sealingKey(id)
	if err != nil {
		return nil, err
	}
	sealed, _, err := g.Contexts.Get(ctx, key.ID())
	if err != nil {
		return nil, err
	}
	return key.Open("", sealed)
}

func (g *Guard) restore(value []byte, now time.Time) (*conversation, error) {
	c := new(conversation)
	if err := json.Unmarshal(value, c); err != nil {
		return nil, err
	}
	switch profile := g.Provider.GetProfile(); {
	case profile == eclv1.Profile_PROFILE_USERNAME && c.Account != "":
		return c, nil
	case profile != eclv1.Profile_PROFILE_FEDERATED || c.Claims == nil:
		return nil, fmt.Errorf("it was not made under %s", profile)
	}
	var err error
	c.holder, err = g.verifier.Restore(c.Claims, now)
	c.Claims = nil
	return c, err
}

func (c *conversation) footprint() int {
	const own = 1 << 10
	if c.holder == nil {
		return own
	}
	return own + c.holder.Footprint()
}

// callerIn returns a context's owner, if their credentials still hold.
func (g *Guard) callerIn(ctx context.Context, c *conversation, now time.Time) (*eclv1.Caller, error) {
	if c.holder != nil {
		if err := g.verifier.Recheck(c.holder, now); err != nil {
			return nil, contextEnded(err)
		}
		return holderCaller(c.holder), nil
	}
	user, err := g.Accounts.Lookup(ctx, c.Account)
	if fault.Is(err, fault.NotFound) || err == nil && user.Stamp != c.Stamp {
		return nil, contextEnded(err)
	}
	if err != nil {
		return nil, err
	}
	return accountCaller(user), nil
}

// manageContext answers a WS-Trust request in the Body.
func (a *Admission) manageContext(ctx context.Context) (*soap.Response, error) {
	var reply wss.Message
	switch action := a.message.Addressing.Action; {
	case action == wss.CancelAction && a.message.Context.IsCancelledBy(a.Payload):
		if err := a.guard.cancel(ctx, a.message.Context.ID); err != nil {
			return nil, err
		}
		reply.Addressing.Action, reply.Body = wss.CancelledAction, wss.Cancelled()
	case action == wss.IssueAction && wss.AsksForContext(a.Payload) && a.canConverse():
		grant, err := a.establish(ctx)
		if err != nil {
			return nil, err
		}
		if reply.Body, err = grant.Payload(a.message.Signer, a.Payload); err != nil {
			return nil, err
		}
		reply.Addressing.Action = wss.IssuedAction
	default:
		return nil, fault.New(fault.Unsupported, "where Explain offers secure conversation, a context is issued to a request signed with an RSA key "+
			"(if the password is encrypted, the signature must be too), and cancelled from within itself; nothing else of WS-Trust is served here")
	}
	return a.send(reply, nil)
}

func (g *Guard) cancel(ctx context.Context, id string) error {
	key, err := g.sealingKey(id)
	if err != nil {
		return err
	}
	defer g.recent.Remove(id)
	return g.Contexts.Delete(ctx, key.ID())
}
