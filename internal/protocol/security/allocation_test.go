package security_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"runtime"
	"slices"
	"sort"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/protocol/security/securitytest"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// A route is a way for a sender's text to reach a reader.
type route uint8

const (
	asRequest route = iota
	asPackedRequest
	asMultipartRequest
	asSecuredBody
	asSecuredAssertion
	asReply
	asUnsecuredReply
	asSecuredReplyBody
	routes
)

// meter has a provider and its client, with nothing between them that allocates.
type meter struct {
	site
	server *soap.Server
	search security.Call
	answer []byte // the Body of the provider's reply
}

func newMeter(tb testing.TB) *meter {
	m := &meter{}
	m.site = start(tb, options{Profile: federated, Signed: true, Encrypted: true, Handle: func(ctx context.Context, a *security.Admission) (*soap.Response, error) {
		var err error
		if a.Payload.Local == protocol.Submit.Name {
			_, err = protocol.Submit.ReadRequest(a.Payload)
		} else {
			_, err = protocol.Search.ReadRequest(a.Payload)
		}
		if err != nil {
			return nil, err
		}
		return a.Reply(ctx, m.answer, nil)
	}})
	m.server, m.search = m.Serve(m.Guard), m.Search()
	return m
}

// shapes names the signer whom the reader trusts, so that it goes as far as it can.
func (m *meter) shapes(by route) map[string]securitytest.Swelling {
	if by >= asReply {
		return securitytest.Swellings(m.PNC.Certificate)
	}
	return securitytest.Swellings(m.search.Credentials.Identity.Certificate)
}

func allocated() limits.Bytes {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return limits.Bytes(stats.TotalAlloc)
}

// send returns the size of the message that carried text, once unpacked, and what its reader allocated.
func (m *meter) send(by route, text string) (size, cost limits.Bytes, err error) {
	m.answer = securitytest.Answer()
	if by >= asReply {
		return m.reply(by, text)
	}
	if by == asSecuredBody || by == asSecuredAssertion {
		message := m.message(m.search)
		message.Recipient, message.Canonical = m.PNC.Certificate, true
		if by == asSecuredBody {
			message.Body = []byte(text)
			if strings.HasPrefix(text, "<Submit") {
				message.Addressing.Action = protocol.Submit.Action()
			}
		} else {
			message.Assertion = []byte(text)
		}
		secured, err := message.Secure()
		if err != nil {
			return 0, 0, err
		}
		text = string(secured.Envelope)
	}
	body, header := bytes.NewBufferString(text), http.Header{"Content-Type": {"text/xml"}}
	if by == asMultipartRequest {
		header.Set("Content-Type", "multipart/related; boundary=b")
	}
	if by == asPackedRequest {
		body.Reset()
		header.Set("Content-Encoding", "gzip")
		packer, _ := gzip.NewWriterLevel(body, gzip.BestSpeed)
		_, _ = packer.Write([]byte(text))
		_ = packer.Close()
	}
	request, recorder := httptest.NewRequestWithContext(context.Background(), http.MethodPost, "/", body), httptest.NewRecorder()
	request.Header = header
	before := allocated()
	m.server.ServeHTTP(recorder, request)
	cost = allocated() - before
	answer, err := soap.Parse(recorder.Body.Bytes(), limits.Limits{})
	if err == nil && answer.Fault() != nil {
		err = answer.Fault()
	}
	return limits.Bytes(len(text)), cost, err
}

type transport func(*http.Request) *http.Response

func (t transport) RoundTrip(r *http.Request) (*http.Response, error) { return t(r), nil }

func (m *meter) reply(by route, text string) (size, cost limits.Bytes, err error) {
	var before limits.Bytes
	client, call := *m.Client, m.search
	client.SOAP = &soap.Client{HTTP: &http.Client{Transport: transport(func(r *http.Request) *http.Response {
		recorder := httptest.NewRecorder()
		if m.answer = []byte(text); by == asSecuredReplyBody {
			m.server.ServeHTTP(recorder, r)
		} else {
			recorder.Header().Set("Content-Type", "text/xml")
			_, _ = recorder.WriteString(text)
		}
		size, before = limits.Bytes(recorder.Body.Len()), allocated()
		return recorder.Result()
	})}}
	if by == asUnsecuredReply {
		call = described(call, func(d *eclv1.ProviderDescription) { d.Profile, d.Protection = anonymous, nil })
	}
	reply, err := client.Call(context.Background(), call)
	if err == nil {
		defer reply.Close()
		_, err = protocol.Search.ReadResponse(reply.Payload)
	}
	return size, allocated() - before, err
}

// FuzzAllocation holds that what a provider allocates for a request, and its client for a reply, is
// in proportion to the message, from the first byte to the bound values or the fault.
func FuzzAllocation(f *testing.F) {
	const constant, factor, largest = 2 * limits.MiB, 100, 512 << 10
	m := newMeter(f)
	for by, place := range [routes]securitytest.Place{
		asMultipartRequest: securitytest.Multipart, asSecuredBody: securitytest.RequestBody,
		asSecuredAssertion: securitytest.Assertion, asSecuredReplyBody: securitytest.ReplyBody,
	} {
		shapes := m.shapes(route(by))
		for _, name := range slices.Sorted(maps.Keys(shapes)) {
			if shapes[name].Place == place {
				f.Add(uint8(by), shapes[name].Template, uint16(16_000), uint16(3000))
				f.Add(uint8(by), shapes[name].Template, uint16(400), uint16(1000))
			}
		}
	}
	f.Fuzz(func(t *testing.T, by uint8, template string, first, second uint16) {
		text := securitytest.Expand(template, largest, int(first), int(second))
		size, cost, _ := m.send(route(by)%routes, text)
		if cost > constant+factor*size {
			t.Errorf("a message of %d bytes cost %d, which is %d for each", size, cost, cost/size)
		}
	})
}

func TestASwellingMessageIsRefusedByName(t *testing.T) {
	m := newMeter(t)
	for name, ways := range map[string][]route{
		"a namespace in SignedInfo": {asRequest, asPackedRequest, asReply},
		"a namespace in a request":  {asSecuredBody},
		"a namespace in a reply":    {asSecuredReplyBody},
	} {
		for _, by := range ways {
			if _, _, err := m.send(by, securitytest.Expand(m.shapes(by)[name].Template, 1<<20, 20, 3)); fault.Is(err, fault.LimitExceeded) {
				t.Errorf("%s, repeated a little, by route %d: %v", name, by, err)
			}
			_, _, err := m.send(by, securitytest.Expand(m.shapes(by)[name].Template, 1<<20, 16_000, 3000))
			m.refuses(name, err, fault.LimitExceeded, "(limit envelope)")
		}
	}
}

func TestTheLargestHonestMessagesFitTheirBudget(t *testing.T) {
	m, room := newMeter(t), protocol.SecuredRoom(limits.Limits{})
	submit := protocol.Submit.WriteRequest(&eclv1.SubmitRequest{Original: &eclv1.Original{Content: make([]byte, 4570<<10)}})
	size, _, err := m.send(asSecuredBody, string(submit))
	if m.accepts("a request", err); size < 8*limits.MiB-64*limits.KiB {
		t.Errorf("the request has only %d bytes", size)
	}
	// Whatever a provider finds room for, its client reads.
	for _, subject := range []string{"a", strings.Repeat("word ", 10), strings.Repeat("&", 1000)} {
		page := func(subjects int) *eclv1.SearchResponse {
			response := &eclv1.SearchResponse{}
			for range 200 {
				response.Results = append(response.Results, &eclv1.Result{Record: &eclv1.Record{Id: "a", Subjects: slices.Repeat([]string{subject}, subjects)}})
			}
			return response
		}
		most := sort.Search(1000, func(n int) bool { return !room.Fits(protocol.Search.ResponseExtent(page(n + 1))) })
		_, _, err := m.send(asSecuredReplyBody, string(protocol.Search.WriteResponse(page(most))))
		m.accepts(fmt.Sprintf("a reply with %d subjects of %d bytes in each result", most, len(subject)), err)
	}
}

// The Body has been altered too, which only its digest would show.
func TestAStrangersMessageIsNotDigested(t *testing.T) {
	s := start(t, options{Profile: federated, Signed: true})
	message := s.message(s.Search())
	s.refuses("a member's", s.post(s.replace(s.secure(message), "plate", "slate")), fault.FailedCheck, "altered")
	stranger, err := pki.SelfSigned("stranger", pkitest.RSAKey(t, 0), pki.ValidFor(s.Now(), time.Hour))
	s.accepts("making a certificate", err)
	message.Signer = &stranger
	s.refuses("a stranger's", s.post(s.replace(s.secure(message), "plate", "slate")), fault.InvalidToken, "")
}
