package security

import (
	"crypto/x509"
	"io"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	"ecl.example/ecl/internal/xml/xmltree"
)

// Reply is a provider's verified answer.
type Reply struct {
	Payload *xmltree.Element
	// Signer is the verified PNC that signed the reply. It is nil within a context, and if no signature was due.
	Signer *x509.Certificate

	attachment io.ReadCloser
	key        *wss.Key
}

// Close releases the connection that an attachment comes on.
func (r *Reply) Close() {
	if r.attachment != nil {
		_ = r.attachment.Close() // it was only read
	}
}

// verify fills in the reply if the envelope is this provider's answer to this request, as well protected as that was.
func (c *Client) verify(a attempt, envelope *soap.Envelope, reply *Reply) error {
	if !a.sign && !a.encrypt {
		if reply.Payload = envelope.Payload(); reply.Payload == nil {
			return fault.New(fault.BadRequest, "the provider's reply is empty")
		}
		return nil
	}
	message, err := c.receiver(a).Open(envelope, timeFrom(c.Now))
	switch {
	case err != nil:
		return aboutReply(err)
	case !message.Signed():
		return fault.New(fault.WeakProtection, "the provider's reply is not signed")
	case a.encrypt && !message.Encrypted:
		return fault.New(fault.WeakProtection, "the provider's reply is not encrypted")
	case message.Addressing.RelatesTo != a.messageID:
		return fault.New(fault.InvalidSecurity, "the provider's reply answers another request")
	}
	reply.Payload, reply.Signer, reply.key = message.Payload, message.Signer, message.Key
	if a.asksForContext() {
		a.Conversation.accept(a.Call, message)
	}
	return nil
}

// receiver opens a reply with no key or context but those of its request, and no signer but the provider.
func (c *Client) receiver(a attempt) wss.Receiver {
	r := wss.Receiver{Request: &a.sent, Legacy: c.Legacy, Limits: c.SOAP.Limits}
	r.Trusted = func(claimed *wss.Received) error { return c.verifyPNC(claimed.Signer, a.Provider) }
	if a.resumed != nil {
		r.Secret = func(id string) ([]byte, error) {
			if id != a.resumed.ID {
				return nil, fault.New(fault.InvalidSecurity, "it belongs to another security context")
			}
			return a.resumed.Secret, nil
		}
		return r
	}
	if a.sign {
		r.Keys = []pki.Identity{a.Credentials.Identity}
	}
	if pnc, err := pki.ParseCertificate(a.Provider.GetCertificate()); err == nil {
		r.Known = []*x509.Certificate{pnc}
	}
	return r
}

// aboutReply keeps the user from taking a fault in the reply for one in the request.
func aboutReply(err error) error {
	f := *fault.From(err)
	f.Message = "the provider's reply was refused: " + f.Message
	return &f
}
