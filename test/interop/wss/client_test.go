//go:build interop

package wss

import (
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/protocol/security/securitytest"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	"ecl.example/ecl/internal/xml/xmltree"
	"ecl.example/ecl/test/peers/wss4j"
	"ecl.example/ecl/test/testkit"
)

// serve starts WSS4J as the site's provider, and points the call at it.
func serve(t *testing.T, s *securitytest.Site, call *security.Call, args ...string) {
	t.Helper()
	t.Setenv("WSS4J_PEER_JAVA_OPTS", "-XX:TieredStopAtLevel=1")
	address := testkit.FreeAddress(t)
	var pnc pki.Identity
	call.Provider, pnc = s.Describe("http://" + address + "/")
	args = slices.Concat(args, holding(t, pnc), []string{"--body", file(t, securitytest.Answer()), "--trust", authorities(t, s)})
	if call.Credentials.Username != "" {
		args = append(args, "--user", securitytest.Username, "--password", securitytest.Password,
			"--trust", pkitest.WriteCertificates(t, call.Credentials.Identity.Certificate))
	}
	wss4j.Serve(t, address, append(args, "--audience", call.Provider.GetId())...)
}

func isAnswer(t *testing.T, payload *xmltree.Element) {
	t.Helper()
	if got := string(payload.Canonical()); got != string(securitytest.Answer()) {
		t.Errorf("the answer is %s", got)
	}
}

func TestOurClientCallsWSS4J(t *testing.T) {
	const whole = "--require signed,encrypted,timestamp,signed-headers,encrypted-tokens"
	for name, c := range map[string]struct {
		options
		args string
	}{
		"anonymous":                    {options{Profile: anonymous}, ""},
		"username, plain":              {options{Profile: account}, "--require username,timestamp"},
		"username, issuer and serial":  {both(options{Profile: account}), whole + ",username --key-id issuer-serial"},
		"username, SKI":                {options{Profile: account, Encrypted: true}, whole + ",username --key-id ski --signature-last"},
		"federated, signed":            {options{Profile: federated, Signed: true}, "--require signed,signed-headers,assertion"},
		"federated, issuer and serial": {both(options{Profile: federated, Conversation: true}), whole + ",assertion"},
		"federated, SKI":               {both(options{Profile: federated}), whole + ",assertion --key-id ski --cipher aes128-gcm"},
		"federated, thumbprint":        {both(options{Profile: federated}), whole + ",assertion --key-id thumbprint --oaep-digest sha256"},
	} {
		t.Run(name, func(t *testing.T) {
			s := securitytest.Start(t, c.options)
			call := s.Search()
			call.Conversation = new(security.Conversation)
			serve(t, s, &call, strings.Fields(c.args)...)
			for _, s.Client.Version = range []soap.Version{soap.V11, soap.V12} {
				reply, err := s.Client.Call(t.Context(), call)
				must(t, err)
				isAnswer(t, reply.Payload)
			}
			// That WSS4J refuses these shows that it checked the others.
			switch c.Profile {
			case account:
				call.Credentials.Password = "guess"
			case federated:
				call.Credentials.Identity = s.Federation.North.CNC("guest")
			default:
				return
			}
			if _, err := s.Client.Call(t.Context(), call); err == nil || fault.From(err).Retryable() {
				t.Errorf("with bad credentials: %v", err)
			}
		})
	}
}

func TestWeCallWSS4JWithDerivedKeys(t *testing.T) {
	s := securitytest.Start(t, options{Profile: anonymous})
	call, context := s.Search(), wss.NewContext()
	serve(t, s, &call, "--sct-id", context.ID, "--sct-secret", hex.EncodeToString(context.Secret), "--require", "signed,encrypted,signed-headers")
	for _, version := range []soap.Version{soap.V11, soap.V12} {
		addressing := soap.Addressing{To: call.Provider.GetEndpoint(), Action: call.Action, MessageID: soap.NewMessageID()}
		request, err := wss.Message{
			Version: version, Addressing: addressing, Now: s.Now(), Body: call.Body, Context: context, WithinContext: true, HideSignature: true,
		}.Secure()
		must(t, err)
		answer, err := s.Client.SOAP.Post(t.Context(), addressing.To, version, call.Action, request.Envelope, nil)
		must(t, err)
		reply, err := wss.Receiver{Secret: func(string) ([]byte, error) { return context.Secret, nil }}.Open(answer.Envelope, s.Now())
		must(t, err)
		if isAnswer(t, reply.Payload); reply.Context == nil || !reply.Encrypted || reply.Addressing.RelatesTo != addressing.MessageID {
			t.Errorf("the reply is %+v", reply)
		}
	}
}
