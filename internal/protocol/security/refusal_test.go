package security_test

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func TestAlteredMessages(t *testing.T) {
	s := start(t, options{Profile: federated, Signed: true})
	good := s.secure(s.message(s.Search()))
	body, assertion, to := s.element(good, "soap:Body"), s.element(good, "saml2:Assertion"), s.element(good, "wsa:To")
	forgedBody, forgedAssertion := s.replace(body, "tectonics", "armour"), s.replace(assertion, "faculty@", "staff@")
	withoutID := func(xml string) string { return regexp.MustCompile(` (wsu:Id|ID)="[^"]*"`).ReplaceAllString(xml, "") }
	// wrapped moves a signed element into a header, and puts another in its place.
	wrapped := func(signed, other string) string {
		return s.replace(s.replace(good, signed, other), "</soap:Header>", "<Wrapper>"+signed+"</Wrapper></soap:Header>")
	}
	for name, c := range map[string]struct {
		xml  string
		code fault.Code
		says string
	}{
		"altered body":             {s.replace(good, body, forgedBody), fault.FailedCheck, "<Body> was altered"},
		"altered header":           {s.replace(good, ">urn:uuid:", ">urn:uuid:0"), fault.FailedCheck, "<MessageID> was altered"},
		"altered timestamp":        {s.replace(good, "Z</wsu:Expires>", "1Z</wsu:Expires>"), fault.FailedCheck, "<Timestamp> was altered"},
		"altered attribute":        {s.replace(good, assertion, forgedAssertion), fault.FailedCheck, "<Assertion> was altered"},
		"moved Body":               {wrapped(body, withoutID(forgedBody)), fault.InvalidSecurity, "Body is not where it belongs"},
		"moved assertion":          {wrapped(assertion, withoutID(forgedAssertion)), fault.InvalidSecurity, "Assertion is not where it belongs"},
		"moved header":             {wrapped(to, withoutID(to)), fault.InvalidSecurity, "To is not where it belongs"},
		"hidden header":            {wrapped(to, ""), fault.InvalidSecurity, "not where it belongs"},
		"added header":             {s.replace(good, to, to+`<RelatesTo xmlns="`+soap.WSA.URI+`">x</RelatesTo>`), fault.InvalidSecurity, "does not cover"},
		"duplicate ID, in Header":  {wrapped(body, forgedBody), fault.InvalidSecurity, "two elements have the identifier"},
		"duplicate ID, in Body":    {s.replace(good, "</Search>", to+"</Search>"), fault.InvalidSecurity, "two elements have the identifier"},
		"duplicate assertion's ID": {wrapped(assertion, forgedAssertion), fault.InvalidSecurity, "two elements have the identifier"},
		"second Body":              {s.replace(good, body, withoutID(forgedBody)+body), fault.BadRequest, "one Body"},
		"DTD":                      {"<!DOCTYPE Envelope>" + good, fault.BadRequest, "DTD"},
	} {
		s.refuses(name, s.post(c.xml), c.code, c.says)
	}
	s.accepts("the message as it was signed", s.post(good))
}

func TestMisaddressedMessages(t *testing.T) {
	s := start(t, options{Profile: federated, Signed: true})
	call := s.Search()
	for says, change := range map[string]func(*soap.Addressing){
		"is addressed to":    func(a *soap.Addressing) { a.To = "https://north.example/" },
		"the Body calls for": func(a *soap.Addressing) { a.Action = protocol.Submit.Action() },
		"needs wsa:To":       func(a *soap.Addressing) { a.MessageID = "" },
	} {
		m := s.message(call)
		change(&m.Addressing)
		s.refuses(says, s.post(s.secure(m)), fault.InvalidSecurity, says)
	}
	s.accepts("well addressed", s.post(s.secure(s.message(call))))
}

func TestReplayAtAnyReplica(t *testing.T) {
	for name, o := range map[string]options{
		"federated":           {Profile: federated, Signed: true, Encrypted: true},
		"username, plain":     {Profile: account},
		"username, encrypted": {Profile: account, Encrypted: true},
		"in a context":        {Profile: federated, Signed: true, Encrypted: true, Conversation: true},
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t, o)
			second, call := s.Listen(s.Serve(s.NewGuard())), s.Search()
			if call.Conversation = new(security.Conversation); !o.Signed {
				call.Credentials.Identity = pki.Identity{}
			}
			s.accepts("a first call", s.call(call))
			s.accepts("a second", s.call(call))
			captured := s.Last().Request
			s.refuses("at the same replica", s.post(captured), fault.Replay, "")
			s.refuses("at another", s.postTo(second, captured), fault.Replay, "")

			m := s.message(s.Search())
			m.Recipient = s.PNC.Certificate
			s.accepts("a new message at the other", s.postTo(second, s.secure(m)))
		})
	}
}

func TestExpiry(t *testing.T) {
	s := start(t, options{Profile: federated, Signed: true})
	call := s.Search()
	at := func(offset time.Duration) error {
		m := s.message(call)
		m.Now = m.Now.Add(offset)
		return s.post(s.secure(m))
	}
	s.accepts("a clock half a minute ahead", at(30*time.Second))
	s.accepts("a message at the end of its life", at(-wss.Lifetime))
	s.refuses("a message from the future", at(10*time.Minute+30*time.Second), fault.MessageExpired, "dated 10m")
	s.refuses("an expired message", at(-15*time.Minute), fault.MessageExpired, "expired 10m")

	s.Advance(2 * time.Hour)
	s.refuses("an expired assertion", s.call(call), fault.InvalidToken, "assertion")
	renew := func() { call.Credentials.Assertion = s.Assert(s.Claims(call.Credentials.Identity), s.LAAC) }
	renew()
	s.accepts("a new assertion", s.call(call))
	s.Advance(7 * time.Hour)
	renew()
	s.refuses("an expired CNC", s.call(call), fault.InvalidToken, "CNC")
}

func TestCredentialsThatProveNothing(t *testing.T) {
	s := start(t, options{Profile: federated, Signed: true, Encrypted: true})
	call := s.Search()
	north, south, stranger := s.Federation.North, s.Federation.South, pkitest.New(t).North
	cnc, strangersCNC := call.Credentials.Identity, stranger.CNC("faculty")
	claiming := func(change func(*saml.Assertion)) []byte {
		claims := s.Claims(cnc)
		change(&claims)
		return s.Assert(claims, s.LAAC)
	}
	signedBy := func(signer pki.Identity) []byte { return s.Assert(s.Claims(cnc), signer) }
	revoked := north.CNC("faculty")
	s.Trust.Revoke(revoked.Certificate.AuthorityKeyId, revoked.Certificate.SerialNumber, revoked.Certificate.NotAfter)
	for name, c := range map[string]struct {
		identity  pki.Identity
		assertion []byte
		says      string
	}{
		"another person's assertion":   {north.CNC("guest"), call.Credentials.Assertion, "key"},
		"another provider's assertion": {cnc, claiming(func(a *saml.Assertion) { a.Audience = pki.ProviderID(south.ID, "archive") }), "archive"},
		"a bearer's assertion":         {cnc, claiming(func(a *saml.Assertion) { a.Holder = nil }), "holder-of-key"},
		"a foreign scope":              {cnc, claiming(func(a *saml.Assertion) { a.Attributes[0].Values[0] = "faculty@south.example" }), "scopes"},
		"signed by a CNC":              {cnc, signedBy(cnc), "LAAC"},
		"signed by a PNC":              {cnc, signedBy(north.PNC("library", "https://north.example/")), "LAAC"},
		"signed by another member":     {cnc, signedBy(south.LAAC()), "signed by south.example"},
		"a LAAC of an untrusted root":  {cnc, signedBy(stranger.LAAC()), "LAAC"},
		"a CNC of an untrusted root":   {strangersCNC, s.Assert(s.Claims(strangersCNC), s.LAAC), "CNC"},
		"a LAAC used as a CNC":         {s.LAAC, s.Assert(s.Claims(s.LAAC), s.LAAC), "CNC"},
		"a revoked CNC":                {revoked, s.Assert(s.Claims(revoked), s.LAAC), "revoked"},
	} {
		bad := call
		bad.Credentials = security.Credentials{Identity: c.identity, Assertion: c.assertion}
		s.refuses(name, s.call(bad), fault.InvalidToken, c.says)
	}
	promoted := call
	promoted.Credentials.Assertion = []byte(s.replace(string(call.Credentials.Assertion), "faculty@", "staff@"))
	s.refuses("an attribute that its holder altered", s.call(promoted), fault.FailedCheck, "<Assertion> was altered")
	s.accepts("the true credentials", s.call(call))
}

func TestWeakerProtectionThanTheProviderAsks(t *testing.T) {
	for _, profile := range []eclv1.Profile{account, federated} {
		s := start(t, options{Profile: profile, Signed: true, Encrypted: true})
		call := s.Search()
		send := func(sign, encrypt bool) error {
			m := s.message(call)
			if !sign {
				m.Signer = nil
			}
			if encrypt {
				m.Recipient = s.PNC.Certificate
			}
			return s.post(s.secure(m))
		}
		s.refuses("no credentials", s.post(string(soap.V11.Envelope(nil, call.Body))), fault.NeedsCredentials, "")
		s.refuses("plain", send(false, false), fault.WeakProtection, "only signed")
		s.refuses("only encrypted", send(false, true), fault.WeakProtection, "only signed")
		s.refuses("only signed", send(true, false), fault.WeakProtection, "only encrypted")
		s.accepts("both", send(true, true))
	}
}

func TestAnUnsignedAssertionNeedsItsKeyInTLS(t *testing.T) {
	s := start(t, options{Profile: federated, TLS: true})
	call := s.Search()
	call.Conversation = new(security.Conversation)
	if s.accepts("with the CNC", s.call(call)); strings.Contains(s.Last().Request, "BinarySecurityToken") {
		t.Error("the request was signed")
	}
	s.refuses("with no certificate", s.post(s.Last().Request), fault.FailedAuthentication, "nothing proves")
	call.Credentials.Identity = s.Federation.North.CNC("guest")
	s.refuses("with another's certificate", s.call(call), fault.InvalidToken, "key")
}

func TestAFaultQuotesNoIdentifierThatCameEncrypted(t *testing.T) {
	s := start(t, options{Profile: federated, Signed: true, Encrypted: true})
	call := s.Search()
	id := regexp.MustCompile(` ID="([^"]+)"`).FindSubmatch(call.Credentials.Assertion)[1]
	m := s.message(call)
	m.Recipient, m.HideSignature = s.PNC.Certificate, true
	good := s.secure(m)
	assertion, body := s.element(good, "xenc:EncryptedData"), s.element(s.element(good, "soap:Body"), "xenc:EncryptedData")
	for name, xml := range map[string]string{
		"without its assertion":          s.replace(good, assertion, ""),
		"with the assertion as its Body": s.replace(good, body, s.replace(assertion, ` Id="`, ` xmlns:wsse="`+wss.URI+`" Id="copy`)),
	} {
		err := s.post(xml)
		if s.refuses(name, err, fault.InvalidSecurity, ""); err != nil && strings.Contains(err.Error(), string(id)) {
			t.Errorf("%s: the fault is %q", name, err)
		}
	}
	s.accepts("the whole message", s.post(good))
}
