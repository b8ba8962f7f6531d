package institution

import (
	"bytes"
	"crypto/elliptic"
	"encoding/asn1"
	"encoding/base64"
	"math/big"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/protocol/issuance/samlp"
	"ecl.example/ecl/test/testkit"
)

// queryAbout returns a signed query about a CNC, and the function that sends it or a changed copy.
func queryAbout(t *testing.T, i *Institution, cnc, signer pki.Identity, requester string) ([]byte, func([]byte) error) {
	query := &samlp.Query{
		ID: saml.NewID(), Issued: i.Now(), Destination: i.LAA.URL, Requester: requester, Provider: Library,
		Subject: saml.NameID{Value: pki.HolderOf(cnc.Certificate).Handle},
	}
	signed, err := query.Sign(signer)
	testkit.Must(t, err)
	return signed, func(xml []byte) error {
		response, err := samlp.Post(t.Context(), i.SOAP().Client, i.LAA.URL, xml)
		testkit.Must(t, err)
		return query.CheckAnswer(response)
	}
}

// twinOf returns the certificate with the other ECDSA signature that is valid for it, (r, n-s).
func twinOf(t *testing.T, der []byte) []byte {
	var certificate struct {
		Signed, Algorithm asn1.RawValue
		Signature         asn1.BitString
	}
	var pair struct{ R, S *big.Int }
	_, err := asn1.Unmarshal(der, &certificate)
	testkit.Must(t, err)
	_, err = asn1.Unmarshal(certificate.Signature.Bytes, &pair)
	testkit.Must(t, err)
	pair.S.Sub(elliptic.P256().Params().N, pair.S)
	signature, err := asn1.Marshal(pair)
	testkit.Must(t, err)
	certificate.Signature = asn1.BitString{Bytes: signature, BitLength: 8 * len(signature)}
	twin, err := asn1.Marshal(certificate)
	testkit.Must(t, err)
	return twin
}

func TestAnotherEncodingOfTheCNCDoesNotMakeAQueryNew(t *testing.T) {
	i := New(t).Start()
	alice := Login(t, i.GRPC(), "alice")
	query, send := queryAbout(t, i, alice, alice, "")
	encode := func(der []byte) []byte { return base64.StdEncoding.AppendEncode(nil, der) }
	twin := bytes.Replace(query, encode(alice.Certificate.Raw), encode(twinOf(t, alice.Certificate.Raw)), 1)
	if bytes.Equal(twin, query) {
		t.Fatal("the query does not carry the CNC")
	}
	testkit.Must(t, send(query))
	Refused(t, "the same query", send(twin), fault.Replay)
}

func TestWhatAServiceProviderMayAsk(t *testing.T) {
	const wiki = "https://wiki.south.example/"
	i := New(t)
	sp, err := pki.SelfSigned("wiki", pkitest.ECKey(t), pki.ValidFor(time.Now(), time.Hour))
	testkit.Must(t, err)
	role := &samlmeta.Role{Protocols: []string{samlmeta.Protocol20}}
	role.Signing = append(role.Signing, sp.Certificate)
	document, err := samlmeta.Sign(&samlmeta.Document{Entities: []*samlmeta.Entity{{ID: wiki, SP: role}, {ID: Library, SP: role}}}, sp)
	testkit.Must(t, err)
	file := filepath.Join(t.TempDir(), "wiki.xml")
	testkit.Must(t, os.WriteFile(file, document, 0o600))
	i.LAAConfig.ServiceProviders = []samlmeta.Config{{File: config.Path(file)}}
	client := i.Start().GRPC()
	ask := func(cnc, signer pki.Identity, requester string) error {
		query, send := queryAbout(t, i, cnc, signer, requester)
		return send(query)
	}
	alice := Login(t, client, "alice")
	testkit.Must(t, ask(alice, sp, wiki))
	Refused(t, "about an unlinkable CNC", ask(renewed(t, client, alice, true), sp, wiki), fault.Denied)
	Refused(t, "under a provider's name", ask(alice, sp, Library), fault.FailedAuthentication)
	Refused(t, "under an unlisted name", ask(alice, sp, "https://other.example/"), fault.FailedAuthentication)
	Refused(t, "with another key", ask(alice, i.Federation.South.LAAC(), wiki), fault.FailedAuthentication)
}

func TestAttributesNeedTLSOffLoopback(t *testing.T) {
	i := New(t)
	i.LAAConfig.Throttle.TrustedProxies = []throttle.Network{{Prefix: netip.MustParsePrefix("127.0.0.1/32")}}
	alice := Login(t, i.Start().GRPC(), "alice")
	from := func(address string) error {
		client := i.SOAP()
		client.Client.HTTP = &http.Client{Transport: forwarded{address, client.Client.HTTP.Transport}}
		return tryAssert(t, client, alice)
	}
	testkit.Must(t, from("127.0.0.2"))
	Refused(t, "plain HTTP from afar", from("192.0.2.1"), fault.WeakProtection)

	i.LAAConfig.SOAP.TLS = daemon.TLS(KeyPair(t, i.Federation.Internal("laa")))
	i.Start()
	testkit.Must(t, from("192.0.2.1"))
}
