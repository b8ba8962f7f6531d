package security_test

import (
	"regexp"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/protocol/security/securitytest"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type options = securitytest.Options

const (
	anonymous = securitytest.Anonymous
	account   = securitytest.Account
	federated = securitytest.Federated
)

// site adds what only these tests do to a securitytest.Site.
type site struct {
	*securitytest.Site
	t testing.TB
}

func start(t testing.TB, o options) site { return site{securitytest.Start(t, o), t} }

// call fails the test if it is answered with anything but the site's answer.
func (s site) call(call security.Call) error {
	s.t.Helper()
	reply, err := s.Client.Call(s.t.Context(), call)
	if err != nil {
		return err
	}
	defer reply.Close()
	if got := reply.Payload.Canonical(); string(got) != string(securitytest.Answer()) {
		s.t.Errorf("the answer is %s", got)
	}
	return nil
}

func (s site) accepts(what string, err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatalf("%s: %v", what, err)
	}
}

func (s site) refuses(what string, err error, code fault.Code, says string) {
	s.t.Helper()
	if !fault.Is(err, code) || !strings.Contains(fault.From(err).Message, says) {
		s.t.Errorf("%s: got %v, want %s that says %q", what, err, code, says)
	}
}

// message is a call as a client of someone else's making might sign it.
func (s site) message(call security.Call) wss.Message {
	m := wss.Message{
		Addressing: soap.Addressing{To: s.Provider.GetEndpoint(), Action: call.Action, MessageID: soap.NewMessageID()},
		Now:        s.Now(), Body: call.Body, Signer: &call.Credentials.Identity, Assertion: call.Credentials.Assertion,
	}
	if call.Credentials.Username != "" {
		m.Username = &wss.Password{Name: call.Credentials.Username, Password: call.Credentials.Password}
	}
	return m
}

func (s site) secure(m wss.Message) string {
	s.t.Helper()
	secured, err := m.Secure()
	s.accepts("securing", err)
	return string(secured.Envelope)
}

func (s site) postTo(url, xml string) error {
	_, err := s.Client.SOAP.Post(s.t.Context(), url, soap.V11, "", []byte(xml), nil)
	return err
}

func (s site) post(xml string) error { return s.postTo(s.Provider.GetEndpoint(), xml) }

// element returns the text of the first element with a qualified name.
func (s site) element(xml, name string) string {
	s.t.Helper()
	found := regexp.MustCompile(`(?s)<` + name + `[ >].*?</` + name + `>`).FindString(xml)
	if found == "" {
		s.t.Fatalf("no %s in %s", name, xml)
	}
	return found
}

func (s site) replace(xml, old, replacement string) string {
	s.t.Helper()
	if !strings.Contains(xml, old) {
		s.t.Fatalf("no %s in %s", old, xml)
	}
	return strings.Replace(xml, old, replacement, 1)
}

// described returns the call with a changed description of the provider.
func described(call security.Call, change func(*eclv1.ProviderDescription)) security.Call {
	call.Provider = proto.CloneOf(call.Provider)
	change(call.Provider)
	return call
}
