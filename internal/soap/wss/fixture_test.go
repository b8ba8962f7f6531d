package wss

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/soap"
)

const (
	testBody      = `<Search xmlns="urn:ecl:protocol:1" count="5"><Query>plate tectonics</Query></Search>`
	testAssertion = `<saml:Assertion xmlns:saml="` + saml2URI + `" ID="_a"><saml:Issuer>north</saml:Issuer></saml:Assertion>`
)

// parties are a client and a provider that share a context.
type parties struct {
	testing.TB
	client, provider pki.Identity
	context          *Context
	now              time.Time
}

func newParties(tb testing.TB) parties {
	north := pkitest.New(tb).North
	return parties{
		TB:       tb,
		client:   north.CNC("faculty"),
		provider: north.PNC("library", "https://north.example/ecl"),
		context:  &Context{ID: "urn:example:context", Secret: []byte("thirty-two bytes of test secret.")},
		now:      time.Date(2030, 1, 31, 12, 0, 0, 0, time.UTC),
	}
}

// message is signed by the client, and has both kinds of token.
func (p parties) message() Message {
	return Message{
		Addressing: soap.Addressing{To: "https://north.example/ecl", Action: "urn:ecl:protocol:1:Search", MessageID: "urn:example:1"},
		Now:        p.now, Body: []byte(testBody), Canonical: true,
		Username: &Password{Name: "alice", Password: " pâte <&>\r "}, Assertion: []byte(testAssertion), Signer: &p.client,
	}
}

// messages has one of each form of protection that includes a signature.
func (p parties) messages() map[string]Message {
	signed, encrypted, hidden, derived := p.message(), p.message(), p.message(), p.message()
	encrypted.Recipient = p.provider.Certificate
	hidden.Recipient, hidden.HideSignature, hidden.Version = p.provider.Certificate, true, soap.V12
	derived.Signer, derived.Context = nil, p.context
	derivedEncrypted := derived
	derivedEncrypted.WithinContext = true
	return map[string]Message{"signed": signed, "encrypted": encrypted, "hidden": hidden, "derived": derived, "derived and encrypted": derivedEncrypted}
}

func (p parties) secure(m Message) string {
	p.Helper()
	secured, err := m.Secure()
	if err != nil {
		p.Fatal(err)
	}
	return string(secured.Envelope)
}

func (p parties) open(xml string) (*Received, error) {
	envelope, err := soap.Parse([]byte(xml), limits.Limits{})
	if err != nil {
		return nil, err
	}
	secret := func(id string) ([]byte, error) {
		if id != p.context.ID {
			return nil, fault.New(fault.BadContext, "unknown context")
		}
		return p.context.Secret, nil
	}
	return Receiver{Keys: []pki.Identity{p.provider}, Secret: secret}.Open(envelope, p.now)
}

// element returns the text of the first element with a qualified name.
func (p parties) element(xml, name string) string {
	p.Helper()
	found := regexp.MustCompile(`(?s)<` + name + `[ >].*?</` + name + `>`).FindString(xml)
	if found == "" {
		p.Fatalf("no %s in %s", name, xml)
	}
	return found
}

func (p parties) replace(xml, old, replacement string) string {
	p.Helper()
	if !strings.Contains(xml, old) {
		p.Fatalf("no %s in %s", old, xml)
	}
	return strings.Replace(xml, old, replacement, 1)
}
