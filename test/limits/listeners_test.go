package limits

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protowire"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/protocol/issuance/samlp"
	"ecl.example/ecl/internal/protocol/issuance/wstep"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

// listener is a SOAP endpoint, with a request and a part of its answer. Each has a character
// beyond ASCII that the answer depends on.
type listener struct {
	name, url       string
	envelope        limits.Bytes
	header, payload string
	answer          string
}

func (f *federation) listeners(tb testing.TB) []listener {
	tb.Helper()
	csr, err := pki.NewCSR(pkitest.RSAKey(tb, 0))
	must(tb, err)
	const query = `<Search xmlns="urn:ecl:protocol:1" highlight="true" statistics="true"><Query>plate OR þing</Query></Search>`
	most := f.limits.Envelope
	return []listener{
		{"ca", f.client.CA, most, string(wstep.Credentials{User: "alice", Password: f.Users["alice"].Password}.Header()),
			strings.Replace(string((&wstep.Request{Type: wstep.Issue, CSR: csr}).Bytes()), ">", ` Context="þing">`, 1), `Context="þing"`},
		{"laa", f.client.LAA, most, "",
			`<AttributeQuery xmlns="urn:oasis:names:tc:SAML:2.0:protocol" ID="þing" Version="2.0" IssueInstant="2030-01-01T00:00:00"/>`, `InResponseTo="þing"`},
		{"registry", f.Registry, most, "",
			`<get_serviceDetail xmlns="urn:uddi-org:api_v3"><serviceKey>uddi:þing</serviceKey></get_serviceDetail>`, "uddi:þing"},
		{"provider", f.open, most, "", query, `value="thing"`},
		{"client-edge", f.Edge, most, "", strings.Replace(query, "</Query>", "</Query><Provider>þing</Provider>", 1), "þing"},
		{"sru-gateway", f.gateway, 8*f.limits.Query + 32*limits.KiB, "",
			`<searchRetrieveRequest xmlns="http://www.loc.gov/zing/srw/"><query>þing = plate</query></searchRetrieveRequest>`, "þing"},
	}
}

// message returns the request with one more header, which the listener has no use for.
func (l listener) message(header string) string {
	return string(soap.V11.Envelope([]byte(l.header+header), []byte(l.payload)))
}

func (l listener) sized(size limits.Bytes) string {
	return l.message("<pad>" + strings.Repeat("x", int(size)-len(l.message("<pad></pad>"))) + "</pad>")
}

func compress(text string) string {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, gzip.BestSpeed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

func (f *federation) checkEnvelopes(t *testing.T) {
	nested := func(depth int) string { return strings.Repeat("<a>", depth-2) + strings.Repeat("</a>", depth-2) }
	for _, l := range f.listeners(t) {
		largest, tooLarge := l.sized(l.envelope), l.sized(l.envelope+1)
		for _, c := range []struct{ name, good, bad, coding, refusal string }{
			{"size", largest, tooLarge, "", `limit="envelope"`},
			{"size unpacked", compress(largest), compress(tooLarge), "gzip", `limit="envelope"`},
			{"depth", l.message(nested(f.limits.XMLDepth)), l.message(nested(f.limits.XMLDepth + 1)), "", `limit="xml_depth"`},
			{"attributes", l.message("<a" + numbered(` a%d=""`, 256) + "/>"), l.message("<a" + numbered(` a%d=""`, 257) + "/>"), "", "more than 256 attributes"},
			{"namespaces", l.message("<a" + numbered(` xmlns:p%d="u"`, 255) + "/>"), l.message("<a" + numbered(` xmlns:p%d="u"`, 256) + "/>"), "", "more than 256 namespace"},
		} {
			holds(t, l.name+", "+c.name+" at the limit", post(t, l.url, c.good, "Content-Encoding", c.coding), l.answer)
			if c.name == "size" { // the refusal would cross the upload, so only the length is sent
				holds(t, l.name+", size", exchange(t, l.url, requestHead(len(c.bad)), ""), c.refusal)
			} else {
				holds(t, l.name+", "+c.name, post(t, l.url, c.bad, "Content-Encoding", c.coding), c.refusal)
			}
		}
		holds(t, l.name+", long headers", exchange(t, l.url, "POST / HTTP/1.1\r\nX: "+strings.Repeat("x", 70<<10), ""), "431")
	}
}

// checkSignatures signs with a stranger's key, since the references are counted before it is judged.
func (f *federation) checkSignatures(t *testing.T) {
	stranger, err := pki.SelfSigned("stranger", pkitest.RSAKey(t, 0), pki.ValidFor(time.Now(), time.Hour))
	must(t, err)
	secure := func(url string, body []byte) string {
		secured, err := wss.Message{
			Addressing: soap.Addressing{To: url, Action: "urn:example:action", MessageID: soap.NewMessageID()}, Now: time.Now(), Body: body, Signer: &stranger,
		}.Secure()
		must(t, err)
		return string(secured.Envelope)
	}
	query, err := (&samlp.Query{ID: "_1", Issued: time.Now(), Destination: f.client.LAA, Subject: saml.NameID{Value: "a"}}).Sign(stranger)
	must(t, err)
	reference := regexp.MustCompile(`(?s)<ds:Reference .*?</ds:Reference>`)
	for url, message := range map[string]string{
		f.client.CA:                  secure(f.client.CA, (&wstep.Request{Type: wstep.Cancel, Target: stranger.Certificate.Raw}).Bytes()),
		f.client.LAA:                 string(soap.V11.Envelope(nil, query)),
		f.Providers["members"].URL:   secure(f.Providers["members"].URL, []byte("<a/>")),
		f.Providers["federated"].URL: secure(f.Providers["federated"].URL, []byte("<a/>")),
	} {
		references := reference.FindAllString(message, -1)
		for _, count := range []int{f.limits.SignatureReferences, f.limits.SignatureReferences + 1} {
			answer := post(t, url, strings.Replace(message, references[0], strings.Repeat(references[0], 1+count-len(references)), 1))
			if strings.Contains(answer, "(limit signature_references)") != (count > f.limits.SignatureReferences) {
				t.Errorf("%d references: %s", count, answer)
			}
		}
	}
}

// checkGRPC needs no right to the method: a message is measured as it is received.
func (f *federation) checkGRPC(t *testing.T) {
	for identity, method := range map[string]string{
		"ca": eclv1.CAService_Resolve_FullMethodName, "laa": eclv1.LAAService_Assert_FullMethodName,
		"registry":      eclv1.RegistryService_Find_FullMethodName,
		"provider/open": eclv1.ProviderService_Status_FullMethodName, "client-edge": eclv1.EdgeService_Login_FullMethodName,
	} {
		conn := operator.Dial(t, filepath.Join(f.Dir, "federation"), identity, f.address(t, strings.ReplaceAll(identity, "/", "-"), "grpc"))
		// The field is unknown to every request, so only its size matters.
		send := func(size limits.Bytes) error {
			request := &eclv1.StatusRequest{}
			request.ProtoReflect().SetUnknown(protowire.AppendBytes(protowire.AppendTag(nil, 1000, protowire.BytesType), make([]byte, size)))
			return conn.Invoke(t.Context(), method, request, &eclv1.StatusRequest{})
		}
		if err := send(f.limits.Envelope); fault.Is(err, fault.LimitExceeded) || err != nil && fault.From(err).Retryable() {
			t.Errorf("%s refuses the size of an envelope: %v", identity, err)
		}
		exceeds(t, send(2*f.limits.Envelope), "envelope")
	}
}

func requestHead(length int) string {
	return fmt.Sprintf("POST / HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Type: text/xml\r\nContent-Length: %d\r\n\r\n", length)
}

// exchange sends start, and then drip ten times a second. It returns all that came before the listener hung up.
func exchange(t testing.TB, endpoint, start, drip string) string {
	t.Helper()
	address, _ := url.Parse(endpoint)
	conn, err := net.Dial("tcp", address.Host)
	if err != nil {
		t.Error(err)
		return ""
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(testkit.Patience))
	go func() {
		for _, err := io.WriteString(conn, start); err == nil && drip != ""; _, err = io.WriteString(conn, drip) {
			time.Sleep(100 * time.Millisecond)
		}
	}()
	answer, err := io.ReadAll(conn)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("%s keeps the connection open after %.40q", endpoint, cmp.Or(start, "nothing"))
	}
	return string(answer)
}

// startSlowSenders keeps connections busy while the other checks run, which shows that they hold nobody up.
func (f *federation) startSlowSenders(t *testing.T) (await func()) {
	var senders sync.WaitGroup
	t.Cleanup(senders.Wait)
	for _, l := range f.listeners(t) {
		senders.Go(func() { exchange(t, l.url, "", "") })
		senders.Go(func() { exchange(t, l.url, "POST / HTTP/1.1\r\nX: ", "x") })
		senders.Go(func() {
			holds(t, l.name+", a slow body", exchange(t, l.url, requestHead(10_000), " "), "moved too slowly")
		})
	}
	senders.Go(func() {
		form := strings.Replace(requestHead(10_000), "text/xml", "application/x-www-form-urlencoded", 1)
		holds(t, "a slow form", exchange(t, f.gateway, form, "x"), "moved too slowly")
	})
	for _, service := range []string{"ca", "laa", "registry", "provider-open", "client-edge"} {
		address := f.address(t, service, "grpc")
		senders.Go(func() { exchange(t, "tls://"+address, "\x16\x03\x01\x10\x00", "\x00") })
	}
	return senders.Wait
}
