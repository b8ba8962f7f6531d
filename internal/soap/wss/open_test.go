package wss

import (
	"encoding/binary"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/xml/xmlenc"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
)

func TestWhatIsSecuredOpens(t *testing.T) {
	p := newParties(t)
	for name, m := range p.messages() {
		xml := p.secure(m)
		got, err := p.open(xml)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		encrypted := m.Recipient != nil || m.WithinContext
		if string(got.Payload.Canonical()) != testBody || got.Addressing != m.Addressing || *got.Username != *m.Username ||
			string(got.Assertion.Canonical()) != testAssertion || !got.Signed() || got.Encrypted != encrypted || got.HiddenSignature != m.HideSignature {
			t.Errorf("%s: opened as %+v", name, got)
		}
		for _, secret := range []string{"tectonics", "alice", "Issuer", "BinarySecurityToken"} {
			if encrypted && strings.Contains(xml, secret) {
				t.Errorf("%s: %q is in the clear", name, secret)
			}
		}
		if m.HideSignature && strings.Contains(xml, "DigestValue") {
			t.Errorf("%s: the digests are in the clear", name)
		}
		if !regexp.MustCompile(`<wsse:Security [^>]*><wsu:Timestamp `).MatchString(xml) || strings.Contains(xml, "&#13;") {
			t.Errorf("%s: the Timestamp is not first, or base64 has a carriage return: %s", name, xml)
		}
	}
}

func TestBodiesThatAreNotCanonicalInPlace(t *testing.T) {
	p := newParties(t)
	for body, canonical := range map[string]bool{
		`<a xmlns:unused="u"  b='1'/>`:                                false,
		`<wsu:Created xmlns:wsu="` + UtilityURI + `">x</wsu:Created>`: true,
		`<a><b ID="same"></b><b ID="same"></b></a>`:                   true,
	} {
		m := p.message()
		m.Body, m.Canonical = []byte(body), canonical
		if _, err := p.open(p.secure(m)); err != nil {
			t.Errorf("%s: %v", body, err)
		}
	}
}

func TestOrdinaryRewritingKeepsASignature(t *testing.T) {
	p := newParties(t)
	for name, rewrite := range map[string]func(string) string{
		"byte-order mark": func(xml string) string { return "\uFEFF<?xml version='1.0'?>\r\n" + xml },
		"Latin-1": func(xml string) string {
			return `<?xml version="1.0" encoding="ISO-8859-1"?>` + strings.ReplaceAll(xml, "â", "\xe2")
		},
		"UTF-16": func(xml string) string {
			data, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\uFEFF"+xml)))
			return string(data)
		},
		"indented": func(xml string) string {
			return regexp.MustCompile(`<(soap:Header|soap:Body|wsa:\w+|wsse:Security|xenc:\w+|ds:KeyInfo)[ >]`).ReplaceAllStringFunc(xml, func(tag string) string {
				return "\r\n  " + tag
			})
		},
		"wrapped base64": func(xml string) string {
			return regexp.MustCompile(`(<(?:ds:Signature|xenc:Cipher)Value>.{20})`).ReplaceAllString(xml, "$1&#13;\n\t ")
		},
		"other prefixes": func(xml string) string {
			return strings.NewReplacer("xenc:", "e:", "xmlns:xenc", "xmlns:e").Replace(xml)
		},
		"a header for another receiver": func(xml string) string {
			return p.replace(xml, "<soap:Header>", `<soap:Header><Security xmlns="`+URI+`" soap:actor="urn:gateway" soap:role="urn:gateway"><x/></Security>`)
		},
	} {
		for _, form := range []string{"signed", "hidden"} {
			// White space before an EncryptedData would be inside the signed Body.
			xml := regexp.MustCompile(`\s+(<xenc:EncryptedData)`).ReplaceAllString(rewrite(p.secure(p.messages()[form])), "$1")
			if got, err := p.open(xml); err != nil || got.Username.Password != p.message().Username.Password {
				t.Errorf("%s, %s: %v", name, form, err)
			}
		}
	}
}

func TestTimes(t *testing.T) {
	p := newParties(t)
	m := p.message()
	m.Signer, m.Username = nil, nil
	xml := p.secure(m)
	for _, c := range []struct{ created, expires, refusal string }{
		{"12:00:00Z", "12:05:00Z", ""},
		{"12:00:00.1234567Z", "12:05:00.1234567Z", ""},
		{"12:00:00", "12:05:00", ""},
		{"07:00:00-05:00", "07:05:00-05:00", ""},
		{"12:01:00Z", "12:06:00Z", ""},
		{"12:01:01Z", "12:06:01Z", "dated 1m1s in the future"},
		{"11:58:00Z", "11:59:00Z", ""},
		{"11:58:00Z", "11:58:59Z", "expired 1m1s ago"},
		{"11:54:00Z", "23:00:00Z", ""},
		{"11:50:00Z", "23:00:00Z", "expired 5m0s ago"},
		{"noon", "12:05:00Z", "is not a time"},
	} {
		_, err := p.open(p.replace(p.replace(xml, "12:00:00.000Z", c.created), "12:05:00.000Z", c.expires))
		if c.refusal == "" && err != nil || c.refusal != "" && (err == nil || !strings.Contains(err.Error(), c.refusal)) {
			t.Errorf("%s to %s: got %v, want %q", c.created, c.expires, err, c.refusal)
		}
	}
}

// signedWithout returns a soundly signed message whose signature leaves out the part with that index.
func (p parties) signedWithout(part int) string {
	b := newBuilder(p.message())
	b.addAddressing()
	b.addTimestamp()
	b.addUsername()
	if err := b.addAssertion(); err != nil {
		p.Fatal(err)
	}
	if err := b.coverBody(); err != nil {
		p.Fatal(err)
	}
	if part < len(b.signed) {
		b.signed = slices.Delete(b.signed, part, part+1)
	}
	signature, err := b.signWith(xmlsig.PrivateKey(p.client.Key), identify(x509v3, p.client.Certificate.Raw))
	if err != nil {
		p.Fatal(err)
	}
	secured, err := b.envelope(new(xmltree.Writer), signature)
	if err != nil {
		p.Fatal(err)
	}
	return string(secured.Envelope)
}

func TestTheSignatureMustCoverEveryPart(t *testing.T) {
	p := newParties(t)
	parts := []string{"To", "Action", "MessageID", "Timestamp", "UsernameToken", "Assertion", "Body"}
	for i, name := range parts {
		if _, err := p.open(p.signedWithout(i)); !fault.Is(err, fault.InvalidSecurity) || !strings.Contains(err.Error(), "message's "+name) {
			t.Errorf("without %s: %v", name, err)
		}
	}
	if _, err := p.open(p.signedWithout(len(parts))); err != nil {
		t.Errorf("with all: %v", err)
	}
	whole := p.signedWithout(slices.Index(parts, "Timestamp"))
	if _, err := p.open(p.replace(whole, p.element(whole, "wsu:Timestamp"), "")); !fault.Is(err, fault.InvalidSecurity) {
		t.Errorf("with no Timestamp at all: %v", err)
	}
}

func TestUnsoundMessages(t *testing.T) {
	p := newParties(t)
	signed, derived := p.secure(p.message()), p.secure(p.messages()["derived and encrypted"])
	m := p.message()
	m.Signer = nil
	plain := p.secure(m)
	m.Recipient = p.provider.Certificate
	encrypted, another := p.secure(m), p.secure(m)
	add := func(xml, part string) string { return p.replace(xml, "</wsse:Security>", part+"</wsse:Security>") }
	token, body := p.element(encrypted, "xenc:EncryptedData"), p.element(encrypted, "soap:Body")
	var ownCertificate xmltree.Writer
	identify(x509v3, p.client.Certificate.Raw)(&ownCertificate)
	for _, xml := range []string{signed, derived, plain, encrypted} {
		if _, err := p.open(xml); err != nil {
			t.Fatal(err)
		}
	}
	for name, c := range map[string]struct {
		xml  string
		want fault.Code
	}{
		"two Security headers":            {p.replace(signed, "</soap:Header>", `<Security xmlns="`+URI+`"/></soap:Header>`), fault.InvalidSecurity},
		"two UsernameTokens":              {add(plain, p.element(signed, "wsse:UsernameToken")), fault.InvalidSecurity},
		"an unknown part":                 {add(signed, "<Other/>"), fault.InvalidSecurity},
		"two payloads":                    {p.replace(plain, testBody, testBody+testBody), fault.BadRequest},
		"a password digest":               {p.replace(plain, "#PasswordText", "#PasswordDigest"), fault.UnsupportedAlgorithm},
		"a repeated reference":            {p.replace(signed, "</ds:SignedInfo>", p.element(signed, "ds:Reference")+"</ds:SignedInfo>"), fault.InvalidSecurity},
		"no certificate":                  {p.replace(signed, p.element(signed, "ds:KeyInfo"), ""), fault.InvalidToken},
		"a captured token, a plain Body":  {p.replace(encrypted, body, p.element(plain, "soap:Body")), fault.WeakProtection},
		"a captured token, another Body":  {p.replace(another, p.element(another, "xenc:EncryptedData"), token), fault.FailedCheck},
		"a captured token with its key":   {add(another, p.element(encrypted, "xenc:EncryptedKey")+token), fault.InvalidSecurity},
		"a plain token, encrypted Body":   {p.replace(encrypted, token, p.element(plain, "wsse:UsernameToken")), fault.WeakProtection},
		"plaintext beside the ciphertext": {p.replace(encrypted, "</soap:Body>", testBody+"</soap:Body>"), fault.InvalidSecurity},
		"too many encrypted parts":        {add(encrypted, strings.Repeat(regexp.MustCompile(` Id="[^"]*"`).ReplaceAllString(token, ""), 8)), fault.InvalidSecurity},
		"a context with no signature":     {p.replace(derived, p.element(derived, "ds:Signature"), ""), fault.InvalidSecurity},
		"a context with another signer":   {p.replace(derived, p.element(p.element(derived, "ds:Signature"), "ds:KeyInfo"), "<ds:KeyInfo>"+string(ownCertificate.Bytes())+"</ds:KeyInfo>"), fault.InvalidSecurity},
		"two contexts":                    {p.replace(derived, p.element(derived, "wsse:Reference"), `<wsse:Reference URI="urn:example:other"/>`), fault.InvalidSecurity},
		"a short derived key":             {p.replace(derived, "Length>32", "Length>1"), fault.InvalidSecurity},
		"a far derived key":               {p.replace(derived, "Offset>0", "Offset>999999999"), fault.InvalidSecurity},
	} {
		if _, err := p.open(c.xml); !fault.Is(err, c.want) {
			t.Errorf("%s: got %v, want %s", name, err, c.want)
		}
	}
}

func TestAConfirmationCannotBeHidden(t *testing.T) {
	p := newParties(t)
	m := p.message()
	m.Answers = new(Received)
	xml := p.secure(m)
	if _, err := p.open(xml); err != nil {
		t.Fatal(err)
	}
	confirmation := p.element(xml, "wsse11:SignatureConfirmation")
	for _, place := range []string{"", confirmation, "<x>" + confirmation + "</x>"} {
		if _, err := p.open(p.replace(p.replace(xml, confirmation, ""), "</soap:Header>", place+"</soap:Header>")); !fault.Is(err, fault.InvalidSecurity) {
			t.Errorf("moved to %.20q: %v", place, err)
		}
	}
}

func TestABadSignatureUnderEncryptionLooksLikeABadCiphertext(t *testing.T) {
	p := newParties(t)
	_, err := p.open(p.replace(p.secure(p.messages()["encrypted"]), "urn:example:1", "urn:example:2"))
	if err == nil || fault.From(err).Message != fault.From(xmlenc.Failure(nil)).Message {
		t.Errorf("got %v", err)
	}
}

func TestAnEncryptedPasswordCannotBeMadeFresh(t *testing.T) {
	p := newParties(t)
	m := p.message()
	m.Signer, m.Recipient = nil, p.provider.Certificate
	xml := p.secure(m)
	first, err := p.open(xml)
	if err != nil {
		t.Fatal(err)
	}
	if again, err := p.open(p.replace(xml, "urn:example:1", "urn:example:2")); err != nil || again.ReplayKey != first.ReplayKey || first.ReplayKey == "" {
		t.Errorf("a new MessageID changed the replay key: %v", err)
	}
	p.now = p.now.Add(time.Hour)
	if _, err := p.open(p.replace(xml, p.element(xml, "wsu:Timestamp"), "")); !fault.Is(err, fault.MessageExpired) {
		t.Errorf("an hour later, with no Timestamp: %v", err)
	}

	b := newBuilder(m)
	b.tokens = [][]byte{[]byte(`<wsse:UsernameToken><wsse:Username>a</wsse:Username><wsse:Password>b</wsse:Password></wsse:UsernameToken>`)}
	secured, err := b.envelope(new(xmltree.Writer), nil)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := p.open(string(secured.Envelope)); !fault.Is(err, fault.InvalidSecurity) || !strings.Contains(err.Error(), "Nonce") {
		t.Errorf("with no Nonce: %v", err)
	}
}
