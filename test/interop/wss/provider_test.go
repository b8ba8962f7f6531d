//go:build interop

package wss

import (
	"encoding/hex"
	"slices"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/protocol/security/securitytest"
	"ecl.example/ecl/internal/soap/wss"
	"ecl.example/ecl/test/peers/wss4j"
)

// callUs has WSS4J send a call, and demand of the reply what it gave the request.
func callUs(t *testing.T, s *securitytest.Site, call security.Call, extra string) wss4j.Result {
	t.Helper()
	url, least := s.Provider.GetEndpoint(), s.Provider.GetProtection()
	args := []string{"call", "--url", url, "--to", url, "--action", call.Action, "--message-id", "auto", "--trust", authorities(t, s)}
	if call.Credentials.Username != "" {
		args = append(args, "--user", call.Credentials.Username, "--password", call.Credentials.Password)
	}
	if call.Credentials.Assertion != nil {
		args = append(args, "--assertion", file(t, call.Credentials.Assertion))
	}
	if least.GetSigned() {
		args = slices.Concat(args, holding(t, call.Credentials.Identity), []string{"--sign", "--require", "signed,timestamp,signed-headers"})
	}
	if least.GetEncrypted() {
		args = append(args, "--encrypt-to", pkitest.WriteCertificates(t, s.PNC.Certificate))
	}
	if s.TLSCertificate != "" {
		args = append(args, "--tls-ca", s.TLSCertificate)
	}
	return wss4j.Run(t, string(call.Body), append(args, strings.Fields(extra)...)...)
}

func answered(t *testing.T, got wss4j.Result, signed, encrypted bool) {
	t.Helper()
	if got.Refused || !strings.Contains(got.Output, securitytest.Title) ||
		strings.Contains(got.Findings, "signed: ") != signed || strings.Contains(got.Findings, "encrypted: ") != encrypted {
		t.Fatalf("WSS4J said:\n%s\n%s", got.Output, got.Findings)
	}
}

func both(o options) options { o.Signed, o.Encrypted = true, true; return o }

func TestWSS4JCallsOurProvider(t *testing.T) {
	for name, c := range map[string]struct {
		options
		args string
	}{
		"anonymous 1.1":                 {options{Profile: anonymous}, "--no-timestamp"},
		"anonymous 1.2":                 {options{Profile: anonymous}, "--soap 1.2"},
		"username, plain, TLS":          {options{Profile: account, TLS: true}, ""},
		"username, signed, 1.2":         {options{Profile: account, Signed: true}, "--soap 1.2 --signature-last"},
		"username, issuer and serial":   {both(options{Profile: account}), "--key-id issuer-serial"},
		"username, SKI, 1.2":            {both(options{Profile: account}), "--key-id ski --soap 1.2 --cipher aes128-gcm"},
		"federated, signed":             {options{Profile: federated, Signed: true}, "--key-info saml --assertion-ref str"},
		"federated, issuer and serial":  {both(options{Profile: federated}), "--key-id issuer-serial --offset 50"},
		"federated, SKI, SAML key, 1.2": {both(options{Profile: federated}), "--key-id ski --key-info saml --soap 1.2 --oaep-digest sha256"},
		"federated, thumbprint, STR":    {both(options{Profile: federated}), "--key-id thumbprint --assertion-ref str --signature-last"},
		"federated, CBC with legacy":    {both(options{Profile: federated, Legacy: true}), "--cipher aes128-cbc"},
	} {
		t.Run(name, func(t *testing.T) {
			s := securitytest.Start(t, c.options)
			answered(t, callUs(t, s, s.Search(), c.args), c.Signed, c.Encrypted)
			if s.Caller().GetProfile() != c.Profile {
				t.Errorf("the caller is %v", s.Caller())
			}
		})
	}
}

func TestWSS4JWithSAML11AndAnEllipticKey(t *testing.T) {
	s := securitytest.Start(t, options{Profile: federated, Signed: true})
	key := pkitest.ECKey(t)
	certificate, err := s.Federation.North.CA.CNC(key.Public(), pki.Holder{Handle: "h", Role: "staff", Network: pkitest.Network}, pki.ValidFor(s.Now(), time.Hour))
	must(t, err)
	call, cnc := s.Search(), pki.Identity{Certificate: certificate, Key: key}
	claims := s.Claims(cnc)
	claims.Version = saml.V11
	call.Credentials = security.Credentials{Identity: cnc, Assertion: s.Assert(claims, s.LAAC)}
	answered(t, callUs(t, s, call, "--key-info saml --assertion-ref str"), true, false)
}

// With no certificate to encrypt to, the reply goes under the request's key. WSS4J reports that key
// only to whoever decrypts it, so the test does, and has WSS4J open the reply with it.
func TestWSS4JSendsAnEncryptedPasswordWithoutSigning(t *testing.T) {
	s := securitytest.Start(t, options{Profile: account, Encrypted: true})
	callUs(t, s, s.Search(), "")
	wire := s.Last()
	name, secret := requestKey(t, wire.Request, s.PNC)
	answered(t, wss4j.Run(t, wire.Reply, "open", "--trust", authorities(t, s), "--ek-sha1", name, "--ek-secret", secret,
		"--require", "signed,encrypted,signed-headers"), true, true)
}

func TestWSS4JIsRefusedWithStandardFaults(t *testing.T) {
	s := securitytest.Start(t, both(options{Profile: account}))
	for args, code := range map[string]string{
		"--cipher aes256-cbc":    "UnsupportedAlgorithm",
		"--password-type digest": "UnsupportedAlgorithm",
		"--offset -420":          "MessageExpired",
	} {
		if got := callUs(t, s, s.Search(), args); !got.Refused || !strings.Contains(s.Last().Reply, ":"+code+"<") {
			t.Errorf("%s: the reply is %s", args, s.Last().Reply)
		}
	}
}

func TestWSS4JCallsOurProviderWithDerivedKeys(t *testing.T) {
	s := securitytest.Start(t, both(options{Profile: federated, Conversation: true}))
	call, url := s.Search(), s.Provider.GetEndpoint()

	// WSS4J has no WS-Trust client, but it can carry the request and open the answer.
	request := call
	request.Action, request.Body = wss.IssueAction, []byte(`<RequestSecurityToken xmlns="`+wss.TrustURI+`"><TokenType>`+
		wss.ConversationURI+`/sct</TokenType><RequestType>`+wss.TrustURI+`/Issue</RequestType></RequestSecurityToken>`)
	issued := callUs(t, s, request, "")
	grant, err := wss.ReadGrant(parse(t, issued.Output), call.Credentials.Identity.Key)
	if err != nil || grant == nil {
		t.Fatalf("%v in %+v", err, issued)
	}
	for _, extra := range []string{"--soap 1.1", "--soap 1.2 --cipher aes128-gcm"} {
		args := []string{
			"call", "--url", url, "--to", url, "--action", call.Action, "--message-id", "auto", "--sign", "--encrypt", "--count", "2",
			"--sct-id", grant.ID, "--sct-secret", hex.EncodeToString(grant.Secret), "--require", "signed,encrypted,timestamp,signed-headers",
		}
		got := wss4j.Run(t, string(call.Body), append(args, strings.Fields(extra)...)...)
		if answered(t, got, true, true); !strings.Contains(got.Findings, "signer: shared secret") || s.Caller().GetMember() != "north.example" {
			t.Errorf("the caller is %v, and WSS4J found:\n%s", s.Caller(), got.Findings)
		}
	}
}
