package security

import (
	"context"
	"io"
	"slices"
	"time"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/share"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	"ecl.example/ecl/internal/xml/xmlenc"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Admission is a request that has been verified. A handler must read nothing else of the message.
type Admission struct {
	// Caller's attributes may be shared with other requests, and must not be changed.
	Caller  *eclv1.Caller
	Payload *xmltree.Element
	// Response is set if the request was for the Guard itself. Send it, and do nothing else.
	Response *soap.Response

	guard        *Guard
	request      *soap.Request
	now          time.Time
	keys         []pki.Identity
	message      *wss.Received
	holder       *saml.Verified  // under the federated profile, outside a context
	account      *directory.User // under the username profile, outside a context
	conversation *conversation
}

// holders are those at whose expense the request is remembered. A provider cannot tell that two CNCs
// are one person's, so it is the address that keeps a person with many from a whole member's share.
func (a *Admission) holders() []share.Holder {
	if a.Caller.GetProfile() == eclv1.Profile_PROFILE_USERNAME {
		return []share.Holder{share.One(a.Caller.GetUsername())}
	}
	return []share.Holder{share.Group(a.Caller.GetMember()), share.Group(share.Site(a.request.RemoteAddr)), share.One(a.Caller.GetHandle())}
}

// Reply protects an answer as the request was protected. body must be canonical, as package protocol
// writes it. attachment may be nil; after an error, closing it is left to the caller.
func (a *Admission) Reply(ctx context.Context, body []byte, attachment io.Reader) (*soap.Response, error) {
	reply := wss.Message{Body: body, Addressing: soap.Addressing{Action: protocol.Action(a.Payload.Local + "Response")}}
	if slices.ContainsFunc(a.message.Headers, wss.AsksForContext) && a.canConverse() {
		// The answer matters more than the context: without one, the next request just uses RSA again.
		if grant, err := a.establish(ctx); err == nil {
			reply.Header = grant.Header(a.message.Signer)
		} else if a.guard.Log != nil {
			a.guard.Log.WarnContext(ctx, "cannot store a security context", "member", a.Caller.GetMember(), "error", err)
		}
	}
	return a.send(reply, attachment)
}

func (a *Admission) send(reply wss.Message, attachment io.Reader) (*soap.Response, error) {
	request := a.message
	if !request.Signed() && !request.Encrypted || len(a.keys) == 0 && request.Context == nil {
		response := a.request.Reply(reply.Addressing.Action, reply.Body)
		response.Attachment = attachment
		return response, nil
	}
	reply.Version, reply.Now, reply.Canonical = a.request.Envelope.Version, timeFrom(a.guard.Now), true
	reply.Addressing.RelatesTo = request.Addressing.MessageID
	if reply.Context = request.Context; reply.Context == nil {
		reply.Signer, reply.Answers = &a.keys[0], request
	}
	switch reply.HideSignature = request.HiddenSignature; {
	case !request.Encrypted:
	case request.Context != nil:
		reply.WithinContext = true
	case request.Signer != nil && xmlenc.CanEncryptTo(request.Signer.PublicKey):
		reply.Recipient = request.Signer
	default:
		reply.WithKey = request.Key // there is no certificate, or it cannot receive a key
	}
	w := xmltree.Borrow()
	secured, err := reply.SecureInto(w)
	if err != nil {
		return nil, err
	}
	return &soap.Response{Envelope: secured.Envelope, Attachment: protectPackage(attachment, secured.Key), Sent: w.Release}, nil
}
